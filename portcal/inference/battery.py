"""Several tests at several lags, computed together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.stats.portmanteau import Family, Test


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
