"""OLS, WLS and AutoReg results."""

from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.models.adapters.adapted import Adapted, Reading, unsupported
from portcal.models.adapters.lagged_columns import find_lagged, with_presample
from portcal.models.regression import FittedRegression, Regression
from portcal.wording import counted


class AutoReg(Regression):
    stops_early = False


def read_least_squares(results: Any, reading: Reading) -> Adapted:
    model = results.model
    response, design = np.asarray(model.endog, float), np.asarray(model.exog, float)
    if response.ndim > 1 or not hasattr(results, "wresid"):
        raise unsupported(results)
    weights = np.broadcast_to(np.asarray(model.weights, float), response.shape)
    if not (np.isfinite(response).all() and np.isfinite(design).all() and (weights > 0).all()):
        raise InputError(
            "The regression has missing values or weights of 0. Fit it again with "
            'missing="drop" and positive weights.'
        )
    residuals = np.asarray(results.wresid, float)
    _check_least_squares(results, residuals)
    lags, cautions = find_lagged(response, design, model.exog_names, reading.lagged)
    series = with_presample(response, design, lags)
    padding = (len(series) - len(response), 0)
    regression = Regression(
        sorted(lags.values()),
        mean=False,
        exog=np.pad(np.delete(design, [*lags], axis=1), (padding, (0, 0))),
        weights=np.pad(weights, padding, "edge") if np.ptp(weights) else None,
    )
    return Adapted(
        *(residuals, len(lags), None, regression.fit(series[None]).fitted(0)),
        series=response,
        constant=bool(model.k_constant),
        notes=_dropped_rows(model, len(response)),
        cautions=cautions,
        reads_lagged=True,
    )


def _check_least_squares(results: Any, residuals: Floats) -> None:
    """A regularised or constrained fit can come in the same class."""
    design = np.asarray(results.model.wexog, float)
    scale = np.linalg.norm(design, axis=0) * np.linalg.norm(results.model.wendog)
    if (abs(residuals @ design) > 1e-6 * scale).any():
        raise InputError(
            "The coefficients are not those of least squares: the fit is regularised, or its "
            "columns differ too much in scale. Rescale them and use fit(), or pass the data with "
            "model=portcal.CustomModel(fit, simulate)."
        )


def _dropped_rows(model: Any, n: int) -> tuple[str, ...]:
    dropped = getattr(model.data, "missing_row_idx", [])
    kept = np.setdiff1d(np.arange(n + len(dropped)), dropped)
    if not (inside := int(kept[-1] - kept[0] + 1 - n)):
        return ()
    return (
        f"statsmodels dropped {counted(inside, 'row')} inside the data, which shifts any seasons. "
        "To keep the gaps in place, pass the data with exog.",
    )


def read_autoreg(results: Any, reading: Reading) -> Adapted:
    model = results.model
    residuals = np.asarray(results.resid, dtype=float)
    lags, n = tuple(map(int, model.ar_lags or ())), len(residuals)
    series, params = np.asarray(model.endog, float).ravel(), np.asarray(results.params)
    exog = np.empty((len(series), 0)) if model.exog is None else np.asarray(model.exog, float)
    # The parameters are those of the deterministic terms, then of the lags, then of `exog`.
    terms = len(params) - len(lags) - exog.shape[1]
    used = slice(len(series) - n - max(lags, default=0), None)
    fixed = np.hstack([_deterministic_terms(model, len(series)), exog])[used]
    regression = AutoReg(lags, mean=False, exog=fixed)
    ar = dict(zip(lags, params[terms:], strict=False))
    fitted = FittedRegression(
        regression, np.array([ar[lag] for lag in regression.lags]), series[used], residuals
    )
    return Adapted(
        *(residuals, len(lags), model.period, fitted),
        series=series[-n:],
        constant=bool(terms),
        # apply and append, unless they refit, say so in a remark for the summary.
        estimated=not getattr(results, "_summary_text", ""),
        seasonal_fitdf=sum(lag % model.period == 0 for lag in lags) if model.period else 0,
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
