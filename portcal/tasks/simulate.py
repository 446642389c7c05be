"""The simulation task: draw blocks, count them and store them."""

import time
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from portcal.arrays import Floats
from portcal.stats.portmanteau import TESTS
from portcal.storage import blocks as layout
from portcal.storage.blocks import Counts, UnitBlocks
from portcal.study.schema import Lags, lags_at
from portcal.study.units import Block, Unit
from portcal.tasks import user_code
from portcal.tasks.cost import replicate_seconds
from portcal.tasks.pilot import frozen_thresholds
from portcal.tasks.samples import testable_series
from portcal.tasks.worker import Abandoned, Run, check_stream, check_worker, stop_if_abandoned

_SECONDS_BETWEEN_CHECKS = 0.1


def simulate(run: Run, unit: Unit, blocks: Sequence[Block], stream: str) -> float:
    """Returns the CPU seconds spent. Whether the blocks are done is read from the store."""
    started = time.thread_time()
    check_worker(run)
    check_stream(unit.scenario.noise, stream, by_numpy=unit.scenario.version is not None)
    stored = UnitBlocks(run.objects, unit)
    try:
        counter = BlockCounter(unit, frozen_thresholds(stored))
        for block in blocks:
            stored.write(block, counter.count(block))
    except Abandoned:
        pass
    return time.thread_time() - started


class BlockCounter:
    """Counts a unit's blocks. They are a pure function of the unit and the block."""

    def __init__(self, unit: Unit, tails: Floats) -> None:
        self.unit, self.checksum = unit, layout.thresholds_checksum(tails)
        self.bases = {row: TESTS[t].base for row, t in enumerate(unit.tests) if isinstance(t, str)}
        self.thresholds = np.stack([self._row(row, tails[row]) for row in range(len(unit.tests))])

    def _row(self, row: int, tails: Floats) -> Floats:
        """Critical values and then tails, on the scale of the statistic that is computed."""
        unit, test, fitdf = self.unit, self.unit.tests[row], self.unit.scenario.lost_freedom
        if not isinstance(test, str):
            return np.hstack([user_code.critical_values(unit, test), tails])
        own_scale = np.hstack(
            [_critical_values(test, unit.n, unit.lag_rule, fitdf, unit.levels), tails]
        )
        return TESTS[test].to_base(own_scale, unit.n, unit.lags[:, None], fitdf)

    def count(self, block: Block) -> Counts:
        unit = self.unit
        counts = np.zeros(layout.block_shape(unit), np.uint32)
        tested = self._count_into(counts[..., : -layout.EXTRA_COLUMNS], block)
        has_law = ~np.isnan(self.thresholds[..., : len(unit.levels)]).any(axis=-1)
        counts[..., layout.TESTED] = tested * has_law
        counts[..., layout.FAILURES] = block.size - tested
        counts[..., layout.THRESHOLDS_CHECKSUM] = self.checksum
        return counts

    def _count_into(self, counts: Counts, block: Block) -> int:
        from portcal.kernels.statistics.portmanteau import Tally

        unit, rows = self.unit, [*self.bases]
        own = {row: test for row, test in enumerate(unit.tests) if not isinstance(test, str)}
        tally = (
            Tally(unit.n, [*self.bases.values()], unit.lags, self.thresholds[rows])
            if rows
            else None
        )
        if tally and unit.scenario.is_gaussian_noise and not own:
            rng, tested = unit.stream(block.number), block.size
            step = 64 * max(1, round(_SECONDS_BETWEEN_CHECKS / replicate_seconds(unit) / 64))
            for first in range(0, block.size, step):
                stop_if_abandoned()
                tally.add_normals(rng, min(step, block.size - first))
        else:
            tested = 0
            for series in testable_series(unit, block):
                tested += len(series)
                if tally:
                    tally.add(series)
                for row, statistic in own.items():
                    values = user_code.evaluate(unit, statistic, series)
                    counts[row] += (values[..., None] > self.thresholds[row]).sum(0, np.uint32)
        if tally:
            counts[rows] = tally.counts
        return tested


@lru_cache(maxsize=64)
def _critical_values(
    test: str, n: int, lags: Lags, fitdf: int, levels: tuple[float, ...]
) -> Floats:
    return np.array([_at_lag(test, m, fitdf, levels) for m in lags_at(lags, n).tolist()])


@lru_cache(maxsize=2**15)
def _at_lag(test: str, m: int, fitdf: int, levels: tuple[float, ...]) -> Floats:
    """Cached by lag, since a reference law does not depend on n."""
    return TESTS[test].law(m, fitdf).isf(levels)
