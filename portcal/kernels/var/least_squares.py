"""Fit and simulate vector autoregressions. Series have the shape (size, K, n).

The fit is Gram and Schmidt's, which stays accurate near unit roots. Its vectors run along time.
"""

import math

import numpy as np

from portcal.arrays import Floats
from portcal.kernels.runtime.jit import compiled, inlined, inner
from portcal.kernels.runtime.lanes import LANES, fma, load, maximum, splat, store

_ROUNDING = 1e-13  # what is left of a column, relative to its series' largest value


def var_residuals(series: Floats, order: int, basis: Floats) -> Floats:
    """Shape (size, K, n - order). NaN where the lags are collinear, or leave nothing of a series.

    `basis` has orthonormal columns that span the fixed terms, at the times that get a residual.
    """
    (size, dimension, n), fixed = series.shape, basis.shape[1]
    work = np.zeros((fixed + dimension * order + 1, -(-(n - order) // LANES) * LANES))
    work[:fixed, : n - order] = basis.T
    out = np.empty((size, dimension, n - order))
    _fit(np.ascontiguousarray(series, float), work, out)
    return out


@compiled
def _fit(series: Floats, work: Floats, out: Floats) -> None:
    dimension, n = out.shape[1:]
    order, last, lanes = series.shape[2] - n, len(work) - 1, np.empty(LANES)
    least, sizes = _ROUNDING * math.sqrt(n), np.empty(dimension)
    for row in range(len(series)):
        for k in range(dimension):
            sizes[k] = _largest(series[row, k], lanes)
        place, ok = last - dimension * order, True
        for lag in range(order, -1, -1):
            for k in range(dimension):
                column = work[place]
                _scale(series[row, k, order - lag :], 1 / sizes[k], column, n)
                for earlier in range(place):
                    _subtract(_dot(work[earlier], column, lanes), work[earlier], column)
                norm = math.sqrt(_dot(column, column, lanes))
                ok &= norm > least
                if lag:
                    _scale(column, 1 / norm, column, n)
                    place += 1
                else:
                    _scale(column, sizes[k], out[row, k], n)
        if not ok:
            for k in range(dimension):
                _scale(out[row, k], math.nan, out[row, k], n)


@inlined
def _largest(values: Floats, lanes: Floats) -> float:
    most, largest = splat(0.0), 0.0
    for i in range(len(values) // LANES):
        most = maximum(abs(load(values, i)), most)
    store(lanes, 0, most)
    for i in range(min(LANES, len(values))):
        largest = max(largest, lanes[i], abs(values[len(values) - 1 - i]))
    return largest


@inner
def _scale(values: Floats, factor: float, out: Floats, n: int) -> None:
    for i in range(n // LANES):
        store(out, i, load(values, i) * factor)
    for t in range(n - n % LANES, n):
        out[t] = values[t] * factor


@inlined
def _dot(a: Floats, b: Floats, lanes: Floats) -> float:
    sums = splat(0.0)
    for i in range(len(a) // LANES):
        sums = fma(load(a, i), load(b, i), sums)
    store(lanes, 0, sums)
    low, high = (
        (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]),
        (lanes[4] + lanes[5]) + (lanes[6] + lanes[7]),
    )
    return low + high


@inlined
def _subtract(factor: float, direction: Floats, column: Floats) -> None:
    for i in range(len(column) // LANES):
        store(column, i, fma(-factor, load(direction, i), load(column, i)))


def simulate_var(noise: Floats, loading: Floats, ar: Floats, given: Floats) -> Floats:
    """Series with the errors `loading @ noise`, for `ar` of shape (order, K, K).

    `given` (K, n) holds their first values, and after those what the fixed terms add.
    """
    out, work = np.empty((len(noise), *given.shape)), np.zeros((*given.shape[::-1], LANES))
    _simulate(*(np.ascontiguousarray(a, float) for a in (noise, loading, ar, given)), work, out)
    return out


@compiled
def _simulate(
    noise: Floats, loading: Floats, ar: Floats, given: Floats, work: Floats, out: Floats
) -> None:
    """One replicate a lane, in `work` of shape (n, K, lane)."""
    (dimension, n), order = given.shape, len(ar)
    shocks = np.zeros((dimension, LANES))
    for first in range(0, len(out), LANES):
        count = min(LANES, len(out) - first)
        for t in range(order):
            for k in range(dimension):
                store(work, t * dimension + k, given[k, t])
        for t in range(order, n):
            for k in range(dimension):
                for lane in range(count):
                    shocks[k, lane] = noise[first + lane, k, t - order]
            for k in range(dimension):
                value = splat(given[k, t])
                for j in range(dimension):
                    value = fma(loading[k, j], load(shocks, j), value)
                for lag in range(order, 0, -1):
                    for j in range(dimension):
                        value = fma(ar[lag - 1, k, j], load(work, (t - lag) * dimension + j), value)
                store(work, t * dimension + k, value)
        for lane in range(count):
            for k in range(dimension):
                for t in range(n):
                    out[first + lane, k, t] = work[t, k, lane]
