"""Several tests at several lags, computed together."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.stats.portmanteau import Family, Test
from portcal.stats.portmanteau.classical import Autocorrelations
from portcal.stats.shuffles import shuffled


@dataclass(frozen=True)
class Battery:
    """Values have the shape (series, test, lag)."""

    tests: tuple[Test, ...]
    lags: tuple[int, ...]
    fitdf: int = 0

    @cached_property
    def m(self) -> Integers:
        return np.array(self.lags, np.int64)

    @property
    def is_invariant(self) -> bool:
        return all(family.is_invariant for family in self._families)

    def bases(self, series: Floats, compiled: bool = False) -> Floats:
        """Each test's base statistic. The kernels are faster, once Numba has loaded."""
        if compiled:
            from portcal.kernels.statistics.twins import fastest
        values = np.empty((len(series), len(self.tests), len(self.lags)))
        for family, (rows, bases) in self._families.items():
            evaluate = fastest(family) if compiled else family.evaluate
            values[:, rows] = evaluate(series, bases, self.m, self.fitdf)
        return values

    @cached_property
    def has_own_shuffles(self) -> bool:
        """The classical tests of one series do not: their seeded p-values rest on NumPy's."""
        family, *others = self._families
        is_classical = type(family) is Autocorrelations and family.reading.components == 1
        return self.is_invariant and not (others or is_classical)

    def shuffled_bases(
        self, series: Floats, rng: np.random.Generator, size: int, compiled: bool
    ) -> Floats:
        """Of one series' shuffles. A kernel draws the same ones, and computes in the same pass."""
        ((family, (_, bases)),) = self._families.items()
        if compiled and (kernel := _shuffling_kernel(family)):
            return kernel(series, rng, size, bases, self.m, self.fitdf)
        with np.errstate(invalid="ignore", divide="ignore"):
            return self.bases(shuffled(series, rng, size))

    def extras(self, series: Floats) -> dict[str, Floats]:
        """What tests report besides their statistics; NaN for those that do not."""
        extras: dict[str, Floats] = {}
        shape = len(series), len(self.tests), len(self.lags)
        for row, test in enumerate(self.tests):
            for name, values in test.extras(series, self.m).items():
                extras.setdefault(name, np.full(shape, np.nan))[:, row] = values
        return extras

    def statistics(self, bases: Floats, n: int) -> Floats:
        rows = zip(self.tests, bases.swapaxes(0, 1), strict=True)
        return np.stack([test.from_base(row, n, self.m, self.fitdf) for test, row in rows], 1)

    def seconds(self, n: int, compiled: bool = False) -> float:
        """The nominal cost of one series."""
        return sum(
            family.seconds(n, bases, max(self.lags), compiled)
            for family, (_, bases) in self._families.items()
        )

    @cached_property
    def _families(self) -> dict[Family, tuple[list[int], list[str]]]:
        families: dict[Family, tuple[list[int], list[str]]] = {}
        for row, test in enumerate(self.tests):
            rows, bases = families.setdefault(test.family, ([], []))
            rows.append(row)
            bases.append(test.base)
        return families


@lru_cache(maxsize=16)
def _shuffling_kernel(family: Family) -> Callable[..., Floats] | None:
    from portcal.kernels.statistics import twins

    return twins.shuffled(family)
