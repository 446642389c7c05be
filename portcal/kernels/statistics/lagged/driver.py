"""What the lagged kernels share: the loop over series or shuffles, and its Python side."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.errors import InputError
from portcal.kernels.noise.normals import State, is_sfc64
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import compiled, inner
from portcal.kernels.runtime.lanes import LANES, load, store
from portcal.kernels.statistics.lagged.shuffle import collect, deal
from portcal.kernels.statistics.lagged.sums import lagged_sums
from portcal.kernels.statistics.lagged.whitening import fill, whiten
from portcal.kernels.statistics.lagged.work import Work, new_work
from portcal.stats import shuffles
from portcal.stats.portmanteau import Family
from portcal.stats.portmanteau.lagged import as_components

_MOST_VECTORS = shuffles.LONGEST  # 130 MB an array; NumPy holds one series, and not eight
_MOST_KEPT_VECTORS, _KEPT = 2**15, 8  # for the workspaces that a thread keeps
_NO_STATE = np.zeros(0, np.uint64)


@inner
def _as_it_is(y: Floats, n: int) -> None:
    pass


def driver(finish: Any, start: Any = _as_it_is) -> Any:
    """The compiled loop round `start(y, n)`, on raw series, and `finish(work)`, on whitened ones.

    It writes `out[cell, replicate]`: of the series, or given a state, of shuffles of the first.
    """

    def run(
        work: Work,
        deck: Floats,
        cells: Integers,
        series: Floats,
        state: State,
        size: int,
        out: Floats,
    ) -> None:
        keep_small()
        count, vectors = 0, out.shape[1] // LANES
        for group in range(vectors):
            if group == 0 or len(state) == 0:
                fill(work.y, series, group * LANES)
                start(work.y, work.n)
                store(work.observed, 0, whiten(work.y, work.seen, work.n, work.gaps))
                if work.gaps:
                    lagged_sums(work.seen, work.seen, work.n, work.season, work.m, work.pairs)
            if len(state):
                if group == 0:
                    count = collect(work.y, work.seen, work.n, deck)
                used = min(LANES, size - group * LANES)
                deal(state, deck, count, used, work.y, work.seen, work.n)
            finish(work)
            for i in range(len(cells)):
                store(out, i * vectors + group, load(work.values, cells[i]))

    # The cache goes by these, and watches the sources that the module reaches.
    run.__module__, run.__qualname__ = finish.__module__, f"run{finish.__name__}"
    return compiled(run)


@dataclass(frozen=True)
class Kernel:
    """`scratch(n, m, components, bases)` is the number of spare vectors that it needs."""

    run: Any
    bases: tuple[str, ...]
    scratch: Callable[[int, int, int, Sequence[str]], int]


class Twin:
    """A family on its kernel. Any thread may call it."""

    def __init__(self, family: Family, kernel: Kernel) -> None:
        self._family, self._kernel, self._local = family, kernel, threading.local()

    def evaluate(self, series: Floats, bases: Sequence[str], lags: Integers, fitdf: int) -> Floats:
        """As `Family.evaluate`."""
        x = self._checked(series)
        if (memory := self._memory(x.shape[-1], bases, lags, fitdf)) is None:
            return self._family.evaluate(series, bases, lags, fitdf)
        return self._run(memory, x, _NO_STATE, len(x), len(bases))

    def shuffled(
        self,
        series: Floats,
        rng: np.random.Generator,
        size: int,
        bases: Sequence[str],
        lags: Integers,
        fitdf: int,
    ) -> Floats:
        """The same for `size` shuffles of the observed times of one series, (n,) or (K, n)."""
        x = self._checked(series[None])
        memory = self._memory(x.shape[-1], bases, lags, fitdf)
        if memory is None or not is_sfc64(rng):
            step = max(1, _MOST_VECTORS // series.size)
            sizes = [min(step, size - first) for first in range(0, size, step)] or [0]
            parts = (shuffles.shuffled(series, rng, part) for part in sizes)
            return np.concatenate([self.evaluate(part, bases, lags, fitdf) for part in parts])
        record: Any = rng.bit_generator.state
        values = self._run(memory, x, record["state"]["state"], size, len(bases))
        rng.bit_generator.state = record
        return values

    def _run(self, memory: Any, x: Floats, state: State, size: int, bases: int) -> Floats:
        cells = len(memory[-1])
        out = np.empty((cells, -(-size // LANES) * LANES))
        self._kernel.run(*memory, x, state, size, out)
        return out.T[:size].reshape(size, bases, cells // bases)

    def _checked(self, series: Floats) -> Floats:
        """Always one array type, so that nothing is compiled twice."""
        x = np.ascontiguousarray(as_components(series, self._family.reading))
        x = x.view() if x.flags.aligned else x.copy()
        x.setflags(write=False)
        return x

    def _memory(self, n: int, bases: Sequence[str], lags: Integers, fitdf: int) -> Any:
        kept: dict[Any, Any] = vars(self._local)
        lags = np.asarray(lags)
        key = (n, fitdf, lags.dtype, lags.tobytes(), *bases)
        if memory := kept.get(key):
            return memory
        memory, vectors = self._allocate(int(n), bases, lags, int(fitdf))
        if vectors <= _MOST_KEPT_VECTORS:
            if len(kept) >= _KEPT:
                del kept[next(iter(kept))]
            kept[key] = memory
        return memory

    def _allocate(
        self, n: int, bases: Sequence[str], lags: Integers, fitdf: int
    ) -> tuple[Any, int]:
        """The kernel's first arguments, or None, and their size. Kernels check no bounds."""
        known, reading = self._kernel.bases, self._family.reading
        if not (lags.ndim == 1 and lags.size and lags.dtype.kind in "iu" and lags.min() >= 1):
            raise InputError(f"The lags are {lags}; give a list of whole numbers from 1 up.")
        if not bases or not set(bases) <= set(known):
            raise InputError(f"The bases are {list(bases)}; choose from {', '.join(known)}.")
        allowed = np.array([lags <= self._family.largest_lag(n, base) for base in bases])
        m, k = int((lags * allowed).max()), reading.components
        scratch = self._kernel.scratch(n, m, k, bases)
        vectors = k * n + k * k * m + scratch
        if m == 0 or vectors > _MOST_VECTORS:
            return None, vectors
        work = new_work(reading, n, m, fitdf, [base in bases for base in known], scratch)
        starts = np.array([known.index(base) * m for base in bases])
        cells = np.where(allowed, starts[:, None] + lags.astype(np.int64) - 1, len(known) * m)
        return (work, np.zeros((k, n)), cells.ravel()), vectors
