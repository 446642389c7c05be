"""The counts of a block: a pure function of the unit, the block and the frozen thresholds."""

from collections.abc import Mapping

import numpy as np

from portcal.arrays import Floats
from portcal.inference.battery import Battery
from portcal.storage import blocks as layout
from portcal.storage.blocks import Counts
from portcal.study.units import Block, Unit
from portcal.tasks.counting import user_code
from portcal.tasks.counting.counters import AgainstOwnLaws, AgainstThresholds, ByPValues, Counter
from portcal.tasks.counting.rows import batteries, rows_of
from portcal.tasks.counting.samples import Sampler
from portcal.tasks.worker import stop_if_abandoned

_VALUES_BETWEEN_CHECKS = 2**21  # of whether the task is still wanted


class BlockCounter:
    def __init__(self, unit: Unit, tails: Floats) -> None:
        self.unit, self.checksum = unit, layout.thresholds_checksum(tails)
        self._rows, self._sampler, self._tails = rows_of(unit), Sampler(unit), tails
        self._groups: dict[frozenset[int], list[tuple[list[int], Battery, Floats]]] = {}

    def _thresholds(self, battery: Battery, tails: Floats) -> Floats:
        """Critical values and then tails, on the scale of the statistics that are computed."""
        n, lags, fitdf, rows = self.unit.tested_length, battery.m, battery.fitdf, []
        for test, own in zip(battery.tests, tails[:, : len(lags)], strict=True):
            critical = test.critical_values(np.array(self.unit.levels), n, lags, fitdf)
            rows.append(test.to_base(np.hstack([critical, own]), n, lags[:, None], fitdf))
        return np.stack(rows)

    def count(self, block: Block, known: Mapping[int, Counts] | None = None) -> Counts:
        """`known` holds, by position, the rows that are counted already."""
        known = known or {}
        counts = np.zeros(layout.block_shape(self.unit), np.uint32)
        if len(known) < len(self._rows):
            with user_code.blamed_on(self.unit):
                self._count_into(counts, block, frozenset(known))
        for position, row in known.items():
            counts[position] = row
        counts[..., layout.THRESHOLDS_CHECKSUM] = self.checksum
        return counts

    def _count_into(self, counts: Counts, block: Block, known: frozenset[int]) -> None:
        unit, rows = self.unit, [row for row in self._rows if row.position not in known]
        if known not in self._groups:
            self._groups[known] = [
                (positions, battery, self._thresholds(battery, self._tails[positions]))
                for positions, battery in batteries(rows)
            ]
        counters: list[Counter] = [
            (AgainstOwnLaws if AgainstOwnLaws.is_needed(unit, battery) else AgainstThresholds)(
                unit, positions, battery, thresholds
            )
            for positions, battery, thresholds in self._groups[known]
        ]
        counters += [ByPValues(row, block) for row in rows if row.method]
        tested = self._feed(counters, block)
        for counter in counters:
            found = counter.counts()
            counts[counter.positions, : found.shape[1], : found.shape[2]] = found
            counts[counter.positions, : found.shape[1], layout.TESTED] = counter.tested
        for positions, battery, thresholds in self._groups[known]:
            has_law = ~np.isnan(thresholds[..., : len(unit.levels)]).any(axis=-1)
            counts[positions, : len(battery.lags), layout.TESTED] *= has_law
        counts[..., layout.FAILURES] = block.size - tested

    def _feed(self, counters: list[Counter], block: Block) -> int:
        """Returns the number of series that did not fail."""
        unit, only = self.unit, counters[0] if len(counters) == 1 else None
        stream, start = unit.start_of(block)
        is_plain = isinstance(only, AgainstThresholds) and only.is_plain
        if is_plain and unit.scenario.is_gaussian_noise and not start:
            rng, step = unit.stream(stream), 64 * max(1, _VALUES_BETWEEN_CHECKS // (64 * unit.n))
            for first in range(0, block.size, step):
                stop_if_abandoned()
                only.add_normals(rng, min(step, block.size - first))  # type: ignore[union-attr]
            return block.size
        tested = 0
        for samples in self._sampler.samples(block):
            tested += len(samples)
            for counter in counters:
                counter.add(samples)
        return tested
