"""The first pass: all that planning needs to know of the series, without their values."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from portcal.arrays import Indices, Integers
from portcal.diagnostics.cleaning import Batch, Faults
from portcal.diagnostics.cohorts import Cohort, find_cohorts
from portcal.diagnostics.inputs.panel import Panel
from portcal.diagnostics.inputs.tallies import joined
from portcal.diagnostics.partitions.parts import Outline, Reader, periods_of
from portcal.diagnostics.request import Request
from portcal.diagnostics.subject import Subject, read_subject


@dataclass(frozen=True)
class Survey:
    """Positions count within the part."""

    labels: pd.Index | None  # if the driver cannot know them
    periods: Integers
    cohorts: list[tuple[Cohort, list[tuple[Indices, int, int]]]]  # positions, n, observed
    allows_faults: bool
    reasons: dict[int, str]
    notes: list[str]
    cautions: list[str]


def survey(read: Reader, request: Request, chunk: Any) -> Survey | None:
    data = read(chunk)
    if data is None:
        return None
    subject = read_subject(data, request)
    cohorts = [
        (replace(cohort, batches=()), [(b.positions, b.n, b.observed) for b in cohort.batches])
        for cohort in (find_cohorts(subject, request) if subject.batches else [])
    ]
    labels = None if subject.panel.table is None else subject.panel.labels
    told = subject.faults.allowed, subject.faults.reasons, subject.notes, subject.cautions
    return Survey(labels, periods_of(subject), cohorts, *told)


def outlined(
    found: Sequence[tuple[Survey, Indices]], layout: Panel, request: Request
) -> tuple[Subject, list[Cohort]]:
    """The whole subject and its cohorts, whose values are placeholders that take no memory."""
    found = sorted(found, key=lambda pair: pair[1][0])
    periods = np.zeros(len(layout), np.int64)
    faults = Faults(layout.name, found[0][0].allows_faults, is_panel=True)
    kinds: dict[Any, Cohort] = {}
    members: dict[Any, dict[tuple[int, int], list[Indices]]] = defaultdict(dict)
    for part, positions in found:
        periods[positions] = part.periods
        faults.reasons.update({int(positions[k]): text for k, text in part.reasons.items()})
        for cohort, batches in part.cohorts:
            # With regressors, each series has a model of its own.
            own = None if request.exog is None else int(positions[batches[0][0][0]])
            kind = cohort.reading, cohort.fitdf, own
            kinds.setdefault(kind, cohort)
            for rows, n, observed in batches:
                members[kind].setdefault((n, observed), []).append(positions[rows])
    cohorts = [
        replace(cohort, batches=tuple(_hollow(*pair) for pair in sorted(members[kind].items())))
        for kind, cohort in kinds.items()
    ]
    cohorts.sort(key=lambda cohort: (cohort.batches[0].n, cohort.batches[0].observed))
    fields = {name: getattr(layout, name) for name in ("dims", "shape", "coords", "keys")}
    outline = Outline((), **fields, periods=periods)
    every = [batch for cohort in cohorts for batch in cohort.batches]
    notes = joined(note for part, _ in found for note in part.notes)
    cautions = joined([*layout.cautions, *(text for part, _ in found for text in part.cautions)])
    return Subject(outline, outline, every, faults, None, notes, cautions), cohorts


def _hollow(lengths: tuple[int, int], parts: list[Indices]) -> Batch:
    positions = np.sort(np.concatenate(parts))
    return Batch(positions, np.broadcast_to(np.nan, (len(positions), lengths[0])), lengths[1])
