"""The sum of each unit's blocks, under `sums/`: a cache that spares reading every block."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from portcal.storage import chunks
from portcal.storage.blocks import FAILURES, block_shape, unit_folder, with_tails_of
from portcal.storage.objects import Objects
from portcal.storage.reading import read_each
from portcal.study.units import Block, Unit


@dataclass(frozen=True)
class UnitSum:
    """`blocks` added up. `wanted` replicates meet the budget, as far as these counts tell."""

    counts: NDArray[np.int64]
    thresholds: NDArray[np.float64]
    blocks: tuple[Block, ...]
    wanted: int
    stamp: str  # of the budget and the listing that were summed

    @property
    def replicates(self) -> int:
        return sum(block.size for block in self.blocks)

    @property
    def failures(self) -> int:
        return int(self.counts[0, 0, FAILURES])

    @property
    def is_complete(self) -> bool:
        return self.replicates == self.wanted


def sum_key(unit: Unit) -> str:
    return f"sums/{unit_folder(unit)}"


def write_sum(objects: Objects, unit: Unit, total: UnitSum) -> None:
    header = json.dumps({"blocks": total.blocks, "wanted": total.wanted, "stamp": total.stamp})
    body = total.counts.astype("<i8").tobytes() + total.thresholds.astype("<f8").tobytes()
    objects.put(sum_key(unit), chunks.pack(header.encode() + b"\n" + body))


def read_sums(objects: Objects, units: Sequence[Unit]) -> Iterator[UnitSum | None]:
    return read_each(objects, lambda unit: read_sum(objects, unit), units)


def read_fullest_sums(objects: Objects, units: Sequence[Unit]) -> Iterator[UnitSum | None]:
    """Until a unit's new edition is counted, an earlier one shows the cells that it has."""

    def fullest(unit: Unit) -> UnitSum | None:
        best = read_sum(objects, unit)
        for earlier in () if best and best.is_complete else unit.earlier:
            total = read_sum(objects, earlier)
            if total and total.replicates > (best.replicates if best else 0):
                best = _as_sum_of(unit, earlier, total)
        return best

    return read_each(objects, fullest, units)


def _as_sum_of(unit: Unit, earlier: Unit, total: UnitSum) -> UnitSum:
    counts = np.zeros(block_shape(unit), np.int64)
    thresholds = np.full((*counts.shape[:2], unit.tail_count), np.nan)
    _, lags, their_lags = np.intersect1d(unit.lags, earlier.lags, return_indices=True)
    theirs = with_tails_of(unit, total.counts)
    for row, their_row in unit.rows_in(earlier).items():
        counts[row, lags] = theirs[their_row, their_lags]
        if unit.tail_count == earlier.tail_count:
            thresholds[row, lags] = total.thresholds[their_row, their_lags]
    counts[..., FAILURES] = total.failures
    return replace(total, counts=counts, thresholds=thresholds)


def read_sum(objects: Objects, unit: Unit) -> UnitSum | None:
    """None if it is absent or damaged; either way the blocks are summed again."""
    data = objects.get(sum_key(unit))
    if data is None:
        return None
    shape = block_shape(unit)
    try:
        line, body = chunks.unpack(data).split(b"\n", 1)
        header = json.loads(line)
        counts = np.frombuffer(body, "<i8", np.prod(shape)).reshape(shape)
        thresholds = np.frombuffer(body[counts.nbytes :], "<f8")
        return UnitSum(
            counts,
            thresholds.reshape(*shape[:2], unit.tail_count),
            tuple(map(Block._make, header["blocks"])),
            header["wanted"],
            header["stamp"],
        )
    except (chunks.Damaged, ValueError, KeyError):
        return None
