"""Make series safe to test: no gaps, no constants, no extreme scale or offset."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from portcal.arrays import Floats, Indices
from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES
from portcal.wording import counted

Namer = Callable[[int], str]  # a series' position -> the subject of a sentence about it

ROUNDING = 4 * np.finfo(float).eps
_LARGEST_EXPONENT = 1_000
_VALUES_IN_CACHE = 50_000


@dataclass(frozen=True)
class Group:
    """Complete series of one length, and their positions among all the series."""

    positions: Indices
    values: Floats

    @property
    def n(self) -> int:
        return self.values.shape[1]

    def blocks(self) -> Iterator["Group"]:
        """Parts small enough that several passes over one stay in the processor's cache."""
        rows = max(1, _VALUES_IN_CACHE // self.n)
        for first in range(0, len(self.positions), rows):
            part = slice(first, first + rows)
            yield Group(self.positions[part], self.values[part])


def complete_groups(values: Floats, drop: bool, name: Namer, notes: list[str]) -> list[Group]:
    """The rows of `values` without their missing values, grouped by the length that is left."""
    count, length = values.shape
    finite = np.isfinite(values)
    if finite.all():
        _check_length(length, name(0))
        return [Group(np.arange(count), values)]
    for row, position in np.argwhere(np.isinf(values))[:1]:
        raise InputError(
            f"{name(row)} is infinite at position {position}. Correct it, or make it NaN."
        )
    lengths = finite.sum(axis=1)
    _check_length(lengths.min(), name(lengths.argmin()))
    starts, tails = finite.argmax(axis=1), finite[:, ::-1].argmax(axis=1)
    gaps = length - lengths - starts - tails
    if gaps.any() and not drop:
        row = gaps.nonzero()[0][0]
        raise InputError(
            f"{name(row)} has {counted(gaps[row], 'missing value')} inside it, the first at "
            f"position {starts[row] + finite[row, starts[row] :].argmin()}. "
            'Pass missing="drop" to close the gaps.'
        )
    for verb, cut, where in (
        ("Trimmed", starts, "at the start"),
        ("Trimmed", tails, "at the end"),
        ("Dropped", gaps, "inside"),
    ):
        if cut.any():
            whose = f"{np.count_nonzero(cut):,} of the series" if count > 1 else "the series"
            of = "" if where == "inside" else " of"
            notes.append(f"{verb} {counted(cut.sum(), 'missing value')} {where}{of} {whose}.")
    return [
        Group(rows, values[rows][finite[rows]].reshape(-1, n))
        for n in np.unique(lengths)
        for rows in [np.flatnonzero(lengths == n)]
    ]


def _check_length(n: int, name: str) -> None:
    if n < SHORTEST_SERIES:
        raise InputError(
            f"{name} has {counted(n, 'value')}, too few to test: it takes at least "
            f"{SHORTEST_SERIES}."
        )


def is_constant(high: Floats, low: Floats, magnitude: Floats | float = 0.0) -> NDArray[np.bool_]:
    """Whether series with these extremes vary by no more than rounding.

    `magnitude` is the size of the numbers that they were computed from.
    """
    return high / 2 - low / 2 <= ROUNDING / 2 * np.maximum(np.maximum(high, -low), magnitude)


def normalized(group: Group, name: Namer, centre: bool = True, stage: str = "") -> Floats:
    """The series scaled by powers of two, which is exact, so that no square leaves the range."""
    high, low = group.values.max(axis=1), group.values.min(axis=1)
    constant = is_constant(high, low)
    if constant.any():
        raise InputError(
            f"{name(group.positions[constant.argmax()])} is constant{stage}, or varies by rounding "
            "error alone, so it has no autocorrelations. Test a series that varies."
        )
    exponents = -np.frexp(np.maximum(high, -low))[1]
    if exponents.max() > _LARGEST_EXPONENT:  # subnormal values, which take two steps
        lifted = np.ldexp(group.values, exponents[:, None])
        return normalized(Group(group.positions, lifted), name, centre, stage)
    scales = np.ldexp(1.0, exponents)
    scaled = group.values * scales[:, None]
    if centre:
        # The midpoint goes first, since a mean far from 0 is rounded too coarsely to subtract.
        scaled -= ((high / 2 + low / 2) * scales)[:, None]
        scaled -= scaled.mean(axis=1, keepdims=True)
    return scaled


def transformed(values: Floats, transform: str | None) -> Floats:
    if transform is None:
        return values
    return np.square(values) if transform == "squared" else np.abs(values)
