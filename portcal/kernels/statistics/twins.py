"""Which families have a compiled twin. One without is computed in NumPy."""

from collections.abc import Callable, Sequence

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.kernels.statistics.portmanteau import base_statistics
from portcal.stats.portmanteau import Family
from portcal.stats.portmanteau.classical import Autocorrelations

Evaluate = Callable[[Floats, Sequence[str], Integers, int], Floats]


def fastest(family: Family) -> Evaluate:
    """A function that gives what `family.evaluate` does."""
    return _autocorrelations if family == Autocorrelations() else family.evaluate


def shuffled(family: Family) -> None:
    """No family has a compiled shuffle."""
    return None


def _autocorrelations(series: Floats, bases: Sequence[str], lags: Integers, fitdf: int) -> Floats:
    return base_statistics(series, bases, np.asarray(lags))
