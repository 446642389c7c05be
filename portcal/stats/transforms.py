"""What values or residuals may be turned into before a test, to look for changing volatility."""

from collections.abc import Callable

import numpy as np

from portcal.arrays import Floats

_ROUNDING = 1e-13  # a value below this share of its series' largest is a zero


def _log_squared(values: Floats) -> Floats:
    """A zero has no logarithm, so it counts as the smallest other value of its series."""
    sizes = np.abs(values)
    is_zero = sizes <= _ROUNDING * np.fmax.reduce(sizes, axis=-1, keepdims=True)
    if is_zero.any():
        least = np.fmin.reduce(np.where(is_zero, np.nan, sizes), axis=-1, keepdims=True)
        sizes = np.where(is_zero, np.nan_to_num(least, nan=1.0), sizes)
    return 2 * np.log(sizes)


TRANSFORMS: dict[str, Callable[[Floats], Floats]] = {
    "squared": np.square,
    "absolute": np.abs,
    "log_squared": _log_squared,
}


def transformed(values: Floats, transform: str | None, centre: bool = False) -> Floats:
    """Plain values are taken about their mean; residuals have the mean 0 by their model."""
    if transform is None:
        return values
    return TRANSFORMS[transform](demeaned(values) if centre else values)


def demeaned(values: Floats) -> Floats:
    """Along the last axis. Gaps stay NaN."""
    means = values.mean(axis=-1, keepdims=True)
    if np.isnan(means).any():
        means = np.nanmean(values, axis=-1, keepdims=True)
    return values - means
