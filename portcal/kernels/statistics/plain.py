"""The classical bases of many complete series, and counts of those above thresholds."""

import threading
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from portcal.arrays import Floats, Integers
from portcal.errors import InputError, suggest
from portcal.kernels.noise.normals import State, borrowed_state, fill_normals
from portcal.kernels.runtime.jit import compiled, inner
from portcal.kernels.runtime.lanes import LANES
from portcal.kernels.statistics.bases import Workspace, evaluate, workspace
from portcal.kernels.statistics.counting import Bins, count_lanes
from portcal.stats.portmanteau import BASES

_LONGEST_KEPT = 2_000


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
    n, lags = rows.shape[1], np.asarray(lags)
    if n <= _LONGEST_KEPT and lags.ndim == 1 and lags.dtype.kind in "iu":
        work, cells = _kept(threading.get_ident(), n, tuple(bases), tuple(lags.tolist()))
    else:
        work, cells = prepare(n, bases, lags)
    values = np.empty((len(rows), cells.size))
    _statistics(work, rows, cells.ravel(), values)
    return values.reshape(len(rows), *cells.shape)


@lru_cache(maxsize=32)
def _kept(
    thread: int, n: int, bases: tuple[str, ...], lags: tuple[int, ...]
) -> tuple[Workspace, Integers]:
    """Refits come in small batches, for which a new workspace would cost more than the sums."""
    return prepare(n, bases, lags)


def count_normals(
    work: Workspace, cells: Integers, rng: np.random.Generator, size: int, bins: Bins
) -> None:
    """Count Gaussian series from an SFC64 generator, drawn straight into the lanes."""
    with borrowed_state(rng) as state:
        _add_normals(work, state, size, cells.ravel(), bins.thresholds, bins.counts)


def count_series(work: Workspace, cells: Integers, series: ArrayLike, bins: Bins) -> None:
    _add(work, _as_rows(series), cells.ravel(), bins.thresholds, bins.counts)


def _as_rows(series: ArrayLike) -> Floats:
    """Always one array type, so that nothing is compiled twice."""
    rows = np.require(series, np.float64, ["C", "ALIGNED", "ENSUREARRAY"]).view()
    if rows.ndim != 2:
        raise InputError(f"The series have shape {rows.shape}; give shape (size, n).")
    rows.flags.writeable = False
    return rows


def prepare(
    n: int, bases: Sequence[str], lags: ArrayLike, is_continuous: bool = False
) -> tuple[Workspace, Integers]:
    """A workspace, and where each (base, lag) lies in its values.

    A statistic of discrete data can tie with a threshold, and then stored counts rest on how it
    rounds. So only continuous data take the wrapped transform, which is faster.
    """
    lags = checked_lags(n, bases, lags)
    distinct, max_lag = list(dict.fromkeys(bases)), int(lags.max())
    starts = np.array([distinct.index(base) * max_lag for base in bases], np.int64)
    return workspace(int(n), distinct, max_lag, is_continuous), starts[:, None] + lags - 1


def checked_lags(n: int, bases: Sequence[str], lags: ArrayLike) -> Integers:
    """Kernels check no bounds."""
    lags = np.asarray(lags)
    whole = lags.ndim == 1 and lags.size and lags.dtype.kind in "iu"
    if not (whole and lags.min() >= 1 and lags.max() < n):
        raise InputError(f"The lags are {lags}; give a list of whole numbers from 1 to {n - 1}.")
    for base in bases if len(bases) else [""]:
        if base not in BASES:
            raise InputError(f"Unknown base statistic {base!r}. {suggest(base, BASES)}")
    return lags.astype(np.int64)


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
        count_lanes(work.values, cells, thresholds, counts)


@compiled
def _add_normals(
    work: Workspace, state: State, size: int, cells: Integers, thresholds: Floats, counts: Floats
) -> None:
    for first in range(0, size, LANES):
        used = min(LANES, size - first)
        for lane in range(used):
            fill_normals(state, work.series[: work.n, lane])
        evaluate(work, used)
        count_lanes(work.values, cells, thresholds, counts)


@inner
def _fill_lanes(work: Workspace, series: Floats, first: int) -> int:
    used = min(LANES, len(series) - first)
    for lane in range(used):
        source, target = series[first + lane], work.series[:, lane]
        for t in range(work.n):
            target[t] = source[t]
    return used
