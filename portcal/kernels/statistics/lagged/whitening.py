"""The twin of `stats.correlations.whitened`, for eight series at once."""

import math

import numpy as np

from portcal.arrays import Floats
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import inlined, inner
from portcal.kernels.runtime.lanes import (
    LANES,
    Vector,
    fma,
    load,
    maximum,
    select,
    splat,
    sqrt,
    store,
)
from portcal.kernels.statistics.lagged.sums import dot
from portcal.stats.correlations import COLLINEAR


@inner
def fill(y: Floats, series: Floats, first: int) -> None:
    """From series (size, component, time). The last one also takes the lanes that are left over."""
    keep_small()
    for c in range(series.shape[1]):
        for lane in range(LANES):
            row = np.uint64(min(first + lane, len(series) - 1))
            for t in range(series.shape[2]):
                y[c, t, lane] = series[row, c, t]


@inner
def whiten(y: Floats, seen: Floats, n: int, gaps: bool) -> Vector:
    """Whiten `y` in place and fill `seen`. Returns the number of times observed."""
    keep_small()
    count, times = splat(0.0), len(seen)
    for t in range(n):
        here = splat(1.0)
        for c in range(len(y) if gaps else 0):
            here = select(load(y, c * times + t) == load(y, c * times + t), here, 0.0)
        store(seen, t, here)
        count += here
    for start in range(0, len(y) * times, times):
        before = left = _centre(y, start, seen, n, count)
        for earlier in range(0, start, times):
            slope, left = dot(y, start, y, earlier, n) / count, splat(0.0)
            for t in range(n):
                rest = fma(-slope, load(y, earlier + t), load(y, start + t))
                store(y, start + t, rest)
                left = fma(rest, rest, left)
        scale = select(left > COLLINEAR * before, sqrt(count / left), math.nan)
        for t in range(start, start + n):
            store(y, t, load(y, t) * scale)
    return count


@inlined
def _centre(y: Floats, start: int, seen: Floats, n: int, count: Vector) -> Vector:
    """Returns the sum of squares. Neither a large offset nor an extreme scale costs accuracy."""
    origin = total = reach = squares = splat(0.0)
    for t in range(n):
        origin = select(load(seen, t) > 0.0, load(y, start + t), origin)
    for t in range(n):
        shifted = select(load(seen, t) > 0.0, load(y, start + t) - origin, 0.0)
        store(y, start + t, shifted)
        total, reach = total + shifted, maximum(abs(shifted), reach)
    mean, scale = total / count, 1.0 / reach
    for t in range(n):
        centred = (load(y, start + t) - mean) * scale * load(seen, t)
        store(y, start + t, centred)
        squares = fma(centred, centred, squares)
    return squares
