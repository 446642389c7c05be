"""The result of testing series, and what must be told with it."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from portcal.arrays import Flags, Floats, Indices, Integers
from portcal.errors import PortcalWarning
from portcal.models.model import Fitted
from portcal.stats.portmanteau import Test


@dataclass
class Outcome:
    """`statistic`, `pvalue` and `level` have the shape (series, test, lag)."""

    tests: tuple[Test, ...]
    m: Integers  # (series, lag)
    n: Integers  # 0 for a series that could not be tested
    fitdf: Floats  # whole, but for a VECM
    methods: np.ndarray  # the name of each series' method
    statistic: Floats
    pvalue: Floats
    level: Floats  # the test rejects at p-values up to this
    reasons: dict[int, str]  # why a series has no p-value, by position
    notes: list[str]
    cautions: list[PortcalWarning]
    extras: dict[str, Floats] = field(default_factory=dict)  # what tests report, shaped the same
    measures: dict[str, np.ndarray] = field(default_factory=dict)  # by series, from inspectors
    details: dict[str, Any] = field(default_factory=dict)  # what it takes to repeat the result
    tested: Floats | None = None  # of a single series: after any fit and transform, rescaled
    fit: Fitted | None = None  # of a single series that was fitted here

    @classmethod
    def empty(
        cls, count: int, tests: tuple[Test, ...], lags: int, reasons: dict[int, str]
    ) -> "Outcome":
        m, n, fitdf = np.zeros((count, lags), np.int64), np.zeros(count, np.int64), np.zeros(count)
        statistic, pvalue, level = np.full((3, count, len(tests), lags), np.nan)
        methods = np.full(count, "", object)
        return cls(tests, m, n, fitdf, methods, statistic, pvalue, level, reasons, [], [])

    @property
    def reject(self) -> Flags:
        return self.pvalue <= self.level

    @property
    def lags(self) -> tuple[int, ...]:
        """Those of every series, where they share them."""
        return tuple(self.m.max(axis=0).tolist())

    @property
    def fitdfs(self) -> np.ndarray:
        return self.fitdf if (self.fitdf % 1).any() else self.fitdf.astype(np.int64)

    @property
    def lost_freedom(self) -> float:
        """The largest fitdf."""
        return self.fitdfs.max().item()

    @property
    def method(self) -> str:
        return ", ".join(sorted(set(self.methods.tolist()) - {""}))

    @property
    def remarks(self) -> list[str]:
        return [*self.notes, *map(str, self.cautions)]

    def record(self, into: dict[str, Any], positions: Indices, found: dict[str, Any]) -> None:
        """Put arrays by row among `extras` or `measures`, which are NaN for other series."""
        for name, values in found.items():
            if name not in into:
                into[name] = np.full((len(self.n), *values.shape[1:]), np.nan, values.dtype)
            into[name][positions] = values

    def caution(self, text: str) -> None:
        self.cautions.append(PortcalWarning(text))

    def warn(self) -> None:
        for caution in self.cautions:
            warnings.warn(caution, stacklevel=3)
