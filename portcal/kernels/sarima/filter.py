"""One-step forecast errors under eight models at once, each with a series of its own.

A forecast is the AR part applied to the past, plus what earlier errors have left pending. The
gains that spread an error over the next r times come from Chandrasekhar's recursions, in O(r) a
step. Gaps break those, and take Kalman's, in O(r^2). Neither needs an invertible MA part.
"""

import math
from typing import NamedTuple

from portcal.arrays import Floats, Integers
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import inner
from portcal.kernels.runtime.lanes import (
    Vector,
    count,
    fma,
    load,
    log,
    minimum,
    select,
    splat,
    sqrt,
    store,
)
from portcal.kernels.sarima.polynomials import convolve
from portcal.kernels.sarima.timeline import MISSING, OBSERVED, START_UP

_SPELL = 16  # steps between logarithms, and between looks for the steady state
_STEADY = 1e-9  # the gains then change by its square


class Filter(NamedTuple):
    """Working memory for c columns (the regressors, then the series) at n times."""

    p: int  # the degrees of the AR and MA polynomials
    q: int
    kinds: Integers  # (n,), as in a Timeline
    lags: Integers  # where `integrated` may not be zero
    ar: Floats  # each of these polynomials has r + 2 vectors
    ma: Floats
    integrated: Floats  # `ar` times any differencing that is left to the filter
    gains: Floats  # times the error's variance, which comes first
    changes: Floats  # what turns this step's gains into the next one's
    paths: Floats  # as in a Timeline
    covariance: Floats  # (r + 2)^2 vectors, of which the lower triangle; empty without gaps
    data: Floats  # (c, r + n) vectors, starting with r zeros
    pending: Floats  # (c, r + 2) vectors
    errors: Floats  # (c, n + c) vectors
    weights: Floats  # n + c vectors: the errors' inverse variances, or 0 where there is none


@inner
def run(f: Filter, simulates: bool) -> Vector:
    """Fill in the errors and weights, and return the sum of the variances' logarithms.

    To simulate, it takes the data as standardised errors, and puts the series in their place.
    """
    keep_small()
    r, n, columns = len(f.ar) - 2, len(f.kinds), len(f.data)
    gains, changes, pending, data = f.gains, f.changes, f.pending, f.data
    has_gaps, is_moving, fixed = len(f.covariance) > 0, True, 0
    for row in range(columns * (r + 2)):
        store(pending, row, 0.0)
    total, product, least = splat(0.0), splat(1.0), splat(1.0)
    for t in range(n):
        kind, width = f.kinds[t], r if has_gaps else max(f.p - t, f.q)
        variance = load(f.covariance if has_gaps else gains, 0)
        weight = scale = 1.0 / variance
        if kind == OBSERVED:
            product, least = product * variance, minimum(variance, least)
        else:
            weight, scale = splat(0.0), splat(1.0 if has_gaps else 0.0)
        store(f.weights, t, weight)
        if has_gaps:
            if kind == START_UP:
                convolve(f.ar, f.paths[fixed], gains, 0, -1)
                fixed += 1
            _kalman_step(kind, f.integrated, f.ma, f.covariance, gains, changes)
            scale = splat(1.0)

        for column in range(columns):
            now, first = column * (r + n) + r + t, column * (r + 2)
            past = splat(0.0)
            for i in range(len(f.lags)):
                past = fma(load(f.integrated, f.lags[i]), load(data, now - f.lags[i]), past)
            forecast = load(pending, first) - past
            if kind == MISSING:
                store(data, now, forecast)
            elif simulates and kind == OBSERVED:
                store(data, now, forecast + load(data, now) / sqrt(load(f.weights, t)))
            error = load(data, now) - forecast
            store(f.errors, column * (n + columns) + t, error)
            error *= scale
            for j in range(1, width + 1):
                store(pending, first + j - 1, fma(load(gains, j), error, load(pending, first + j)))
            store(pending, first + width, 0.0)

        if is_moving and not has_gaps:
            turn = -load(changes, 1) * scale
            store(changes, width + 1, 0.0)
            for j in range(width + 1):
                gain, change = load(gains, j), load(changes, j + 1)
                store(gains, j, fma(turn, change, gain))
                store(changes, j, fma(turn, gain, change))
        if t % _SPELL == _SPELL - 1 or t == n - 1:
            total, product = total + log(product), splat(1.0)
            is_moving = is_moving and not has_gaps and _settle(changes, width)
    return select(least > 0.5, total, math.nan)  # no variance is below 1, but for rounding


@inner
def _settle(changes: Floats, width: int) -> bool:
    """Zero each lane's changes once they are negligible, and say whether any are left."""
    keep_small()
    size = splat(0.0)
    for j in range(1, width + 1):
        size += abs(load(changes, j))
    for j in range(1, width + 1):
        store(changes, j, select(size < _STEADY, 0.0, load(changes, j)))
    return count(~(size < _STEADY)) > 0


@inner
def _kalman_step(
    kind: int, integrated: Floats, ma: Floats, covariance: Floats, gains: Floats, cross: Floats
) -> None:
    """Set the gains, unless the start-up has given them, and advance the state's covariance."""
    keep_small()
    size, variance = len(gains), load(covariance, 0)
    weight = 1.0 / variance
    for j in range(size):
        shared = load(covariance, j * size)
        if kind != START_UP:
            store(gains, j, shared * weight if kind == OBSERVED else load(integrated, j))
        store(cross, j, fma(0.5 * variance, load(gains, j), -shared))
    for i in range(1, size):
        gain, other, theta = load(gains, i), load(cross, i), load(ma, i - 1)
        for j in range(1, i + 1):
            value = fma(gain, load(cross, j), load(covariance, i * size + j))
            value = fma(theta, load(ma, j - 1), fma(other, load(gains, j), value))
            store(covariance, (i - 1) * size + j - 1, value)
