"""Rows that an earlier edition has counted already, and that need not be computed again."""

from contextlib import suppress

import numpy as np

from portcal.arrays import Floats
from portcal.storage import blocks as layout
from portcal.storage.blocks import Counts, UnitBlocks
from portcal.storage.chunks import Damaged
from portcal.study.rows import MethodRow
from portcal.study.units import Block, Unit


def rows_held(unit: Unit, earlier: Unit) -> dict[int, int]:
    """The position there of each row of which the earlier edition's blocks hold every cell."""
    if earlier.block_size != unit.block_size or not np.isin(unit.lags, earlier.lags).all():
        return {}
    has_tails = not unit.tail_count or unit.tails_key == earlier.tails_key
    return {
        ours: theirs
        for ours, theirs in unit.rows_in(earlier).items()
        if has_tails or isinstance(unit.tests[ours], MethodRow)
    }


class EarlierBlocks:
    def __init__(self, stored: UnitBlocks, tails: Floats) -> None:
        self._unit = unit = stored.unit
        self._sources: list[tuple[UnitBlocks, dict[int, int], int]] = []
        for earlier in unit.earlier:
            source, lags = UnitBlocks(stored.objects, earlier), earlier.lags.searchsorted(unit.lags)
            with suppress(Damaged):
                thresholds = source.read_thresholds()
                rows = {
                    ours: theirs
                    for ours, theirs in rows_held(unit, earlier).items()
                    if np.isnan(tails[ours]).all()
                    or np.array_equal(tails[ours], thresholds[theirs, lags], equal_nan=True)
                }
                if rows:
                    self._sources.append((source, rows, layout.thresholds_checksum(thresholds)))

    def rows(self, block: Block) -> dict[int, Counts]:
        """By position. What is absent or damaged is left out."""
        unit, found = self._unit, dict[int, Counts]()
        for source, rows, checksum in self._sources:
            if rows.keys() <= found.keys():
                continue
            with suppress(Damaged):
                counts = layout.with_tails_of(unit, source.read(block, checksum))
                lags = source.unit.lags.searchsorted(unit.lags)
                found |= {ours: counts[theirs, lags] for ours, theirs in rows.items()}
        return found
