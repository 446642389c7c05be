"""What a fitted statsmodels result tells us. statsmodels itself is never imported."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.limits import LARGEST_ARMA_ORDER
from portcal.models.adapters.adapted import Adapted
from portcal.models.adapters.statsmodels_refits import (
    Autoregression,
    FittedAutoregression,
    FittedStateSpace,
    StateSpace,
)
from portcal.models.arma import Arma, FittedArma, is_stationary
from portcal.models.model import Fitted
from portcal.wording import counted

_ARMA_COEFFICIENT = re.compile(r"(?:ar|ma)\.(?:S\.)?L\d+")


def fitted_model(x: Any, fitdf: int | None = None, classical: bool = False) -> Adapted | None:
    """None unless `x` comes from statsmodels.

    The user's `fitdf` overrules what the result says of where its coefficients came from. A
    `classical` test takes the residuals as statsmodels gives them.
    """
    if not _statsmodels_classes(x):
        return None
    if not hasattr(x, "params") and hasattr(x, "fit"):
        raise InputError("The model is not fitted yet. Pass what its fit() returns.")
    classes = _statsmodels_classes(getattr(x, "model", None))
    if "SARIMAX" in classes:
        model = _state_space(x)
    elif "AutoReg" in classes and "ARDL" not in classes:
        model = _autoregression(x)
    else:
        raise InputError(
            f"Cannot read a {type(x).__name__}, only an ARIMA, SARIMAX or AutoReg result. Pass its "
            "residuals, with the number of fitted ARMA coefficients as fitdf."
        )
    model = replace(model, index=x.model.data.row_labels)
    if fitdf or (model.estimated and (fitdf is None or not model.fitdf)):
        return replace(model, estimated=True)
    return _with_given_coefficients(model, classical)


def _with_given_coefficients(model: Adapted, classical: bool) -> Adapted:
    """Scaled to equal variance, the forecast errors of a true model are white noise."""
    note = (
        "Took the model's coefficients as given, not as estimated from these data: fitdf = 0, and "
        "nothing is refitted."
    )
    if model.fitdf and not model.estimated:
        note += (
            " If they were estimated from all or most of these data, as after a short append, pass "
            f"fitdf={model.fitdf}. If from a sample not much longer than this one, their error "
            "makes the test reject more often."
        )
    residuals = model.residuals if classical else model.residuals / model.spreads
    notes = (*model.notes, note)
    return replace(model, residuals=residuals, fitdf=0, fitted=None, estimated=False, notes=notes)


def _statsmodels_classes(x: Any) -> set[str]:
    return {cls.__name__ for cls in type(x).__mro__ if cls.__module__.startswith("statsmodels.")}


def _state_space(results: Any) -> Adapted:
    model = results.model
    if results.filter_results.memory_no_forecast_mean:
        raise InputError("The result keeps no residuals. Fit it again without low_memory.")
    residuals = np.array(results.resid, dtype=float)
    complete = not np.isnan(residuals).any()
    # The start-up begins with the first observation, which need not be the first row.
    dropped = int(max(results.loglikelihood_burn, results.nobs_diffuse))
    first = int(np.isnan(residuals).argmin())
    dropped = dropped if results.nobs_diffuse else first + dropped
    notes = [f"Dropped {counted(dropped, 'start-up residual')}."] if dropped else []
    fixed = set(results.fixed_params)
    fitdf = sum(bool(_ARMA_COEFFICIENT.fullmatch(n)) and n not in fixed for n in model.param_names)
    fitted: Fitted | None = None
    if not (fixed or model.measurement_error or model.state_regression):
        fitted = _plain_arma(results) if not np.isnan(residuals[dropped:]).any() else None
        if fitted is None and complete and not model.simple_differencing:
            fitted = FittedStateSpace(StateSpace(results, dropped, fitdf))
    period = model.seasonal_periods or None
    # fit() leaves one of these, whatever its estimator. filter, smooth, apply and the like do not.
    estimated = hasattr(results, "mle_retvals") or hasattr(results, "fit_details")
    variances = results.filter_results.forecasts_error_cov[0, 0, dropped:]
    usable = len(variances) == len(residuals) - dropped and (variances > 0).all()
    return Adapted(
        *(residuals[dropped:], fitdf, period, fitted),
        series=_differenced(model, model.endog)[:, 0],
        constant=_has_constant(model),
        estimated=estimated,
        notes=tuple(notes),
        spreads=np.sqrt(variances) if usable else 1.0,
    )


def _differenced(model: Any, columns: Any) -> Floats:
    columns = np.asarray(columns, float)
    if not model.simple_differencing:
        columns = np.diff(columns, model.k_diff, axis=0)
        for _ in range(model.k_seasonal_diff):
            columns = columns[model.seasonal_periods :] - columns[: -model.seasonal_periods]
    return columns


def _has_constant(model: Any) -> bool:
    if model.exog is not None:
        terms = _differenced(model, model.exog)
        if ((terms == terms[:1]) & (terms != 0)).all(axis=0).any():
            return True
    return "intercept" in model.param_names


def _plain_arma(results: Any) -> FittedArma | None:
    """The model of the differenced series, if that is an ARMA model with at most a mean."""
    model = results.model
    if model.k_seasonal_ar or model.k_seasonal_ma or model.polynomial_trend[1:].any():
        return None
    ar, ma = tuple(-results.polynomial_ar[1:]), tuple(results.polynomial_ma[1:])
    count = model.k_ar_params + model.k_ma_params
    if count != len(ar) + len(ma) or count > LARGEST_ARMA_ORDER or not is_stationary(ar):
        return None
    if not model.enforce_stationarity and ar:
        return None  # the likelihood is then conditional on the first values
    if model.exog is not None and np.ptp(_differenced(model, model.exog), axis=0).any():
        return None
    mean = bool(model.k_trend or model.k_exog)
    return FittedArma(Arma(len(ar), len(ma), mean, standardized=False), ar, ma)


def _autoregression(results: Any) -> Adapted:
    model = results.model
    residuals = np.asarray(results.resid, dtype=float)
    lags, n = tuple(model.ar_lags or ()), len(residuals)
    series, params = np.asarray(model.endog, float).ravel(), np.asarray(results.params)
    exog = np.empty((len(series), 0)) if model.exog is None else np.asarray(model.exog, float)
    # The parameters are those of the deterministic terms, then of the lags, then of `exog`.
    terms = len(params) - len(lags) - exog.shape[1]
    polynomial = np.zeros(max(lags, default=0) + 1)
    polynomial[0], polynomial[list(lags)] = 1, -params[terms : terms + len(lags)]
    used = series[len(series) - n - len(polynomial) + 1 :]
    fixed = np.hstack([_deterministic_terms(model, len(series)), exog])[-n:]
    fitted = FittedAutoregression(
        Autoregression(lags, _orthonormal(fixed)),
        polynomial,
        start=used[: len(polynomial) - 1],
        drift=np.convolve(used, polynomial, "valid") - residuals,
        spread=float(residuals.std()),
    )
    return Adapted(
        *(residuals, len(lags), model.period, fitted),
        series=series[-n:],
        constant=bool(terms),
        # apply and append, unless they refit, say so in a remark for the summary.
        estimated=not getattr(results, "_summary_text", ""),
    )


def _deterministic_terms(model: Any, length: int) -> Floats:
    if model.deterministic is not None:
        return np.asarray(model.deterministic.in_sample(), float)
    time = np.arange(1.0, length + 1)
    powers = {"n": [], "c": [0], "t": [1], "ct": [0, 1], "ctt": [0, 1, 2]}[model.trend]
    terms = time[:, None] ** powers
    if model.seasonal:
        terms = np.hstack([terms, time[:, None] % model.period == np.arange(model.period)])
    return terms


def _orthonormal(columns: Floats) -> Floats:
    norms = np.linalg.norm(columns, axis=0)
    vectors, values, _ = np.linalg.svd(columns[:, norms > 0] / norms[norms > 0], False)
    return vectors[:, values > 1e-10]
