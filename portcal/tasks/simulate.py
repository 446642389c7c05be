"""The simulation task: draw blocks, count them and store them."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from portcal.arrays import Floats
from portcal.stats.portmanteau import Test
from portcal.stats.portmanteau.classical import Autocorrelations
from portcal.storage import blocks as layout
from portcal.storage.blocks import Counts, UnitBlocks
from portcal.study.units import Block, Unit
from portcal.tasks import user_code
from portcal.tasks.cost import replicate_seconds
from portcal.tasks.pilot import frozen_thresholds
from portcal.tasks.samples import battery_of, testable_series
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
        self.battery = battery_of(unit)
        with user_code.blamed_on(unit):
            self.thresholds = np.stack([*map(self._row, self.battery.tests, tails)])

    def _row(self, test: Test, tails: Floats) -> Floats:
        """Critical values and then tails, on the scale of the statistic that is computed."""
        unit, fitdf = self.unit, self.battery.fitdf
        critical = test.critical_values(np.array(unit.levels), unit.n, unit.lags, fitdf)
        return test.to_base(np.hstack([critical, tails]), unit.n, unit.lags[:, None], fitdf)

    def count(self, block: Block) -> Counts:
        unit = self.unit
        counts = np.zeros(layout.block_shape(unit), np.uint32)
        with user_code.blamed_on(unit):
            tested = self._count_into(counts[..., : -layout.EXTRA_COLUMNS], block)
        has_law = ~np.isnan(self.thresholds[..., : len(unit.levels)]).any(axis=-1)
        counts[..., layout.TESTED] = tested * has_law
        counts[..., layout.FAILURES] = block.size - tested
        counts[..., layout.THRESHOLDS_CHECKSUM] = self.checksum
        return counts

    def _count_into(self, counts: Counts, block: Block) -> int:
        from portcal.kernels.statistics.portmanteau import Tally

        unit, tests = self.unit, self.battery.tests
        rows = [row for row, test in enumerate(tests) if test.family == Autocorrelations()]
        others = [row for row in range(len(tests)) if row not in rows]
        rest = replace(self.battery, tests=tuple(tests[row] for row in others))
        bases = [tests[row].base for row in rows]
        tally = Tally(unit.n, bases, unit.lags, self.thresholds[rows]) if rows else None
        if tally and unit.scenario.is_gaussian_noise and not others:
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
                if others:
                    values = rest.bases(series, compiled=True)[..., None]
                    counts[others] += (values > self.thresholds[others]).sum(0, np.uint32)
        if tally:
            counts[rows] = tally.counts
        return tested
