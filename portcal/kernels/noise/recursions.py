"""The compiled twins of the recursions in `stats/processes`, which say what each computes."""

import math

import numpy as np
from numba import uint64

from portcal.arrays import Floats
from portcal.kernels.runtime.jit import compiled
from portcal.kernels.runtime.lanes import LANES, load, select, splat, sqrt, store
from portcal.stats.processes import garch, linear, nonlinear, vector
from portcal.stats.processes.parts import Twins

_INTERLEAVED = 8  # a recursion waits on its last step, so several series advance in turn
_TILE = 128  # steps turned into lanes at a time: they stay in the first cache


@compiled
def _garch(
    z: Floats, omega: float, alpha: float, leverage: float, beta: float, as_scales: bool
) -> Floats:
    """A series is a lane, so that square roots are taken a vector at a time."""
    size, length = z.shape
    tile, variances = np.zeros((_TILE * 2, LANES)), np.empty((2, LANES))
    flat = tile.reshape(-1)
    for first in range(0, size, 2 * LANES):
        variances[:] = 1.0
        rows = min(2 * LANES, size - first)
        for start in range(0, length, _TILE):
            steps = min(_TILE, length - start)
            for i in range(rows):
                shocks = z[first + i, start:]
                for t in range(steps):
                    flat[uint64(t * 2 * LANES + i)] = shocks[t]
            for row in range(2 * steps):
                h = load(variances, row & 1)
                scale = sqrt(h)
                e = load(tile, row) * scale
                weight = select(e < 0.0, splat(alpha + leverage), splat(alpha))
                store(variances, row & 1, omega + weight * (e * e) + beta * h)
                store(tile, row, scale if as_scales else e)
            for i in range(rows):
                found = z[first + i, start:]
                for t in range(steps):
                    found[t] = flat[uint64(t * 2 * LANES + i)]
            if rows < 2 * LANES:
                flat[:] = 0.0  # or the idle lanes would take their own results for shocks
    return z


@compiled
def _arch_scales(z: Floats, omega: float, alphas: Floats) -> Floats:
    scales = np.empty_like(z)
    for first in range(0, len(z), _INTERLEAVED):
        for t in range(z.shape[1]):
            for i in range(first, min(first + _INTERLEAVED, len(z))):
                variance = omega
                for lag in range(1, min(t, len(alphas)) + 1):
                    e = z[i, t - lag] * scales[i, t - lag]
                    variance += alphas[lag - 1] * (e * e)
                scales[i, t] = math.sqrt(variance)
    return scales


@compiled
def _autoregress(u: Floats, weights: Floats, spreads: Floats, step: int) -> None:
    for first in range(0, len(u), _INTERLEAVED):
        order = 0
        for t in range(u.shape[1]):
            if order < weights.shape[1] and t == (order + 1) * step:
                order += 1
            for i in range(first, min(first + _INTERLEAVED, len(u))):
                value = u[i, t] * spreads[order]
                for lag in range(order, 0, -1):
                    value += weights[order, lag - 1] * u[i, t - lag * step]
                u[i, t] = value


@compiled
def _moving_average(u: Floats, ma: Floats, step: int) -> Floats:
    first = len(ma) * step
    series = np.empty((len(u), u.shape[1] - first))
    for i in range(len(u)):
        y, past = series[i], u[i, first:]
        for t in range(len(y)):
            y[t] = past[t]
        for lag in range(1, len(ma) + 1):
            theta, past = ma[lag - 1], u[i, first - lag * step :]
            for t in range(len(y)):
                y[t] += theta * past[t]
    return series


@compiled
def _bilinear(e: Floats, weight: float, of_series: int, of_noise: int) -> Floats:
    y = e.copy()
    for i in range(len(e)):
        for t in range(max(of_series, of_noise), e.shape[1]):
            y[i, t] += weight * e[i, t - of_noise] * y[i, t - of_series]
    return y


@compiled
def _threshold_autoregress(y: Floats, below: float, above: float, threshold: float) -> None:
    phis = np.array([above, below])  # looked up, since a branch would be mispredicted
    for first in range(0, len(y), _INTERLEAVED):
        for t in range(1, y.shape[1]):
            for i in range(first, min(first + _INTERLEAVED, len(y))):
                y[i, t] += phis[int(y[i, t - 1] <= threshold)] * y[i, t - 1]


@compiled
def _vector_autoregress(y: Floats, matrices: Floats) -> None:
    for series in y:
        for t in range(series.shape[1]):
            for i in range(len(series)):
                value = series[i, t]
                for lag in range(min(t, len(matrices)), 0, -1):
                    for j in range(len(series)):
                        value += matrices[lag - 1, i, j] * series[j, t - lag]
                series[i, t] = value


TWINS: Twins = {
    garch.garch: _garch,
    garch.arch_scales: _arch_scales,
    linear.autoregress: _autoregress,
    linear.moving_average: _moving_average,
    nonlinear.bilinear: _bilinear,
    nonlinear.threshold_autoregress: _threshold_autoregress,
    vector.vector_autoregress: _vector_autoregress,
}
