"""Make series safe to test: no infinities, no constants, no extreme scale or offset."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from portcal.arrays import Flags, Floats, Indices
from portcal.diagnostics.inputs.panel import Group
from portcal.diagnostics.inputs.tallies import Tally
from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES
from portcal.options import option
from portcal.stats.transforms import demeaned
from portcal.wording import counted

Namer = Callable[[int], str]  # a series' position -> the subject of a sentence about it

_ROUNDING = 4 * np.finfo(float).eps
_VALUES_IN_CACHE = 100_000


@dataclass(frozen=True)
class Batch:
    """Series of one length that start and end with a value, and their positions among all."""

    positions: Indices
    values: Floats  # (series, n), or (1, K, n) for a vector process
    observed: int  # values in each: fewer than n if they have gaps

    @property
    def n(self) -> int:
        return self.values.shape[-1]

    @property
    def has_gaps(self) -> bool:
        return self.observed < self.n

    def select(self, rows: Flags | Indices | slice) -> Self:
        return replace(self, positions=self.positions[rows], values=self.values[rows])

    def blocks(self, most: int = _VALUES_IN_CACHE) -> Iterator[Self]:
        """Parts small enough that several passes over one stay in the processor's cache."""
        rows = max(1, min(_VALUES_IN_CACHE // self.n, most))
        for first in range(0, len(self.positions), rows):
            yield self.select(slice(first, first + rows))


@dataclass
class Faults:
    """Why series cannot be tested. The first fault is an error, unless the caller allows them."""

    name: Namer
    allowed: bool = False
    is_panel: bool = False
    reasons: dict[int, str] = field(default_factory=dict)  # by position

    def add(self, position: int, reason: str) -> None:
        """`reason` completes a sentence about the series."""
        text = f"{self.name(position)} {reason}"
        if not self.allowed:
            rest = f" To test the others, pass {option('errors', 'nan')}." if self.is_panel else ""
            raise InputError(text + rest)
        self.reasons.setdefault(int(position), text)

    def without(self, batch: Batch, bad: Flags, reason: Callable[[int], str]) -> Batch:
        """The batch less its `bad` rows, given the reason for a row."""
        if not bad.any():
            return batch
        for row in np.flatnonzero(bad).tolist():
            self.add(batch.positions[row], reason(row))
        return batch.select(~bad)


def clean(groups: Iterable[Group], missing: str, faults: Faults, notes: list[str]) -> list[Batch]:
    """The series that can be tested, without the missing values at their ends."""
    batches: list[Batch] = []
    cuts: dict[str, Counter[str]] = {}
    for group in groups:
        whole = Batch(group.positions, group.values, group.values.shape[1])
        finite = np.isfinite(group.values)
        batches += [whole] if finite.all() else _trimmed(whole, missing, faults, cuts)
    for what, cut in cuts.items():
        series = cut["series"] if faults.is_panel else None
        notes.append(Tally(what, "missing value", cut["values"], series))
    checked = (varying(_long_enough(batch, faults), faults) for batch in batches)
    return [batch for batch in checked if len(batch.positions)]


def kept_times(series: Floats, missing: str) -> Indices:
    """Where the values that `clean` keeps stand in a series."""
    present = np.flatnonzero(~np.isnan(series))
    return present if missing == "drop" else np.arange(present[0], present[-1] + 1)


def _trimmed(
    batch: Batch, missing: str, faults: Faults, cuts: dict[str, Counter[str]]
) -> list[Batch]:
    infinite = np.isinf(batch.values)
    batch = faults.without(
        batch,
        np.any(infinite, axis=1),
        lambda row: f"is infinite at position {infinite[row].argmax()}. Correct it, or use NaN.",
    )
    present = ~np.isnan(batch.values)
    counts, starts, tails = present.sum(1), present.argmax(1), present[:, ::-1].argmax(1)
    gaps = np.where(counts < SHORTEST_SERIES, 0, batch.n - counts - starts - tails)
    usable = np.ones(len(counts), bool)
    if missing == "refuse":
        usable = gaps == 0
        faults.without(
            batch,
            ~usable,
            lambda row: (
                f"has {counted(gaps[row], 'missing value')} inside it, the first at position "
                f"{starts[row] + present[row, starts[row] :].argmin()}. Pass "
                f"{option('missing', 'pairwise')} to keep the other values in their places; drop "
                "closes the gaps, which shifts any seasons."
            ),
        )
    inside = (
        f"Dropped {{}} inside {{}}, which shifts any seasons; {option('missing', 'pairwise')} "
        "keeps them in place, for series that are tested one by one."
        if missing == "drop"
        else "Left {} in place inside {}; each lag uses its complete pairs."
    )
    for what, cut in (
        ("Trimmed {} at the start of {}.", starts * usable),
        ("Trimmed {} at the end of {}.", tails * usable),
        (inside, gaps * usable),
    ):
        if cut.any():
            tally = cuts.setdefault(what, Counter())
            tally.update(values=int(cut.sum()), series=int(np.count_nonzero(cut)))
    lengths = counts + gaps if missing == "pairwise" else counts
    batches = []
    for n, observed in np.unique(np.c_[lengths, counts][usable], axis=0).tolist():
        rows = np.flatnonzero(usable & (lengths == n) & (counts == observed))
        if observed == n:
            values = batch.values[rows][present[rows]].reshape(len(rows), n)
        else:
            values = batch.values[rows[:, None], starts[rows, None] + np.arange(n)]
        batches.append(Batch(batch.positions[rows], values, observed))
    return batches


def _long_enough(batch: Batch, faults: Faults) -> Batch:
    if batch.observed >= SHORTEST_SERIES:
        return batch
    reason = (
        f"has {counted(batch.observed, 'value')}, too few to test: it takes at least "
        f"{SHORTEST_SERIES}."
    )
    return faults.without(batch, np.ones(len(batch.positions), bool), lambda row: reason)


def extremes(values: Floats) -> tuple[Floats, Floats]:
    """The highest and lowest along the last axis, past any gaps."""
    high = values.max(axis=-1)
    if np.isnan(high).any():
        return np.fmax.reduce(values, axis=-1), np.fmin.reduce(values, axis=-1)
    return high, values.min(axis=-1)


def is_constant(values: Floats, magnitude: Floats | float = 0.0) -> Flags:
    """Whether series vary by no more than rounding.

    `magnitude` is the size of the numbers that they were computed from.
    """
    high, low = extremes(values)
    return high / 2 - low / 2 <= _ROUNDING / 2 * np.maximum(np.maximum(high, -low), magnitude)


def varying(
    batch: Batch, faults: Faults, stage: str = "", magnitude: Floats | float = 0.0
) -> Batch:
    if not len(batch.positions):
        return batch
    first, last = batch.values[..., 0] / 2, batch.values[..., -1] / 2
    if (abs(first - last) > 2 * _ROUNDING * np.maximum(abs(first), magnitude)).all():
        return batch  # the ends nearly always settle it, without a pass over the values
    constant = is_constant(batch.values, magnitude)
    reason = (
        f"is constant{stage}, or varies by rounding error alone, so it has no autocorrelations. "
        "Test a series that varies."
    )
    return faults.without(batch, np.any(constant.reshape(len(constant), -1), 1), lambda row: reason)


def normalized(values: Floats, centre: bool = True) -> Floats:
    """The series scaled by powers of two, which is exact, so that no square leaves the range."""
    high, low = (extreme[..., None] for extreme in extremes(values))
    exponents = -np.frexp(np.maximum(high, -low))[1]
    if exponents.max() > np.finfo(float).maxexp - 24:  # subnormal values, which take two steps
        return normalized(np.ldexp(values, exponents), centre)
    scales = np.ldexp(1.0, exponents)
    scaled = values * scales
    if not centre:
        return scaled
    # The midpoint goes first, since a mean far from 0 is rounded too coarsely to subtract.
    scaled -= (high / 2 + low / 2) * scales
    return demeaned(scaled)
