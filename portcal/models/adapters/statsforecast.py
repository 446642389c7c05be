"""statsforecast's ARIMA, AutoARIMA and AutoRegressive, alone or for a whole panel."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.models.adapters.adapted import (
    CHOSEN_ORDER,
    Adapted,
    Reading,
    ancestry,
    not_fitted,
    start_up_notes,
    unsupported,
)
from portcal.models.adapters.arima import (
    differenced,
    has_constant,
    has_residual,
    refittable,
    seasonal_count,
)
from portcal.stats.arma.orders import Orders
from portcal.wording import listed, quoted


def read(x: Any, reading: Reading) -> Adapted | dict[Any, Adapted]:
    return _panel(x) if "_StatsForecast" in ancestry(x) else _one(x)


def _is_arima(model: Any) -> bool:
    return bool(ancestry(model) & {"ARIMA", "AutoARIMA"})


def _panel(panel: Any) -> dict[Any, Adapted]:
    """Labelled by series; if each has several ARIMA models, by "series/model"."""
    import pandas as pd

    if not hasattr(panel, "fitted_"):
        raise not_fitted("Call its fit(df): forecast() keeps no models.")
    columns = [column for column, model in enumerate(panel.models) if _is_arima(model)]
    if not columns:
        raise unsupported(panel.models[0])
    others = [str(model) for model in panel.models if not _is_arima(model)]
    notes = (f"Left out the models that are not ARIMA: {listed(others)}.",) if others else ()
    found, ends = {}, panel.ga.indptr
    for row, name in enumerate(panel.uids.to_list()):
        index = pd.Index(panel.og_dates[ends[row] : ends[row + 1]])
        for column in columns:
            fit = panel.fitted_[row, column]
            label = name if len(columns) == 1 else f"{name}/{panel.models[column]}"
            model = _one(fit) if _is_arima(fit) else _fallen_back(label, fit, len(index))
            found[label] = replace(model, index=index, notes=(*model.notes, *notes))
    return found


def _fallen_back(label: Any, fit: Any, n: int) -> Adapted:
    nothing = np.full(n, np.nan)
    caution = f"{quoted(label)} fell back to {type(fit).__name__}, so it has no ARIMA residuals."
    return Adapted(nothing, 0, None, None, nothing, constant=True, cautions=(caution,))


def _one(model: Any) -> Adapted:
    if not _is_arima(model):
        raise unsupported(model)
    if not hasattr(model, "model_"):
        raise not_fitted()
    fit = model.model_
    errors = np.array(fit["residuals"], float).ravel()  # scaled to equal variance, as in R
    series = np.asarray(fit["x"], float)[-len(errors) :]
    orders, coefficients, is_exact = _free_part(fit)
    regressors, gaps = _regressors(fit, len(series)), np.isnan(series)
    gaps |= np.isnan(regressors).any(axis=1)
    errors[~has_residual(orders, gaps)] = np.nan
    conditioned = int(fit["n_cond"])  # 0 unless it was fitted by conditional sums of squares
    fitted = None
    if is_exact and not (conditioned and gaps.any()):
        method = "least_squares" if conditioned else "ml"
        fitted = refittable(orders, coefficients, gaps, regressors, method)
    dropped = max(conditioned, orders.start_up)
    if fitted and fitted.model.start_up != dropped:
        fitted = None
    return Adapted(
        *(
            errors[dropped:],
            orders.count,
            model.season_length if model.season_length > 1 else None,
            fitted,
        ),
        series=differenced(series, orders),
        constant=has_constant(regressors, orders),
        notes=start_up_notes(dropped) + (CHOSEN_ORDER,) * ("AutoARIMA" in ancestry(model)),
        seasonal_fitdf=seasonal_count(orders),
    )


def _free_part(fit: Mapping[str, Any]) -> tuple[Orders, Floats, bool]:
    """The lags that were estimated, their coefficients, and whether the others are all 0."""
    *counts, period, differences, seasonal_differences = fit["arma"]
    values, is_free = np.array([*fit["coef"].values()], float), np.asarray(fit["mask"], bool)
    parts = np.split(is_free[: sum(counts)], np.cumsum(counts)[:-1])
    ar, ma, seasonal_ar, seasonal_ma = (tuple((np.flatnonzero(p) + 1).tolist()) for p in parts)
    orders = Orders(ar, ma, seasonal_ar, seasonal_ma, differences, seasonal_differences, period)
    fixed = values[: sum(counts)][~is_free[: sum(counts)]]
    return orders, values[is_free][: orders.count], not fixed.any()


def _regressors(fit: Mapping[str, Any], n: int) -> Floats:
    """Those whose coefficients were estimated. A drift is one of `xreg`."""
    columns = np.ones((n, int("intercept" in fit["coef"])))
    if fit.get("xreg") is not None:
        columns = np.column_stack([columns, fit["xreg"][-n:]])
    return columns[:, np.asarray(fit["mask"], bool)[sum(fit["arma"][:4]) :]]
