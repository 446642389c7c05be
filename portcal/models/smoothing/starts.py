"""Rules for the starting states. Each gives rows of a level, a slope and the seasons.

Without a trend the slope is 0, and without seasons there is one, of 0. `heuristic` is that of
Hyndman, Koehler, Ord and Snyder (2008, section 2.6.1), as statsmodels applies it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from portcal.arrays import Floats

_LINE = 10  # values, through which the heuristic draws its line
_MOST_CYCLES = 5


class Parts(NamedTuple):
    trend: str | None
    seasonal: str | None
    period: int  # 1 without seasons


def heuristic(series: Floats, parts: Parts) -> Floats:
    (size, n), period, half = series.shape, parts.period, parts.period // 2
    if n < _LINE + 2 * half:
        return simple(series, parts)
    cycles = max(min(_MOST_CYCLES, n // period), -(-(_LINE + 2 * half) // period))
    first = series[:, : cycles * period]
    weights = np.ones(period) if period % 2 else np.r_[0.5, np.ones(period - 1), 0.5]
    smooth = np.lib.stride_tricks.sliding_window_view(first, len(weights), 1) @ weights / period
    inside = slice(half, first.shape[1] - half)
    rest, counts = np.zeros((size, cycles * period)), np.zeros(cycles * period)
    rest[:, inside], counts[inside] = _without(first[:, inside], smooth, parts), 1
    seasons = rest.reshape(size, cycles, period).sum(axis=1) / counts.reshape(cycles, -1).sum(
        axis=0
    )
    seasons = _without(seasons, seasons.mean(axis=1, keepdims=True), parts)
    time = np.arange(_LINE) - (_LINE - 1) / 2
    slope = smooth[:, :_LINE] @ time / (time @ time)
    level = smooth[:, :_LINE].mean(axis=1) - slope * (_LINE + 1) / 2
    return _states(level, 1 + slope / level if parts.trend == "mul" else slope, seasons, parts)


def simple(series: Floats, parts: Parts) -> Floats:
    """From the first two cycles."""
    first, second = series[:, : parts.period], series[:, parts.period : 2 * parts.period]
    return _from_cycles(first.mean(axis=1), first, second, parts)


def legacy(series: Floats, parts: Parts) -> Floats:
    """The same, but the level of a seasonal model is the mean of its first season."""
    first, second = series[:, : parts.period], series[:, parts.period : 2 * parts.period]
    level = series[:, :: parts.period].mean(axis=1) if parts.seasonal else series[:, 0]
    return _from_cycles(level, first, second, parts)


RULES: tuple[Callable[[Floats, Parts], Floats], ...] = heuristic, simple, legacy


def _from_cycles(level: Floats, first: Floats, second: Floats, parts: Parts) -> Floats:
    before, after, period = first.mean(axis=1), second.mean(axis=1), parts.period
    slope = (after / before) ** (1 / period) if parts.trend == "mul" else (after - before) / period
    return _states(level, slope, _without(first, level[:, None], parts), parts)


def _without(values: Floats, level: Floats, parts: Parts) -> Floats:
    return values / level if parts.seasonal == "mul" else values - level


def _states(level: Floats, slope: Floats, seasons: Floats, parts: Parts) -> Floats:
    return np.column_stack([level, slope * bool(parts.trend), seasons * bool(parts.seasonal)])
