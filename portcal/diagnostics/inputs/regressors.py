"""Match regressors to each series' times."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from portcal.arrays import Flags, Floats, Indices
from portcal.diagnostics.inputs.blocks import ABSENT, Block
from portcal.diagnostics.inputs.numbers import as_array, as_floats, is_xarray
from portcal.diagnostics.inputs.tables.frames import as_frame, is_table
from portcal.diagnostics.inputs.tables.roles import column_number, labels_of, regressor_names
from portcal.diagnostics.inputs.times.kinds import as_dates, holds_dates, holds_time, spelled
from portcal.errors import InputError
from portcal.options import option
from portcal.wording import counted, quoted


class Regressors:
    """`table` is the frame that the series came from, `labels` are theirs, and `first` is one."""

    def __init__(
        self, source: Any, table: pd.DataFrame | None, labels: pd.Index | None, first: Block
    ) -> None:
        self.source, self.table, self.labels = source, table, labels
        self.by_label = (
            isinstance(source, Mapping)
            and labels is not None
            and any(label in source for label in labels)
        )
        if self.by_label:
            return
        self.frame, self.indexed = _as_table(source, table)
        self.in_step = bool(regressor_names(source))  # row for row with the table
        self.rows_of: dict[Any, Indices] | None = None
        self.keys: list[Any] = []
        if not self.in_step:
            self._take_labels(first.stamps.index.name if first.stamps else None)
        self.matrix = _matrix(self.frame)

    def _take_labels(self, time: Hashable) -> None:
        """Set aside the columns that name the series and tell the time."""
        frame, table = self.frame, self.table
        present = {*frame.columns, *frame.index.names} - {None}
        if self.labels is not None and table is not None:
            self.keys = [name for name in self.labels.names if name in present]
        dated = [n for k, n in enumerate(frame) if n == time or holds_dates(labels_of(frame, k))]
        same_index = self.indexed and table is not None and frame.index.equals(table.index)
        if same_index and not dated and not {*self.keys} & {*frame.columns}:
            self.in_step, self.keys = True, []
            return
        if self.keys:
            self.rows_of = frame.groupby(self.keys, observed=True).indices
            frame = frame.drop(columns=[name for name in self.keys if name in frame.columns])
            levels = [name for name in self.keys if name in frame.index.names]
            frame = frame.reset_index(levels, drop=True) if levels else frame
        self.frame = frame.set_index(dated[0]) if dated else frame

    def of(self, position: int, block: Block, row: int, name: Callable[[int], str]) -> Floats:
        if self.by_label:
            assert self.labels is not None
            if self.labels[position] not in self.source:
                raise InputError(f"{name(position)} is not among the labels of {option('exog')}.")
            own = Regressors(self.source[self.labels[position]], None, None, block)
            return own.of(position, block, row, name)
        rows, observed = block.source_rows()[row], ~np.isnan(block.values[row])
        times = block.times() if block.stamps and block.stamps.timed and not self.in_step else None
        try:
            places = rows if self.in_step else self._places(position, times, rows, observed)
        except _Misaligned as fault:
            raise InputError(f"{name(position)} {fault}") from None
        found = self.matrix[places]
        unknown = ~np.isfinite(found) | (places == ABSENT)[:, None]
        for time, column in np.argwhere(unknown & observed[:, None])[:1]:
            known = block.times() if block.stamps and block.stamps.timed else None
            where = f"position {time}" if known is None else quoted(spelled(known[time]))
            raise InputError(
                f"{name(position)} has a value at {where}, where the regressor "
                f"{quoted(self.frame.columns[column])} of {option('exog')} has none. Fill it in, "
                "or leave that time out."
            )
        return np.where(unknown, 0.0, found)

    def _places(
        self, position: int, times: pd.Index | None, rows: Indices, observed: Flags
    ) -> Indices:
        own = None
        if self.rows_of is not None:
            assert self.labels is not None
            label = self.labels[position]
            parts = (
                dict(zip(self.labels.names, label, strict=True)) if self.labels.nlevels > 1 else {}
            )
            key = tuple(parts.get(name, label) for name in self.keys)
            own = self.rows_of.get(key if len(key) > 1 else key[0])
            if own is None:
                raise _Misaligned(f"has no rows in {option('exog')}. Give each series its own.")
        index = self.frame.index if own is None else self.frame.index[own]
        named_alike = times is not None and times.name is not None and times.name == index.name
        if times is not None and (holds_time(index) or named_alike):
            places = _by_time(index, times, observed)
        else:
            places = self._by_position(index, rows, whole=own is None)
        return places if own is None else np.where(places == ABSENT, ABSENT, own[places])

    def _by_position(self, index: pd.Index, rows: Indices, whole: bool) -> Indices:
        given, table = rows != ABSENT, self.table
        if whole and table is not None and len(index) == len(table):
            if self.indexed and not index.equals(table.index) and index.isin(table.index).all():
                raise _Misaligned(
                    f"and {option('exog')} have their rows in different orders. Sort both alike."
                )
            return rows
        if isinstance(index, pd.MultiIndex):
            raise _Misaligned(f"and {option('exog')} have different indexes. Give them the same.")
        if len(index) == len(rows):
            return np.arange(len(rows))
        if len(index) == given.sum():
            return np.where(given, given.cumsum() - 1, ABSENT)
        raise _Misaligned(
            f"has {counted(given.sum(), 'value')}, but {option('exog')} has "
            f"{counted(len(index), 'row')}. Give it a row for each time and a column for each "
            "regressor, or give both their dates."
        )


class _Misaligned(Exception):
    """The rest of a sentence about a series."""


def _by_time(index: pd.Index, times: pd.Index, observed: Flags) -> Indices:
    if index.equals(times):
        return np.arange(len(times))
    theirs, ours = as_dates(index), as_dates(times)
    if theirs is None or ours is None:
        theirs, ours = index, times
    if not theirs.is_unique:
        repeated = quoted(spelled(theirs[theirs.duplicated()][0]))
        raise _Misaligned(f"cannot be matched to {option('exog')}, which repeats {repeated}.")
    places = theirs.get_indexer(ours)
    if (absent := np.flatnonzero(observed & (places < 0))).size:
        raise _Misaligned(
            f"has {counted(len(absent), 'time')} that {option('exog')} lacks, the first "
            f"{quoted(spelled(times[absent[0]]))}; its times run from "
            f"{quoted(spelled(index.min()))} to {quoted(spelled(index.max()))}. Give the "
            "regressors the times of the series."
        )
    return places


def _as_table(source: Any, table: pd.DataFrame | None) -> tuple[pd.DataFrame, bool]:
    """The regressors, and whether their index is the user's own."""
    if names := regressor_names(source):
        if table is None:
            raise InputError(
                f"{option('exog')} names columns, but the data are not a table. Pass the "
                "regressors themselves."
            )
        return table.iloc[:, [column_number(table, name, "exog") for name in names]], True
    if is_xarray(source, "DataArray") and 0 < source.ndim <= 2:
        source = (source.transpose("time", ...) if "time" in source.dims else source).to_pandas()
    if isinstance(source, pd.Series | pd.DataFrame):
        return pd.DataFrame(source), True
    if is_table(source):
        return as_frame(source), False
    try:
        if isinstance(source, Mapping):
            return pd.DataFrame(dict(source)), False
        return pd.DataFrame(as_array(source, "exog")), False
    except ValueError:
        raise InputError(
            f"{option('exog')} must have a row for each time and a column for each regressor."
        ) from None


def _matrix(frame: pd.DataFrame) -> Floats:
    if frame.empty:
        raise InputError(f"{option('exog')} is empty. Give it a regressor, or leave it out.")
    arrays = [(np.asarray(column), f"The regressor {quoted(n)}") for n, column in frame.items()]
    # Unlike a series, a regressor of large integers may not be shifted.
    return np.column_stack(
        [a.astype(float) if a.dtype.kind in "iu" else as_floats(a, name) for a, name in arrays]
    )
