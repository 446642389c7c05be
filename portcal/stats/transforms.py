"""What values or residuals may be turned into before a test, to look for changing volatility."""

from collections.abc import Callable

import numpy as np

from portcal.arrays import Floats

TRANSFORMS: dict[str, Callable[[Floats], Floats]] = {"squared": np.square, "absolute": np.abs}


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
