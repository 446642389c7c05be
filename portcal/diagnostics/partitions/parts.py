"""A panel's parts: the data of each, how to read them, and where its series belong."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from dask.delayed import Delayed

from portcal.arrays import Indices, Integers
from portcal.diagnostics.inputs.panel import Panel
from portcal.diagnostics.request import Request
from portcal.diagnostics.subject import Subject

Reader = Callable[[Any], Any]  # on a worker: a chunk as data to test, or None if it is empty

_LARGEST_PART = 1_000_000  # values; testing holds a few copies of them
_PARTS_A_THREAD = 8  # so that threads finish together, and progress shows
_SMALLEST_PART = 5_000  # values; less is not worth a task


def part_size(values: int, threads: int) -> int:
    return min(max(values // (_PARTS_A_THREAD * threads), _SMALLEST_PART), _LARGEST_PART)


@dataclass(frozen=True)
class Part:
    chunk: Delayed
    read: Reader
    request: Request


@dataclass(frozen=True)
class Split:
    """`arrange` takes the labels found in each part, and gives their positions and the layout."""

    parts: list[Part]
    arrange: Callable[[Sequence[pd.Index | None]], tuple[list[Indices], Panel]]


@dataclass(frozen=True)
class Outline(Panel):
    """A panel without its values or its times."""

    periods: Integers = field(default_factory=lambda: np.zeros(0, np.int64))  # 0 for none

    def __len__(self) -> int:
        return int(np.prod(self.shape))

    def period(self, position: int) -> int | None:
        return int(self.periods[position]) or None


def periods_of(subject: Subject) -> Integers:
    periods = np.zeros(len(subject), np.int64)
    if subject.layout is not subject.panel:
        return periods + (subject.period(0) or 0)
    for block in subject.panel.blocks:
        periods[block.positions] = subject.period(block.positions[0]) or 0
    return periods


def request_for(request: Request, layout: Panel, positions: list[Indices]) -> list[Request]:
    """One for each part, with any `fitdf` by series cut to fit."""
    if isinstance(request.fitdf, int | None):
        return [request] * len(positions)
    fitdf = layout.by_series(request.fitdf, "fitdf")
    return [changed(request, fitdf=fitdf[own]) for own in positions]


def changed(request: Request, **fields: Any) -> Request:
    """Unlike `replace`, this does not settle the request a second time."""
    copied = copy(request)
    vars(copied).update(fields)
    return copied
