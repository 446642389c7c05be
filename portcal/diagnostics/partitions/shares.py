"""The second pass: each part runs its share of the jobs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import starmap
from typing import Any

import numpy as np

from portcal.arrays import Indices
from portcal.diagnostics.cleaning import Batch, Faults
from portcal.diagnostics.engine import Inspector, Job, run_jobs
from portcal.diagnostics.partitions.parts import Outline, Reader, periods_of
from portcal.diagnostics.progress import Meter
from portcal.diagnostics.request import Request
from portcal.diagnostics.subject import Subject, read_subject
from portcal.errors import PortcalError


@dataclass(frozen=True)
class Share:
    """One part's work. Its jobs have no batches, but for each the positions, n and values seen."""

    positions: Indices  # of the part's series among all
    inspectors: Sequence[Inspector]
    jobs: list[tuple[Job, list[tuple[Indices, int, int]]]] = field(default_factory=list)

    def run_chunk(self, read: Reader, request: Request, chunk: Any) -> dict[str, Any]:
        return self.run(read_subject(read(chunk), request))

    def run(self, subject: Subject) -> dict[str, Any]:
        """The fields of the findings, but for the subject, which holds the data."""
        if len(subject) != len(self.positions):
            raise _changed()
        batch_of = _finder(subject)
        jobs = [
            replace(job, cohort=replace(job.cohort, batches=tuple(starmap(batch_of, batches))))
            for job, batches in self.jobs
        ]
        inspectors = [partial(self._inspect, inspector) for inspector in self.inspectors]
        with Meter(len(subject), visible=False) as meter:
            findings = run_jobs(subject, jobs, inspectors, meter, threads=1)
        findings.outcome.tested = findings.outcome.fit = None  # kept of a series that is alone
        return {name: found for name, found in vars(findings).items() if name != "subject"}

    def _inspect(self, inspector: Inspector, job: Job, tested: Batch) -> dict[str, np.ndarray]:
        """One that looks at a sample of the series must take the same sample in any chunks."""
        return inspector(job, replace(tested, positions=self.positions[tested.positions]))


def shares_of(
    jobs: list[Job], inspectors: Sequence[Inspector], positions: list[Indices]
) -> dict[int, Share]:
    """By the number of the part, for those that have work."""
    shares, owners = [Share(own, inspectors) for own in positions], _Owners(positions)
    for job in jobs:
        bare = replace(job, cohort=replace(job.cohort, batches=()))
        for batch in job.cohort.batches:
            for part, _, places in owners.divide(batch):
                own = shares[part].jobs
                if not own or own[-1][0] is not bare:
                    own.append((bare, []))
                own[-1][1].append((places, batch.n, batch.observed))
    return {part: share for part, share in enumerate(shares) if share.jobs}


def excerpts(subject: Subject, positions: list[Indices]) -> Callable[[int], Subject]:
    """For data in memory: gives one part, with nothing of the others."""
    divided: list[list[tuple[Batch, Indices, Indices]]] = [[] for _ in positions]
    owners, periods = _Owners(positions), periods_of(subject)
    for batch in subject.batches:
        for part, rows, places in owners.divide(batch):
            divided[part].append((batch, rows, places))

    def excerpt(part: int) -> Subject:
        own = positions[part]
        batches = [Batch(places, b.values[rows], b.observed) for b, rows, places in divided[part]]
        names = [subject.faults.name(position) for position in own.tolist()]
        faults = Faults(names.__getitem__, subject.faults.allowed, subject.faults.is_panel)
        outline = Outline((), ("series",), (len(own),), periods=periods[own])
        return Subject(outline, outline, batches, faults, None, [], [])

    return excerpt


class _Owners:
    """For each series: its part, and its place within that."""

    def __init__(self, positions: Sequence[Indices]) -> None:
        self.parts, self.places = np.empty((2, sum(map(len, positions))), np.intp)
        for number, own in enumerate(positions):
            self.parts[own], self.places[own] = number, np.arange(len(own))

    def divide(self, batch: Batch) -> Iterator[tuple[int, Indices, Indices]]:
        """Each part that has some of this batch: which rows, and their places."""
        parts, places = self.parts[batch.positions], self.places[batch.positions]
        order = np.lexsort((places, parts))
        for rows in np.split(order, np.flatnonzero(np.diff(parts[order])) + 1):
            yield int(parts[rows[0]]), rows, places[rows]


def _finder(subject: Subject) -> Callable[[Indices, int, int], Batch]:
    where = np.full((2, len(subject)), -1)
    for number, batch in enumerate(subject.batches):
        where[0, batch.positions] = number
        where[1, batch.positions] = np.arange(len(batch.positions))

    def batch_of(positions: Indices, n: int, observed: int) -> Batch:
        numbers, rows = where[:, positions]
        values = np.empty((len(positions), n))
        for number in np.unique(numbers).tolist():
            source = subject.batches[number] if number >= 0 else None
            if source is None or (source.n, source.observed) != (n, observed):
                raise _changed()
            values[numbers == number] = source.values[rows[numbers == number]]
        return Batch(positions, values, observed)

    return batch_of


def _changed() -> PortcalError:
    return PortcalError(
        "The data changed between their two readings. Store them, or persist() them, first."
    )
