"""Base statistics of many series, and counts of those above thresholds."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from portcal.arrays import Floats, Integers
from portcal.errors import InputError, suggest
from portcal.kernels.noise.normals import State, borrowed_state, fill_normals, is_sfc64
from portcal.kernels.runtime.jit import compiled, inner
from portcal.kernels.runtime.lanes import LANES, aligned_zeros, load, select, spread, store
from portcal.kernels.statistics.bases import Workspace, evaluate, workspace
from portcal.stats.portmanteau import BASES

_NORMALS_AT_ONCE = 1 << 17


def base_statistics(series: ArrayLike, bases: Sequence[str], lags: ArrayLike) -> Floats:
    """The compiled twin of `portcal.stats.portmanteau.base_statistics`.

    Parameters
    ----------
    series
        Shape (size, n). A series that is constant or not finite gives NaN.
    bases
        Names of base statistics.
    lags
        Each from 1 to n - 1.

    Returns
    -------
    Shape (size, base, lag).
    """
    rows = _as_rows(series)
    work, cells = _prepare(rows.shape[1], bases, lags)
    values = np.empty((len(rows), cells.size))
    _statistics(work, rows, cells.ravel(), values)
    return values.reshape(len(rows), *cells.shape)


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
    """

    def __init__(self, n: int, bases: Sequence[str], lags: ArrayLike, thresholds: ArrayLike):
        self._work, cells = _prepare(n, bases, lags)
        limits = np.asarray(thresholds, np.float64)
        if limits.shape[:-1] != cells.shape:
            raise InputError(
                f"The thresholds have shape {limits.shape}. "
                f"Give {len(bases)} rows by {cells.shape[1]} lags by any number of thresholds."
            )
        self._shape, self._cells = limits.shape, cells.ravel()
        vectors = -(-limits.shape[-1] // LANES)
        self._thresholds = aligned_zeros(cells.size, vectors)
        self._counts = aligned_zeros(cells.size, vectors)  # whole numbers, exact to 2^53
        self._unpadded(self._thresholds)[...] = limits

    @property
    def counts(self) -> Integers:
        """How many series so far had statistic > threshold, with the shape of the thresholds."""
        return self._unpadded(self._counts).astype(np.int64)

    def add(self, series: ArrayLike) -> None:
        """Count series of shape (size, n). One that is constant or not finite exceeds nothing."""
        rows = _as_rows(series)
        if rows.shape[1] != self._work.n:
            raise InputError(f"The series have length {rows.shape[1]}; give {self._work.n}.")
        _add(self._work, rows, self._cells, self._thresholds, self._counts)

    def add_normals(self, rng: np.random.Generator, size: int) -> None:
        """The same as `add(rng.standard_normal((size, n)))`, faster and in constant memory."""
        if is_sfc64(rng):
            with borrowed_state(rng) as state:
                _add_normals(self._work, state, size, self._cells, self._thresholds, self._counts)
            return
        step = LANES * max(1, _NORMALS_AT_ONCE // (LANES * self._work.n))
        for first in range(0, size, step):
            self.add(rng.standard_normal((min(step, size - first), self._work.n)))

    def _unpadded(self, array: np.ndarray) -> np.ndarray:
        return array.reshape(*self._shape[:2], array.shape[1] * LANES)[..., : self._shape[2]]


def _as_rows(series: ArrayLike) -> Floats:
    """Always one array type, so that nothing is compiled twice."""
    rows = np.require(series, np.float64, ["C", "ALIGNED", "ENSUREARRAY"]).view()
    if rows.ndim != 2:
        raise InputError(f"The series have shape {rows.shape}; give shape (size, n).")
    rows.flags.writeable = False
    return rows


def _prepare(n: int, bases: Sequence[str], lags: ArrayLike) -> tuple[Workspace, Integers]:
    """A workspace, and where each (base, lag) lies in its values. Kernels check no bounds."""
    lags = np.asarray(lags)
    whole = lags.ndim == 1 and lags.size and lags.dtype.kind in "iu"
    if not (whole and lags.min() >= 1 and lags.max() < n):
        raise InputError(f"The lags are {lags}; give a list of whole numbers from 1 to {n - 1}.")
    for base in bases if len(bases) else [""]:
        if base not in BASES:
            raise InputError(f"Unknown base statistic {base!r}. {suggest(base, BASES)}")
    distinct, max_lag = list(dict.fromkeys(bases)), int(lags.max())
    starts = np.array([distinct.index(base) * max_lag for base in bases], np.int64)
    return workspace(int(n), distinct, max_lag), starts[:, None] + lags.astype(np.int64) - 1


@compiled
def _statistics(work: Workspace, series: Floats, cells: Integers, out: Floats) -> None:
    for first in range(0, len(series), LANES):
        used = _fill_lanes(work, series, first)
        evaluate(work, used)
        for lane in range(used):
            for i in range(len(cells)):
                out[first + lane, i] = work.values[cells[i], lane]


@compiled
def _add(
    work: Workspace, series: Floats, cells: Integers, thresholds: Floats, counts: Floats
) -> None:
    for first in range(0, len(series), LANES):
        evaluate(work, _fill_lanes(work, series, first))
        _count(work.values, cells, thresholds, counts)


@compiled
def _add_normals(
    work: Workspace, state: State, size: int, cells: Integers, thresholds: Floats, counts: Floats
) -> None:
    for first in range(0, size, LANES):
        used = min(LANES, size - first)
        for lane in range(used):
            fill_normals(state, work.series[: work.n, lane])
        evaluate(work, used)
        _count(work.values, cells, thresholds, counts)


@inner
def _fill_lanes(work: Workspace, series: Floats, first: int) -> int:
    used = min(LANES, len(series) - first)
    for lane in range(used):
        source, target = series[first + lane], work.series[:, lane]
        for t in range(work.n):
            target[t] = source[t]
    return used


@inner
def _count(values: Floats, cells: Integers, thresholds: Floats, counts: Floats) -> None:
    """Here the lanes hold thresholds, and each replicate's statistic is spread across them."""
    vectors = thresholds.shape[1]
    for i in range(len(cells)):
        statistics = load(values, cells[i])
        for row in range(i * vectors, (i + 1) * vectors):
            limits, total = load(thresholds, row), load(counts, row)
            for lane in range(LANES):
                total = select(spread(statistics, lane) > limits, total + 1.0, total)
            store(counts, row, total)
