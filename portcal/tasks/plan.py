"""What is left to do, read from the store alone. A plan can be inspected before it runs."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

from portcal.storage.blocks import Inventory, block_shape, list_units
from portcal.storage.objects import Objects
from portcal.storage.sums import read_sum
from portcal.study.manifest import Manifest
from portcal.study.units import Block, Budget, Unit
from portcal.tasks.cost import replicate_seconds
from portcal.tasks.total import meets, stamp_of

PARALLEL_READS = 8  # hides an object store's latency
_BYTES_A_COUNT, _BYTES_A_TOTAL, _BYTES_A_FILE = 1.8, 18, 4096  # after compression


@dataclass(frozen=True)
class UnitPlan:
    unit: Unit
    wanted: int  # replicates; under a precision, as far as is known
    missing: list[Block]
    is_summed: bool  # as the blocks are listed now; a copied store's are summed again
    meets_budget: bool
    has_blocks: bool
    failures: int

    @cached_property
    def replicate_seconds(self) -> float:
        return replicate_seconds(self.unit)

    @cached_property
    def replicates_left(self) -> int:
        return sum(block.size for block in self.missing)

    @property
    def blocks(self) -> int:
        return -(-self.wanted // self.unit.block_size)

    @property
    def has_work(self) -> bool:
        return bool(self.missing) or not self.is_summed

    @property
    def is_finished(self) -> bool:
        return self.meets_budget and not self.missing


@dataclass(frozen=True)
class Plan:
    manifest: Manifest
    units: list[UnitPlan]

    @property
    def has_work(self) -> bool:
        return any(part.has_work for part in self.units)

    @property
    def is_finished(self) -> bool:
        return all(part.is_finished for part in self.units)

    @property
    def blocks(self) -> int:
        return sum(part.blocks for part in self.units)

    @property
    def blocks_left(self) -> int:
        return sum(len(part.missing) for part in self.units)

    @property
    def core_seconds_left(self) -> float:
        return sum(part.replicates_left * part.replicate_seconds for part in self.units)

    @property
    def store_bytes(self) -> int:
        """An estimate for the finished store."""
        size = 0.0
        for part in self.units:
            cells = math.prod(block_shape(part.unit))
            size += part.blocks * max(cells * _BYTES_A_COUNT, _BYTES_A_FILE)
            size += cells * _BYTES_A_TOTAL
        return round(size)

    def refuse_missing_code(self) -> None:
        for part in self.units:
            if part.missing:
                part.unit.refuse_missing_code()


def make_plan(objects: Objects, manifest: Manifest) -> Plan:
    """Costs one listing and one read for each unit, however many blocks there are."""
    units, budget = manifest.units(), Budget.of(manifest.study)
    inventories = list_units(objects, units)
    with ThreadPoolExecutor(PARALLEL_READS) as pool:
        parts = pool.map(lambda u: _plan_unit(objects, u, budget, inventories[u.key]), units)
        return Plan(manifest, list(parts))


def _plan_unit(objects: Objects, unit: Unit, budget: Budget, inventory: Inventory) -> UnitPlan:
    total = read_sum(objects, unit) if inventory.blocks else None
    wanted = budget.first_replicates(unit)
    if total and total.stamp.startswith(stamp_of(budget, "")):
        wanted = total.wanted
    return UnitPlan(
        unit,
        wanted,
        missing=[block for block in unit.blocks(wanted) if block not in inventory.blocks],
        is_summed=total is not None and total.stamp == stamp_of(budget, inventory.stamp),
        meets_budget=meets(total, budget),
        has_blocks=bool(inventory.blocks),
        failures=total.failures if total else 0,
    )
