"""What a test is.

For fixed n and m, a test is an increasing function of a *base* statistic. Bases that read the
same thing form a *family*, and are computed in one pass. Kernels and calibrations deal with bases.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from portcal.arrays import Floats, Integers
from portcal.errors import InputError
from portcal.options import option
from portcal.stats import laws

Rescale = Callable[[Floats, int, Floats, int], Floats]  # (value, n, m, fitdf)

MOST_COMPONENTS = 50
_ASKED = {
    "dimension": "several series at once",
    "season": "seasonal lags",
    "gaps": "a series with gaps",
}


@dataclass(frozen=True)
class Reading:
    """How series are read, where that is not one complete series at lags 1 to m."""

    season: int = 1  # the lags are season, 2 season .. m season
    dimension: int | None = None  # series have the shape (..., dimension, n)
    gaps: bool = False  # NaN marks a missing value, which keeps its place in time

    def __post_init__(self) -> None:
        if self.season < 1:
            raise InputError(f"{option('season', self.season)} is no period. Use 1 or more.")
        if self.dimension is not None and not 1 <= self.dimension <= MOST_COMPONENTS:
            raise InputError(
                f"{self.dimension:,} series cannot be tested as one vector: the limit is "
                f"{MOST_COMPONENTS}. Test them one by one, or in smaller groups."
            )

    def __str__(self) -> str:
        series = f"a vector of {self.dimension} series" if self.dimension else "one series"
        lags = f"multiples of lag {self.season}" if self.season > 1 else "consecutive lags"
        return f"{series}{' with gaps' * self.gaps} at {lags}"

    @property
    def components(self) -> int:
        return self.dimension or 1

    @property
    def asks(self) -> set[str]:
        """The fields that are not at their defaults."""
        return {part.name for part in fields(self) if getattr(self, part.name) != part.default}


@dataclass(frozen=True)
class Family(ABC):
    """Base statistics in plain NumPy: the definition, and the oracle of any compiled twin."""

    is_invariant: ClassVar[bool] = True  # unchanged when a series is shifted or scaled

    reading: Reading = field(default=Reading(), kw_only=True)

    @abstractmethod
    def evaluate(self, series: Floats, bases: Sequence[str], lags: Integers, fitdf: int) -> Floats:
        """Shape (size, base, lag), from series along the last axis."""

    def seconds(self, n: int, bases: Sequence[str], max_lag: int, compiled: bool) -> float:
        """The nominal cost of one series, in NumPy or on the compiled twin."""
        return 30e-9 * n * len(bases)

    def largest_lag(self, n: int, base: str) -> int:
        """The largest m that n times allow, or 0. The base is NaN past it."""
        reading = self.reading
        return (
            (n - 1) // reading.season if not reading.dimension or n > reading.dimension + 1 else 0
        )

    def extras(self, series: Floats, base: str, lags: Integers) -> dict[str, np.ndarray]:
        """What a base finds besides its value, by name. Each has the shape (size, lag)."""
        return {}


@dataclass(frozen=True)
class Cumulative(Family):
    """A family that reaches lag m by way of every smaller lag."""

    @abstractmethod
    def up_to(self, series: Floats, bases: Sequence[str], m: int, fitdf: int) -> dict[str, Floats]:
        """Each of these bases at lags 1 to m, with the shape (size, m)."""

    def evaluate(self, series: Floats, bases: Sequence[str], lags: Integers, fitdf: int) -> Floats:
        lags, values = np.asarray(lags), np.full((len(series), len(bases), len(lags)), np.nan)
        allowed = [lags <= self.largest_lag(series.shape[-1], base) for base in bases]
        if m := int((lags * allowed).max()):
            with np.errstate(invalid="ignore", divide="ignore"):
                found = self.up_to(series, bases, m, fitdf)
            for row, base in enumerate(bases):
                values[:, row, allowed[row]] = found[base][:, lags[allowed[row]] - 1]
        return values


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
    reads: tuple[str, ...] = ()  # the fields of `Reading` that it has a form for
    of_variance: bool = False  # it squares standardised residuals; fitdf is the ARCH order
    on_residuals: str | None = None  # a caution about its classical law when fitdf > 0
    # For a law with kinks: n -> the 32 values of the base at which a study counts its tails.
    landmarks: Callable[[int], Floats] | None = None

    @property
    def pairs(self) -> int:
        """Of components. In the limit, each adds an independent copy of one series' statistic."""
        return self.family.reading.components**2

    def law(self, m: ArrayLike, fitdf: int = 0) -> laws.Gamma:
        """The classical reference law."""
        return self.reference(np.asarray(m, float), fitdf).summed(self.pairs)

    def classical_pvalues(self, statistic: Floats, n: int, lags: Integers, fitdf: int) -> Floats:
        """For statistics of shape (size, lag). NaN where the law is undefined."""
        return self.law(lags, fitdf).sf(statistic)

    def critical_values(self, levels: Floats, n: int, lags: Integers, fitdf: int) -> Floats:
        """Shape (lag, level). NaN where the law or the statistic is undefined."""
        values = [laws.quantiles(self.reference, m, fitdf, (*levels,), self.pairs) for m in lags]
        return np.where(np.asarray(lags)[:, None] <= self.largest_lag(n), values, np.nan)

    def from_base(self, value: ArrayLike, n: int, m: ArrayLike, fitdf: int = 0) -> Floats:
        """This test's statistic, given its base statistic."""
        return self.rescale(np.asarray(value, float), n, np.asarray(m, float), fitdf)

    def to_base(self, statistic: ArrayLike, n: int, m: ArrayLike, fitdf: int = 0) -> Floats:
        """The inverse of `from_base`; infinite past the largest statistic possible."""
        return self.undo_rescale(np.asarray(statistic, float), n, np.asarray(m, float), fitdf)

    def extras(self, series: Floats, lags: Integers) -> dict[str, np.ndarray]:
        """What it reports besides its statistic, by name. Each has the shape (size, lag)."""
        return self.family.extras(series, self.base, lags)

    def largest_lag(self, n: int) -> int:
        """The largest m that n times allow, gaps included; 0 if there is none."""
        return self.family.largest_lag(n, self.base)

    def fault(self, n: int, m: int) -> str | None:
        """Why it has no value at lag m of n times, and what to do; or None."""
        reading, largest = self.family.reading, self.largest_lag(n)
        if m <= largest:
            return None
        data = (
            f"{reading.dimension} series of {n:,} values" if reading.dimension else f"{n:,} values"
        )
        data += f" with {option('season', reading.season)}" * (reading.season > 1)
        if largest:
            return f"Lag {m:,} is too large for {self.name} on {data}. Use lags up to {largest:,}."
        fewer = ", or fewer of them" * (n > reading.season)
        return f"{self.name} has no lag to test on {data}. Use longer series{fewer}."

    def serves(self, reading: Reading) -> bool:
        return reading.asks <= set(self.reads)

    def transform_fault(self, transform: str | None) -> str | None:
        if not (transform and self.of_variance):
            return None
        return f"{self.name} squares the values itself. Leave out the transform."

    def reading(self, reading: Reading) -> "Test":
        """The form of this test that reads series in that way."""
        if lacking := sorted(reading.asks - set(self.reads)):
            raise InputError(
                f"{self.name} has no form for {_ASKED[lacking[0]]}. Use a test that has one, "
                f"such as {option('tests', 'ljung_box')}."
            )
        if reading == self.family.reading:
            return self
        return replace(self, family=replace(self.family, reading=reading))
