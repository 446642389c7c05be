"""Which families have a compiled twin. One without is computed in NumPy."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.kernels.statistics.lagged import autocorrelations, correlated, robust, squares
from portcal.kernels.statistics.lagged.driver import Kernel, Twin
from portcal.kernels.statistics.plain import base_statistics
from portcal.stats.portmanteau import Family
from portcal.stats.portmanteau.classical import Autocorrelations
from portcal.stats.portmanteau.robust import Correlated, SelfNormalised
from portcal.stats.portmanteau.variance import Squares

Evaluate = Callable[[Floats, Sequence[str], Integers, int], Floats]
Shuffled = Callable[[Floats, np.random.Generator, int, Sequence[str], Integers, int], Floats]

# For one series, and for several.
_KERNELS: dict[type[Family], tuple[Kernel, Kernel | None]] = {
    Autocorrelations: (autocorrelations.ONE_SERIES, autocorrelations.SEVERAL),
    SelfNormalised: (robust.KERNEL, robust.KERNEL),
    Correlated: (correlated.KERNEL, None),
    Squares: (squares.KERNEL, None),
}
_PLAIN = Autocorrelations()


def fastest(family: Family) -> Evaluate:
    """A function that gives what `family.evaluate` does."""
    if family == _PLAIN:
        return _plain
    twin = _twin(family) if type(family) in _KERNELS else None
    return twin.evaluate if twin else family.evaluate


def shuffled(family: Family) -> Shuffled | None:
    """A function `(series, rng, size, bases, lags, fitdf)` for the bases of one series' shuffles.

    Gaps stay in place, and the components of a time together. Replicates are drawn one after
    another, so their number at a time does not matter. The classical tests of one series have
    none, whatever the reading: their seeded p-values rest on NumPy's shuffles.
    """
    is_classical = type(family) is Autocorrelations and family.reading.components == 1
    twin = _twin(family) if type(family) in _KERNELS and not is_classical else None
    return twin.shuffled if twin else None


@lru_cache(maxsize=16)
def _twin(family: Family) -> Twin | None:
    kernel = _KERNELS[type(family)][family.reading.components > 1]
    return Twin(family, kernel) if kernel else None


def _plain(series: Floats, bases: Sequence[str], lags: Integers, fitdf: int) -> Floats:
    return base_statistics(series, bases, np.asarray(lags))
