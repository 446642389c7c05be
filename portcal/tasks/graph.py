"""A plan as a graph: simulate -> total -> publish -> fit.

Nodes are made on demand, so that neither the driver nor the scheduler holds a large plan at once.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from portcal.study.units import Budget, Unit
from portcal.tasks.fit import fit_task
from portcal.tasks.plan import Plan
from portcal.tasks.publish import publish_task
from portcal.tasks.simulate import simulate
from portcal.tasks.total import total_unit
from portcal.tasks.worker import Run

USUAL_TASK = 1.0  # seconds
_TAPER = 5  # the last tasks are this much shorter; more would swamp a large cluster's scheduler
TASK_SECONDS_A_THREAD = 0.02  # several times what a task costs the scheduler


@dataclass(frozen=True)
class Node:
    """A task. Besides simulations, a unit has one `total`, which runs after them."""

    kind: str
    call: Callable[..., Any]
    unit: Unit | None = None
    seconds: float = 0.0
    replicates: int = 0


def unit_nodes(run: Run, plan: Plan, threads: Callable[[], int]) -> Iterator[Node]:
    """Tasks of similar cost: longer on a large cluster, and shorter as the end nears."""
    manifest, left = plan.manifest, plan.core_seconds_left
    budget = Budget.of(manifest.study)
    # Dearest first, so that the run ends on cheap blocks and no core waits long for the last.
    for part in sorted(plan.units, key=lambda p: -p.cost.replicate * p.unit.block_size):
        unit, first = part.unit, 0
        while first < len(part.missing):
            longest = max(USUAL_TASK, threads() * TASK_SECONDS_A_THREAD)
            target = min(longest, max(longest / _TAPER, left / (4 * threads())))
            count = max(1, round(target / part.seconds([part.missing[first]])))
            blocks = part.missing[first : first + count]
            replicates = sum(block.size for block in blocks)
            seconds = part.seconds(blocks) + (0.0 if first else part.seconds_to_start)
            call = partial(simulate, run, unit, blocks, manifest.streams[unit.scenario.noise])
            yield Node("simulate", call, unit, seconds, replicates)
            first, left = first + len(blocks), left - seconds
        if part.has_work:
            yield Node("total", partial(total_unit, run, unit, budget), unit, part.seconds_to_total)
            left -= part.seconds_to_total


def publish_node(run: Run, plan: Plan, unfinished: Sequence[Unit] | None = None) -> Node:
    """The last one, or with `unfinished` a checkpoint, which is no part of the plan's work."""
    call = partial(publish_task, run, unfinished or (), Budget.of(plan.manifest.study))
    return Node("publish", call, seconds=plan.seconds_to_publish if unfinished is None else 0.0)


def fit_node(run: Run) -> Node:
    return Node("fit", partial(fit_task, run))
