"""A library's seasonal ARIMA fit as portcal's own, which is compiled."""

from collections.abc import Sequence

import numpy as np

from portcal.arrays import Flags, Floats
from portcal.errors import InputError
from portcal.kernels.sarima.timeline import timeline
from portcal.models.arima.model import Arima, FittedArima
from portcal.stats.arma.orders import Orders

_REDUNDANT = 1e-9


def has_residual(orders: Orders, gaps: Flags) -> Flags:
    """Not in a gap, nor in the start-up. A gap there passes its part on to a later value."""
    flags = np.zeros(len(gaps), bool)
    flags[timeline(orders, gaps).times] = True
    return flags


def refittable(
    orders: Orders,
    coefficients: Sequence[float] | Floats,
    gaps: Flags,
    regressors: Floats,
    method: str = "ml",
) -> FittedArima | None:
    """None if it is past the compiled fit's limits, or not stationary.

    `regressors` has a column for each term of the mean, a constant too.
    """
    seasonal = orders.seasonal_ar, orders.seasonal_differences, orders.seasonal_ma, orders.period
    mean, drift, exog = _regression(regressors, orders, gaps)
    try:
        order = orders.ar, orders.differences, orders.ma
        model = Arima(order, seasonal, mean, drift, exog, search="local", method=method)
        model.check_length(int(np.count_nonzero(~gaps)))
    except InputError:
        return None
    ar, ma, sar, sma = (tuple(map(float, coefficients[part])) for part in orders.slices)
    fitted = FittedArima(model, ar, ma, sar, sma, gaps=gaps)
    return fitted if np.isfinite(coefficients).all() and fitted.is_stationary else None


def differenced(columns: Floats, orders: Orders) -> Floats:
    for lag in orders.difference_lags:
        columns = columns[lag:] - columns[:-lag]
    return columns


def has_constant(regressors: Floats, orders: Orders) -> bool:
    terms = differenced(regressors, orders)
    return bool((np.isclose(terms, terms[:1], 1e-9, 0) & (terms != 0)).all(axis=0).any())


def _regression(regressors: Floats, orders: Orders, gaps: Flags) -> tuple[bool, bool, Floats]:
    """A mean, a drift and independent columns with the same span. Libraries let it be collinear."""
    n, seen = len(gaps), regressors[~gaps]
    if not regressors.shape[1]:
        return False, False, regressors
    count = len(orders.difference_lags)
    constant = count <= 1 and has_constant(regressors, orders)
    known = orders.integrate(np.eye(orders.start_up, n)).T
    if constant:
        known = np.column_stack([known, np.arange(1.0, n + 1) ** count])
    seen = seen / np.maximum(abs(seen).max(axis=0), np.finfo(float).tiny)
    directions = np.linalg.qr(known[~gaps])[0]
    vectors, values, _ = np.linalg.svd(seen - directions @ (directions.T @ seen), False)
    kept = vectors[:, values > _REDUNDANT * np.sqrt(n)]
    exog = np.zeros((n, kept.shape[1]))
    exog[~gaps] = kept
    return constant and not count, constant and bool(count), exog


def seasonal_count(orders: Orders) -> int:
    """How many coefficients are at a multiple of the period."""
    lags = (lag for factor in orders.factors for lag in factor)
    return sum(lag % orders.period == 0 for lag in lags) if orders.period > 1 else 0
