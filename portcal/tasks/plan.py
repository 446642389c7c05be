"""What is left to do, read from the store alone. A plan can be inspected before it runs."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

from portcal.storage.blocks import Inventory, block_shape, list_units
from portcal.storage.objects import Objects
from portcal.storage.sums import read_sum
from portcal.study.manifest import Manifest
from portcal.study.units import Block, Budget, Unit
from portcal.tasks.cost import Cost, cost_of, root_seconds
from portcal.tasks.counting.reuse import rows_held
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
    has_thresholds: bool
    partly_counted: frozenset[Block]  # by an earlier edition, in the rows `known`
    known: frozenset[int]

    @cached_property
    def cost(self) -> Cost:
        return cost_of(self.unit)

    @cached_property
    def _cost_of_the_rest(self) -> Cost:
        return cost_of(self.unit, self.known)

    def seconds(self, blocks: Sequence[Block]) -> float:
        """To compute and store these."""
        replicates = sum(block.size for block in blocks)
        seconds = replicates * self.cost.replicate + len(blocks) * self.cost.block
        if cheaper := self.known and sum(b.size for b in self.partly_counted.intersection(blocks)):
            seconds -= cheaper * (self.cost.replicate - self._cost_of_the_rest.replicate)
        return seconds

    @property
    def seconds_to_start(self) -> float:
        return self.cost.start + (0.0 if self.has_thresholds else self.cost.pilot)

    @property
    def seconds_to_total(self) -> float:
        return self.cost.total + self.blocks * self.cost.reading

    @cached_property
    def seconds_left(self) -> float:
        simulating = self.seconds_to_start + self.seconds(self.missing) if self.missing else 0.0
        return simulating + self.seconds_to_total if self.has_work else 0.0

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
        return sum(part.seconds_left for part in self.units) + self.seconds_to_publish

    @cached_property
    def seconds_to_publish(self) -> float:
        if not self.has_work:
            return 0.0
        return root_seconds(self.manifest.study) + sum(p.cost.publishing for p in self.units)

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
    inventory_of = list_units(objects)
    with ThreadPoolExecutor(PARALLEL_READS) as pool:
        parts = pool.map(lambda u: _plan_unit(objects, u, budget, inventory_of), units)
        return Plan(manifest, list(parts))


def _plan_unit(
    objects: Objects, unit: Unit, budget: Budget, inventory_of: Callable[[Unit], Inventory]
) -> UnitPlan:
    inventory, earlier = inventory_of(unit), [(inventory_of(e).blocks, e) for e in unit.earlier]
    counted, fullest = max(earlier, key=lambda pair: len(pair[0]), default=(frozenset(), unit))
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
        has_blocks=bool(inventory.blocks or counted),
        failures=total.failures if total else 0,
        has_thresholds=inventory.has_thresholds,
        partly_counted=counted,
        known=frozenset(rows_held(unit, fullest) if counted else ()),
    )
