"""The result of testing series, and what must be told with it."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from portcal.arrays import Flags, Floats, Integers
from portcal.errors import PortcalWarning
from portcal.models.model import Fitted
from portcal.stats.portmanteau import Test


@dataclass
class Outcome:
    """`statistic`, `pvalue` and `level` have the shape (series, test, lag)."""

    tests: tuple[Test, ...]
    m: Integers  # (series, lag)
    n: Integers  # 0 for a series that could not be tested
    fitdf: Integers
    methods: np.ndarray  # the name of each series' method
    statistic: Floats
    pvalue: Floats
    level: Floats  # the test rejects at p-values up to this
    reasons: dict[int, str]  # why a series has no p-value, by position
    notes: list[str]
    cautions: list[PortcalWarning]
    extras: dict[str, Floats] = field(default_factory=dict)  # what tests report, shaped the same
    details: dict[str, Any] = field(default_factory=dict)  # what it takes to repeat the result
    tested: Floats | None = None  # of a single series: after any fit and transform, rescaled
    fit: Fitted | None = None  # of a single series that was fitted here

    @classmethod
    def empty(cls, count: int, tests: tuple[Test, ...], lags: int, **told: Any) -> "Outcome":
        shape = count, len(tests), lags
        whole = np.zeros((count, lags), np.int64), np.zeros(count, np.int64)
        arrays = (np.full(shape, np.nan) for _ in range(3))
        return cls(tests, *whole, whole[1].copy(), np.full(count, "", object), *arrays, **told)

    @property
    def reject(self) -> Flags:
        return self.pvalue <= self.level

    @property
    def lags(self) -> tuple[int, ...]:
        """Those of every series, where they share them."""
        return tuple(self.m.max(axis=0).tolist())

    @property
    def method(self) -> str:
        return ", ".join(sorted(set(self.methods.tolist()) - {""}))

    @property
    def remarks(self) -> list[str]:
        return [*self.notes, *map(str, self.cautions)]

    def caution(self, text: str) -> None:
        self.cautions.append(PortcalWarning(text))

    def warn(self) -> None:
        for caution in self.cautions:
            warnings.warn(caution, stacklevel=3)
