"""What a run would cost, without running it."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

from portcal.storage.objects import Folder, Objects
from portcal.study.schema import Study
from portcal.tasks.graph import unit_nodes
from portcal.tasks.plan import make_plan
from portcal.tasks.proposal import propose
from portcal.tasks.worker import Run
from portcal.wording import counted

_PATIENCE = 1.0  # seconds spent on deriving nulls


@dataclass(frozen=True)
class Estimate:
    """The work that a run has left. It prints as `portcal run --dry-run` does.

    Attributes
    ----------
    study
        What the store would hold: the request, merged with what is there. Nulls that would
        take long to derive are stand-ins of the same cost.
    blocks, blocks_left
        Blocks of replicates in all, and those still to compute.
    tasks
        Dask tasks.
    cores
        The cores that `seconds` assumes.
    core_seconds
        CPU time, on one modern core. Under a precision, that of the next round alone.
    store_bytes
        The size of the finished store.
    """

    study: Study
    blocks: int
    blocks_left: int
    tasks: int
    cores: int
    core_seconds: float
    store_bytes: int
    _serial_seconds: float = 0.0  # that more cores cannot shorten

    @property
    def seconds(self) -> float:
        """Time on the clock, without the cluster's start."""
        return max(self.core_seconds / self.cores, self._serial_seconds)

    def __str__(self) -> str:
        study, cores = self.study, counted(self.cores, "core")
        lines = [
            f"Scenarios:       {len(study.scenario):,}",
            f"Lengths:         {len(study.n):,}, from {study.n[0]:,} to {study.n[-1]:,}",
            f"Tests:           {', '.join(study.test_names)}",
            f"Blocks:          {self.blocks_left:,} to compute, of {self.blocks:,}",
            f"Tasks:           {self.tasks:,}",
            f"Estimated time:  {duration(self.seconds)} on {cores}, plus start-up",
            f"Estimated size:  {self.store_bytes / 1e6:,.1f} MB",
        ]
        if study.precision:
            most = 0.25 / study.precision**2
            lines.append(
                f"That is the next round alone. The precision may take {most:,.0f} replicates each."
            )
        return "\n".join(lines)

    __repr__ = __str__


def estimate_run(request: Study, objects: Objects | None, cores: int) -> Estimate:
    """Only reads. Without a store, all the work is left."""
    if objects is None:
        with tempfile.TemporaryDirectory() as empty:
            return estimate_run(request, Folder(Path(empty)), cores)
    plan = make_plan(objects, propose(objects, request, may_lower=True, patience=_PATIENCE)[0])
    tasks = [node.seconds for node in unit_nodes(Run(objects, ""), plan, lambda: cores)]
    return Estimate(
        plan.manifest.study,
        plan.blocks,
        plan.blocks_left,
        len(tasks) + 2 * plan.has_work,  # to publish and to fit
        cores,
        plan.core_seconds_left,
        plan.store_bytes,
        max(tasks, default=0) + plan.seconds_to_publish,
    )


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.{int(seconds < 10 * length)}f} {unit}"
    return f"{seconds:.0f} s"
