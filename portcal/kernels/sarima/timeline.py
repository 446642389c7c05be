"""What each time is to the filter. It follows from the gaps, and not from any coefficient."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from portcal.arrays import Flags, Floats, Indices, Integers
from portcal.stats.arma.orders import Orders

OBSERVED, MISSING, START_UP = range(3)
_ROUNDING = 1e-9


class Timeline(NamedTuple):
    """Without gaps the filter reads the differenced series, and with them the series itself."""

    span: slice  # from the first observation to the last
    has_gaps: bool  # inside the span
    kinds: Integers  # of each time that the filter reads
    paths: Floats  # (START_UP times, start_up): numerators of the path that each one fixes
    times: Indices  # in the whole series, of those that get a residual


def timeline(orders: Orders, gaps: Flags, conditioned: int = 0) -> Timeline:
    """`conditioned` further values at the start get no residual."""
    return _timeline(orders, gaps.tobytes(), conditioned)


@lru_cache(maxsize=16)
def _timeline(orders: Orders, pattern: bytes, conditioned: int) -> Timeline:
    gaps = np.frombuffer(pattern, bool)
    seen = np.flatnonzero(~gaps)
    span = slice(int(seen[0]), int(seen[-1]) + 1) if len(seen) else slice(0, 0)
    has_gaps = len(seen) < span.stop - span.start
    kinds = np.where(gaps[span], MISSING, OBSERVED).astype(np.int64)
    if has_gaps:
        paths = _mark_start_up(kinds, orders.differencing())
    else:
        kinds, paths = kinds[orders.start_up :], np.zeros((0, 0))
        kinds[:conditioned] = START_UP
    times = np.flatnonzero(kinds == OBSERVED) + (span.stop - len(kinds))
    return Timeline(span, has_gaps, kinds, paths, times)


def _mark_start_up(kinds: Integers, differencing: Floats) -> Floats:
    """An observation is used up if a path that differencing removes, still unknown, affects it.

    Each such path is a polynomial in B over `differencing`, so its numerator's first term is its
    present value. Elimination leaves the paths that are zero at every observation so far.
    """
    size = len(differencing) - 1
    unknown, fixed = np.eye(size), []
    for t, kind in enumerate(kinds):
        if not len(unknown):
            break
        if kind == OBSERVED:
            shares = abs(unknown[:, 0]) / abs(unknown).max(axis=1)
            if shares.max() > _ROUNDING:
                pivot = shares.argmax()
                kinds[t], path = START_UP, unknown[pivot] / unknown[pivot, 0]
                unknown = np.delete(unknown - unknown[:, :1] * path, pivot, axis=0)
                fixed.append(path)
        present, unknown = unknown[:, :1], np.roll(unknown, -1, axis=1)
        unknown[:, -1] = 0.0
        unknown -= present * differencing[1:]
    return np.reshape(fixed, (len(fixed), size))
