"""The compiled twin of `Process.draw`: the same numbers, to the last bit."""

import math

import numpy as np

from portcal.arrays import Floats
from portcal.kernels.noise.normals import standard_normal
from portcal.kernels.runtime.jit import compiled
from portcal.stats.processes import Process, predictors

_VALUES_AT_ONCE = 1 << 16  # keeps a long burn-in out of memory, and short series in the cache
_INTERLEAVED = 8  # a recursion waits on its last step, so several series advance in turn


def draw(process: Process, rng: np.random.Generator, n: int, size: int) -> Floats:
    """`size` series of length n, with shape (size, n). Equal to `process.draw(rng, n, size)`."""
    length = process.draws_per_series(n)
    if length == n and not process.ar:
        return _shocks(process, rng, size, n)
    series = np.empty((size, n))
    step = max(1, _VALUES_AT_ONCE // length)
    for first in range(0, size, step):
        rows = series[first : first + step]
        u = _shocks(process, rng, len(rows), length)
        if process.garch:
            _garch(u, *process.garch)
        if process.ar:
            _autoregress(u, *predictors(process.ar))
        _moving_average(u, np.array(process.ma, float), rows)
    return series


def _shocks(process: Process, rng: np.random.Generator, size: int, length: int) -> Floats:
    if process.noise in ("normal", "garch"):
        return standard_normal(rng, size, length)
    return process.shocks(rng, (size, length))


@compiled
def _garch(e: Floats, alpha: float, beta: float) -> None:
    variance = np.empty(_INTERLEAVED)
    for first in range(0, len(e), _INTERLEAVED):
        for t in range(e.shape[1]):
            for i in range(min(_INTERLEAVED, len(e) - first)):
                h = variance[i] if t else 1.0
                value = e[first + i, t] * math.sqrt(h)
                e[first + i, t] = value
                variance[i] = (1 - alpha - beta) + alpha * (value * value) + beta * h


@compiled
def _autoregress(u: Floats, weights: Floats, spreads: Floats) -> None:
    for first in range(0, len(u), _INTERLEAVED):
        for t in range(u.shape[1]):
            order = min(t, weights.shape[1])
            for i in range(first, min(first + _INTERLEAVED, len(u))):
                value = u[i, t] * spreads[order]
                for lag in range(order, 0, -1):
                    value += weights[order, lag - 1] * u[i, t - lag]
                u[i, t] = value


@compiled
def _moving_average(u: Floats, ma: Floats, series: Floats) -> None:
    n = series.shape[1]
    for i in range(len(u)):
        y, past = series[i], u[i, u.shape[1] - n :]
        for t in range(n):
            y[t] = past[t]
        for lag in range(1, len(ma) + 1):
            theta, past = ma[lag - 1], u[i, u.shape[1] - n - lag :]
            for t in range(n):
                y[t] += theta * past[t]
