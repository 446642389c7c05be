"""`Panel`: a user's series, whatever held them. Importing it needs NumPy alone."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from portcal.arrays import Floats, Indices, Integers
from portcal.diagnostics.inputs.blocks import Block
from portcal.wording import listed, quoted

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Group:
    """Series of one length, with NaN where they are missing, and their positions in the panel."""

    positions: Indices
    values: Floats  # (series, time)


@dataclass(frozen=True)
class Panel:
    """`dims`, `shape` and `coords` describe the dimensions other than time: none for one series.

    A series' position counts through `shape` in C order.
    """

    groups: tuple[Group, ...]
    dims: tuple[Hashable, ...] = ()
    shape: tuple[int, ...] = ()
    coords: Mapping[Hashable, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    blocks: Sequence[Block] = field(default=(), repr=False)  # the same series, with their times
    keys: "pd.MultiIndex | None" = field(default=None, repr=False)  # a first dimension of tuples
    table: "pd.DataFrame | None" = field(default=None, repr=False)  # what `Block.rows` counts

    @classmethod
    def of(cls, blocks: Sequence[Block], **fields: Any) -> "Panel":
        return cls(grouped(blocks), blocks=blocks, **fields)

    def __len__(self) -> int:
        return sum(len(group.positions) for group in self.groups)

    def name(self, position: int) -> str:
        """The subject of a sentence about one series."""
        if not self.dims:
            return "The series"
        places = zip(self.dims, np.unravel_index(position, self.shape), strict=True)
        labels = [self._along[dim][i] for dim, i in places]
        numbers = [isinstance(self._along[dim], range) for dim in self.dims]
        labels = [x if bare else quoted(x) for x, bare in zip(labels, numbers, strict=True)]
        return f"Series {listed(labels)}"

    @cached_property
    def labels(self) -> "pd.Index":
        """One for each series."""
        from portcal.diagnostics.inputs.labels import product_labels

        axes = zip(self.dims, self.shape, strict=True)
        return product_labels({dim: self.coords.get(dim, range(n)) for dim, n in axes}, self.keys)

    def times(self, position: int) -> "pd.Index | None":
        """The label of each value in this series' row."""
        return self._find(position)[0].times()

    def period(self, position: int) -> int | None:
        """The seasonal period that this series' dates suggest."""
        block = self._find(position)[0] if self.blocks else None
        return (
            None
            if block is None or block.stamps is None
            else block.stamps.spacing(block.ticks).period
        )

    def by_series(self, value: Any, name: str) -> Integers:
        """The option `name` for each position, from a count or from counts by label."""
        if type(value) is int and 0 <= value < 2**31:
            return np.full(len(self), value, np.int64)
        from portcal.diagnostics.inputs.labels import counts_by_label

        return counts_by_label(value, name, self.labels, self.name)

    def regressors(self, exog: Any, position: int) -> Floats:
        """(time, k), aligned with this series' row. A time without a value may hold zeros."""
        from portcal.diagnostics.inputs.regressors import Regressors

        if id(exog) not in self._regressors:
            labels = self.labels if self.dims else None
            self._regressors[id(exog)] = Regressors(exog, self.table, labels, self._find(0)[0])
        return self._regressors[id(exog)].of(position, *self._find(position), self.name)

    @cached_property
    def _regressors(self) -> dict[int, Any]:
        """Each is read once for all the series, and keeps its source, and so its id, alive."""
        return {}

    @cached_property
    def _along(self) -> dict[Hashable, Any]:
        """Each dimension's labels, or a range of numbers where it has none."""
        axes = zip(self.dims, self.shape, strict=True)
        along = {dim: self.coords[dim] if dim in self.coords else range(n) for dim, n in axes}
        return {dim: a if isinstance(a, range) else np.asarray(a) for dim, a in along.items()}

    @cached_property
    def _places(self) -> tuple[Sequence[Block], Indices]:
        blocks = self.blocks or [Block(group.positions, group.values) for group in self.groups]
        places = np.empty((len(self), 2), np.intp)
        for number, block in enumerate(blocks):
            places[block.positions, 0] = number
            places[block.positions, 1] = np.arange(len(block.positions))
        return blocks, places

    def _find(self, position: int) -> tuple[Block, int]:
        blocks, places = self._places
        number, row = places[position]
        return blocks[number], int(row)


def grouped(blocks: Sequence[Block]) -> tuple[Group, ...]:
    """One group for each length, the shortest first, with rising positions."""
    by_length: dict[int, list[Block]] = {}
    for block in blocks:
        by_length.setdefault(block.values.shape[1], []).append(block)
    return tuple(_joined(by_length[length]) for length in sorted(by_length))


def _joined(blocks: list[Block]) -> Group:
    if len(blocks) == 1:
        return Group(blocks[0].positions, blocks[0].values)
    positions = np.concatenate([block.positions for block in blocks])
    order = positions.argsort()
    return Group(positions[order], np.concatenate([block.values for block in blocks])[order])
