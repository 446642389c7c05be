"""Counts above thresholds. Here the lanes hold thresholds, and all meet one statistic."""

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.kernels.runtime.jit import compiled, inner
from portcal.kernels.runtime.lanes import LANES, aligned_zeros, load, store
from portcal.kernels.statistics.intrinsics import tick


class Bins:
    """Thresholds of shape (base, lag, k) and their counts, padded to whole vectors."""

    def __init__(self, thresholds: Floats) -> None:
        self._shape = bases, lags, k = thresholds.shape
        self.thresholds = aligned_zeros(bases * lags, -(-k // LANES))
        self.counts = aligned_zeros(*self.thresholds.shape[:-1])  # the bits of int64
        self._unpadded(self.thresholds)[...] = thresholds

    def totals(self) -> Integers:
        return self._unpadded(self.counts).view(np.int64).copy()

    def add(self, values: Floats) -> None:
        """Statistics of shape (size, base, lag)."""
        by_cell = values.reshape(len(values), len(self.thresholds)).T
        _count_rows(np.require(by_cell, float, ["C", "A", "W"]), self.thresholds, self.counts)

    def _unpadded(self, array: np.ndarray) -> np.ndarray:
        return array.reshape(*self._shape[:2], array.shape[1] * LANES)[..., : self._shape[2]]


@compiled
def _count_rows(values: Floats, thresholds: Floats, counts: Floats) -> None:
    vectors = thresholds.shape[1]
    for cell in range(len(values)):
        for row in range(cell * vectors, (cell + 1) * vectors):
            limits, total = load(thresholds, row), load(counts, row)
            for replicate in range(values.shape[1]):
                total = tick(total, values[cell, replicate] > limits)
            store(counts, row, total)


@inner
def count_lanes(values: Floats, cells: Integers, thresholds: Floats, counts: Floats) -> None:
    """The eight replicates in these rows of `values`."""
    vectors = thresholds.shape[1]
    for i in range(len(cells)):
        cell = np.uint64(cells[i])
        for row in range(i * vectors, (i + 1) * vectors):
            limits, total = load(thresholds, row), load(counts, row)
            for lane in range(LANES):
                total = tick(total, values[cell, lane] > limits)
            store(counts, row, total)
