"""What a test is.

For fixed n and m, a test is an increasing function of a *base* statistic. Bases that read the
same thing form a *family*, and are computed in one pass. Kernels and calibrations deal with bases.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from portcal.arrays import Floats, Integers
from portcal.errors import InputError
from portcal.stats import laws

Rescale = Callable[[Floats, int, Floats, int], Floats]  # (value, n, m, fitdf)


@dataclass(frozen=True)
class Reading:
    """How series are read, where that is not one complete series at lags 1 to m."""

    season: int = 1  # the lags are season, 2 season .. m season
    dimension: int | None = None  # series have the shape (..., dimension, n)
    gaps: bool = False  # NaN marks a missing value, which keeps its place in time


@dataclass(frozen=True)
class Family(ABC):
    """Base statistics in plain NumPy: the definition, and the oracle of any compiled twin."""

    is_invariant: ClassVar[bool] = True  # unchanged when a series is shifted or scaled

    @abstractmethod
    def evaluate(self, series: Floats, bases: Sequence[str], lags: Integers, fitdf: int) -> Floats:
        """Shape (size, base, lag), from series along the last axis."""

    def seconds(self, n: int, bases: Sequence[str], max_lag: int, compiled: bool) -> float:
        """The nominal cost of one series, in NumPy or on the compiled twin."""
        return 30e-9 * n * len(bases)


def unchanged(value: Floats, n: int, m: Floats, fitdf: int) -> Floats:
    return value


@dataclass(frozen=True)
class Test:
    """One test, which rejects for large values. `m` broadcasts against the values."""

    __test__ = False  # not for pytest to collect

    name: str
    title: str
    family: Family
    base: str
    reference: Callable[[Floats, int], laws.Gamma] = laws.chi_square
    limit: str | None = None  # the base's exact law as n grows, which a calibration starts from
    rescale: Rescale = unchanged
    undo_rescale: Rescale = unchanged

    def law(self, m: ArrayLike, fitdf: int = 0) -> laws.Gamma:
        """The classical reference law."""
        return self.reference(np.asarray(m, float), fitdf)

    def classical_pvalues(self, statistic: Floats, n: int, lags: Integers, fitdf: int) -> Floats:
        """For statistics of shape (size, lag). NaN where the law is undefined."""
        return self.law(lags, fitdf).sf(statistic)

    def critical_values(self, levels: Floats, n: int, lags: Integers, fitdf: int) -> Floats:
        """Shape (lag, level). NaN where the law is undefined."""
        return np.array([laws.quantiles(self.reference, m, fitdf, (*levels,)) for m in lags])

    def from_base(self, value: ArrayLike, n: int, m: ArrayLike, fitdf: int = 0) -> Floats:
        """This test's statistic, given its base statistic."""
        return self.rescale(np.asarray(value, float), n, np.asarray(m, float), fitdf)

    def to_base(self, statistic: ArrayLike, n: int, m: ArrayLike, fitdf: int = 0) -> Floats:
        """The inverse of `from_base`; infinite past the largest statistic possible."""
        return self.undo_rescale(np.asarray(statistic, float), n, np.asarray(m, float), fitdf)

    def reading(self, reading: Reading) -> "Test":
        """The form of this test that reads series in that way."""
        if reading != Reading():
            raise InputError(f"{self.name} tests one complete series, at consecutive lags.")
        return self
