"""ARIMA and SARIMAX results."""

import re
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.limits import LARGEST_ARMA_ORDER
from portcal.models.adapters.adapted import Adapted, Reading, start_up_notes
from portcal.models.adapters.arima import (
    differenced,
    has_constant,
    has_residual,
    refittable,
    seasonal_count,
)
from portcal.models.adapters.statsmodels.own_refits import FittedStateSpace, StateSpace
from portcal.models.arma import Arma, FittedArma, is_stationary
from portcal.models.model import Fitted
from portcal.stats.arma.orders import Orders

_COEFFICIENT = re.compile(r"(ar|ma|ar\.S|ma\.S)\.L(\d+)")
_PARTS = "ar", "ma", "ar.S", "ma.S"
_DISTORTING = 1.0  # standard deviations of the noise


def read(results: Any, reading: Reading) -> Adapted:
    model, filtered = results.model, results.filter_results
    if filtered.conserve_memory:  # low_memory keeps neither variances nor, always, residuals
        options = {"includes_fixed": True, "return_ssm": True, "conserve_memory": 0}
        filtered = model.filter(np.asarray(results.params), **options)
    series = np.asarray(model.endog, float)[:, 0]
    orders, coefficients = _free_part(results)
    gaps, regressors = np.isnan(series), _regressors(model, orders)
    # The start-up begins with the first observation, which need not be the first row.
    first = int(gaps.argmin())
    dropped = int(max(first + results.loglikelihood_burn, results.nobs_diffuse))
    errors = np.where(has_residual(orders, gaps), filtered.forecasts_error[0], np.nan)[dropped:]
    variances = filtered.forecasts_error_cov[0, 0, dropped:]
    spreads = np.sqrt(variances / variances.min()) if (variances > 0).all() else 1.0

    fitted: Fitted | None = None
    values = dict(zip(model.param_names, np.asarray(results.params), strict=True))
    fixes_more = any(values[n] or not _COEFFICIENT.fullmatch(str(n)) for n in results.fixed_params)
    if not (fixes_more or model.measurement_error or model.state_regression):
        kept = slice(max(dropped - orders.start_up, first), None)
        fitted = (
            None if gaps[first:].any() else _plain_arma(results, orders, regressors, len(errors))
        )
        fitted = fitted or refittable(orders, coefficients, gaps[kept], regressors[kept])
        if not (fitted or gaps.any() or model.simple_differencing or results.fixed_params):
            fitted = FittedStateSpace(StateSpace(results, dropped, orders.count))

    # Raw errors serve where replicates have them too, or where statsmodels' numbers are asked for.
    is_raw = reading.classical or isinstance(fitted, FittedArma | FittedStateSpace)
    if not is_raw or np.diff(gaps[first:].astype(int)).min(initial=0) < 0 or model.state_regression:
        errors, spreads = errors / spreads, 1.0
    return Adapted(
        *(errors, orders.count, model.seasonal_periods or None, fitted),
        series=differenced(series, orders),
        constant=has_constant(regressors, orders),
        # fit() leaves one of these, whatever its estimator. filter, smooth and apply do not.
        estimated=hasattr(results, "mle_retvals") or hasattr(results, "fit_details"),
        notes=start_up_notes(dropped),
        cautions=_scale_cautions(results, filtered, orders, first),
        spreads=spreads,
        seasonal_fitdf=seasonal_count(orders),
    )


def _free_part(results: Any) -> tuple[Orders, Floats]:
    """The lags that were estimated, and their coefficients."""
    model, period = results.model, results.model.seasonal_periods or 1
    terms: dict[str, dict[int, float]] = {part: {} for part in _PARTS}
    for name, value in zip(model.param_names, np.asarray(results.params), strict=True):
        if (match := _COEFFICIENT.fullmatch(str(name))) and name not in results.fixed_params:
            terms[match[1]][int(match[2]) // (period if "S" in match[1] else 1)] = value
    ar, ma, seasonal_ar, seasonal_ma = map(tuple, terms.values())
    d, seasonal_d = (0, 0) if model.simple_differencing else (model.k_diff, model.k_seasonal_diff)
    orders = Orders(ar, ma, seasonal_ar, seasonal_ma, d, seasonal_d, period)
    return orders, np.array([value for part in terms.values() for value in part.values()])


def _regressors(model: Any, orders: Orders) -> Floats:
    """In the levels. A SARIMAX trend is one in the differences, so its degree rises with them."""
    powers = np.flatnonzero(model.polynomial_trend) + len(orders.difference_lags)
    trend = (np.arange(model.nobs, dtype=float) + model.trend_offset)[:, None] ** powers
    return trend if model.exog is None else np.column_stack([trend, model.exog])


def _plain_arma(results: Any, orders: Orders, regressors: Floats, n: int) -> FittedArma | None:
    """The model of the differenced series, if that is an ARMA model with at most a mean."""
    model = results.model
    if model.k_seasonal_ar or model.k_seasonal_ma:
        return None
    ar, ma = tuple(-results.polynomial_ar[1:]), tuple(results.polynomial_ma[1:])
    count = orders.count
    if count != len(ar) + len(ma) or count > LARGEST_ARMA_ORDER or not is_stationary(ar):
        return None
    if not model.enforce_stationarity and ar:
        return None  # the likelihood is then conditional on the first values
    if np.ptp(differenced(regressors, orders), axis=0).any():
        return None
    mean = bool(regressors.shape[1])
    return FittedArma(Arma(len(ar), len(ma), mean, standardized=False), ar, ma, n)


def _scale_cautions(results: Any, filtered: Any, orders: Orders, first: int) -> tuple[str, ...]:
    """statsmodels starts a differenced model from 0 with a variance of a million, at any scale.

    Where that is not vast, the filter takes part of the first values for noise, and passes it on.
    """
    if not (orders.start_up and orders.count and results.loglikelihood_burn):
        return ()
    start = slice(first, first + orders.start_up)
    pulls = abs(filtered.forecasts_error[0, start]) / filtered.forecasts_error_cov[0, 0, start]
    spread = np.sqrt(filtered.forecasts_error_cov[0, 0, first + orders.start_up :].min())
    if not np.fmax.reduce(pulls) * spread > _DISTORTING:
        return ()
    return (
        "The series is too large for the approximate start of statsmodels, which distorts the "
        "fit and its first residuals. Divide the series by a power of ten and fit it again, or "
        "pass the data and their order.",
    )
