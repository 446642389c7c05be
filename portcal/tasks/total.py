"""The totalling task: add up a unit's blocks, and decide whether its budget is met."""

import contextlib
import math

import numpy as np
from numpy.typing import NDArray

from portcal.storage.blocks import (
    TESTED,
    THRESHOLDS_CHECKSUM,
    Counts,
    UnitBlocks,
    block_shape,
    thresholds_checksum,
)
from portcal.storage.chunks import Damaged
from portcal.storage.files import mend
from portcal.storage.reading import read_each
from portcal.storage.sums import UnitSum, read_sum, write_sum
from portcal.study.units import Block, Budget, Unit
from portcal.tasks.counting.pilot import frozen_thresholds
from portcal.tasks.worker import Abandoned, Run, check_worker, stop_if_abandoned

_Z = 1.959964  # of the 95% Wilson interval, whose half-width over _Z stands for the standard error
_FASTEST_GROWTH = 64  # a rate from few replicates is too rough to plan far ahead on


def stamp_of(budget: Budget, listing: str) -> str:
    return f"{budget.replicates} {budget.precision} {list(budget.alpha)} {listing}"


def meets(total: UnitSum | None, budget: Budget) -> bool:
    return total is not None and total.is_complete and total.stamp.startswith(stamp_of(budget, ""))


def total_unit(run: Run, unit: Unit, budget: Budget, *_after: object) -> list[str]:
    """Store the unit's sum. Damaged blocks are set aside, to be computed again, and named."""
    check_worker(run)
    stored = UnitBlocks(run.objects, unit)
    with contextlib.suppress(Abandoned):
        total, damage = add_up(stored, budget)
        # A sum taken while blocks still arrived must not replace the final one.
        if total.is_complete or damage or not _is_current(stored, budget):
            mend(run.objects, stored.metadata_files({block.size for block in total.blocks}))
            write_sum(run.objects, unit, total)
        return damage
    return []


def _is_current(stored: UnitBlocks, budget: Budget) -> bool:
    total = read_sum(stored.objects, stored.unit)
    return total is not None and total.stamp == stamp_of(budget, stored.inventory().stamp)


def add_up(stored: UnitBlocks, budget: Budget) -> tuple[UnitSum, list[str]]:
    """Under a precision, the sum is the shortest run of first blocks that reaches it.

    So it does not depend on how many more blocks happened to be computed.
    """
    unit, thresholds = stored.unit, frozen_thresholds(stored)
    inventory, checksum = stored.inventory(), thresholds_checksum(thresholds)
    least = wanted = budget.first_replicates(unit)
    counts = np.zeros(block_shape(unit), np.int64)
    added: list[Block] = []
    damage: list[str] = []
    replicates = len(inventory.blocks) * unit.block_size if budget.precision else least
    blocks = unit.blocks(replicates)

    def read(block: Block) -> Counts | Damaged | None:
        try:
            return stored.read(block, checksum) if block in inventory.blocks else None
        except Damaged as error:
            return error

    for block, values in zip(blocks, read_each(stored.objects, read, blocks), strict=True):
        stop_if_abandoned()
        if isinstance(values, Damaged):
            damage.append(str(values))
            stored.set_aside(stored.keys(block))
            values = None
        if values is not None:
            counts += values
            added.append(block)
        if budget.precision:
            if values is None:
                break
            if len(added) % unit.blocks_a_step:
                continue
            wanted = max(least, _wanted(unit, budget, counts, len(added) * unit.block_size))
            if wanted == len(added) * unit.block_size:
                break
    counts[..., THRESHOLDS_CHECKSUM] = 0
    stamp = stamp_of(budget, inventory.stamp)
    return UnitSum(counts, thresholds, tuple(added), wanted, stamp), damage


def _wanted(unit: Unit, budget: Budget, counts: NDArray[np.int64], replicates: int) -> int:
    """`replicates` if they reach the precision; otherwise a guess at how many will."""
    cells = counts[counts[..., TESTED] > 0]
    if not len(cells):
        return replicates
    # Cells that few series reach, such as the longest lags with gaps, would never be done.
    cells = cells[2 * cells[:, TESTED] >= cells[:, TESTED].max()]
    tested = cells[:, [TESTED]].astype(float)
    rate = cells[:, [unit.levels.index(level) for level in budget.alpha]] / tested
    variance = rate * (1 - rate) / tested
    wilson = np.sqrt(variance + (_Z / (2 * tested)) ** 2) / (1 + _Z**2 / tested)
    error = float(np.maximum(wilson, np.sqrt(variance)).max())
    if error <= (budget.precision or math.inf):
        return replicates
    growth = min((error / (budget.precision or math.inf)) ** 2, _FASTEST_GROWTH)
    step = unit.blocks_a_step * unit.block_size
    return math.ceil(replicates * growth / step) * step
