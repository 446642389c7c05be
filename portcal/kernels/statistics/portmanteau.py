"""Count the series whose statistics exceed thresholds."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from portcal.arrays import Integers
from portcal.errors import InputError
from portcal.kernels.noise.normals import is_sfc64, standard_normal
from portcal.kernels.runtime.lanes import LANES
from portcal.kernels.statistics.bases import Workspace
from portcal.kernels.statistics.counting import Bins
from portcal.kernels.statistics.plain import (
    base_statistics,
    checked_lags,
    count_normals,
    count_series,
    prepare,
)
from portcal.kernels.statistics.twins import fastest
from portcal.stats.portmanteau import Family
from portcal.stats.portmanteau.classical import Autocorrelations

__all__ = ["Tally", "base_statistics"]

_VALUES_AT_ONCE = 1 << 16


class Tally:
    """Counts the series whose statistics exceed thresholds. Use each in one thread at a time.

    Parameters
    ----------
    n
        The length of the series.
    bases
        The base statistic of each row. One that is named twice is computed once.
    lags
        Each from 1 to n - 1.
    thresholds
        Shape (row, lag, k), in any order. NaN and +inf are never exceeded.
    family, fitdf
        The family of all the bases, by default that of the first nine tests, and its `fitdf`.
    """

    def __init__(
        self,
        n: int,
        bases: Sequence[str],
        lags: ArrayLike,
        thresholds: ArrayLike,
        family: Family | None = None,
        fitdf: int = 0,
    ):
        family, lags = family or Autocorrelations(), np.asarray(lags)
        self._is_plain = family == Autocorrelations()
        if self._is_plain:
            checked_lags(n, bases, lags)
        limits = np.asarray(thresholds, np.float64)
        if limits.shape[:-1] != (len(bases), len(lags)):
            raise InputError(
                f"The thresholds have shape {limits.shape}. "
                f"Give {len(bases)} rows by {len(lags)} lags by any number of thresholds."
            )
        self._bins, self._evaluate = Bins(limits), fastest(family)
        self._arguments = list(bases), lags, fitdf
        dimension = family.reading.dimension
        self._shape = (dimension, n) if dimension else (n,)
        self._values = family.reading.components * n
        self._step = LANES * max(1, _VALUES_AT_ONCE // (LANES * self._values))

    @cached_property
    def _given(self) -> tuple[Workspace, Integers]:
        return prepare(self._values, *self._arguments[:2])

    @cached_property
    def _gaussian(self) -> tuple[Workspace, Integers]:
        return prepare(self._values, *self._arguments[:2], is_continuous=True)

    @property
    def counts(self) -> Integers:
        """How many series so far had statistic > threshold, with the shape of the thresholds."""
        return self._bins.totals()

    def add(self, series: ArrayLike) -> None:
        """Count series (size, n) or (size, K, n). A statistic that is NaN exceeds nothing."""
        rows = np.asarray(series, float)
        if rows.shape[-1:] != self._shape[-1:]:
            raise InputError(f"The series have length {rows.shape[-1]}; give {self._shape[-1]}.")
        if self._is_plain:
            count_series(*self._given, rows, self._bins)
        elif len(rows):
            self._bins.add(self._evaluate(rows, *self._arguments))

    def add_normals(self, rng: np.random.Generator, size: int) -> None:
        """The same as `add` of `rng.standard_normal`, faster and in constant memory."""
        if self._is_plain and is_sfc64(rng):
            count_normals(*self._gaussian, rng, size, self._bins)
            return
        for first in range(0, size, self._step):
            normals = standard_normal(rng, min(self._step, size - first), self._values)
            self.add(normals.reshape(-1, *self._shape))
