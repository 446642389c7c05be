"""Whatever a user passes as data, as one `Panel`."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from portcal.diagnostics.inputs.arrays import (
    axis_number,
    chosen_array,
    from_array,
    from_series,
    from_xarray,
)
from portcal.diagnostics.inputs.numbers import is_numeric, is_xarray
from portcal.diagnostics.inputs.panel import Group, Panel
from portcal.diagnostics.inputs.size import check_size
from portcal.diagnostics.inputs.tables.frames import as_frame, is_dask_frame, is_table, ungrouped
from portcal.diagnostics.inputs.tables.identifiers import named_as_id
from portcal.diagnostics.inputs.tables.read import from_frame
from portcal.diagnostics.inputs.tables.roles import column_number, names_in, regressor_names
from portcal.diagnostics.inputs.times.kinds import holds_time, time_part
from portcal.diagnostics.inputs.times.review import require_same_times, with_gaps_kept, with_remarks
from portcal.errors import InputError
from portcal.options import option
from portcal.wording import quoted


def as_panel(
    data: Any,
    *,
    axis: int | Hashable | None = None,
    by: Any = None,
    time: Any = None,
    value: Any = None,
    exog: Any = None,
    keep_gaps: bool = False,
    same_times: bool = False,
) -> Panel:
    """Read the series in `data`, as docs/many-series.md describes.

    `exog` matters here only if it names columns, which are then not tested. `keep_gaps` gives the
    times that a regular series skips a place, with NaN. `same_times` refuses series whose times
    differ.
    """
    unasked = axis is by is time is value is exog is None
    if (
        unasked
        and type(data) is np.ndarray
        and data.ndim == 1
        and data.dtype == float
        and data.size
    ):
        check_size(data.size)  # and no more, since such calls are often made in a loop
        return Panel((Group(np.zeros(1, np.intp), data[None]),))
    panel = data if isinstance(data, Panel) else _read(data, axis, by, time, value, exog)
    if keep_gaps:
        panel = with_gaps_kept(panel)
    if same_times:
        require_same_times(panel)
    return with_remarks(panel)


def _read(data: Any, axis: Any, by: Any, time: Any, value: Any, exog: Any) -> Panel:
    if groups := ungrouped(data):
        frame, keys, selected = groups
        if by is not None or (axis is not None and axis_number(axis, 2) == 1):
            raise InputError(f"The data are grouped already. Leave out {option('by')} and axis=.")
        if value is None and isinstance(selected, list):
            others = [*names_in(time, frame), *regressor_names(exog), *(key.name for key in keys)]
            return _from_selection(
                frame, [c for c in selected if c not in others], time, exog, keys
            )
        return from_frame(frame, None, time, selected if value is None else value, exog, keys)
    named = any(name is not None for name in (by, time, value)) or bool(regressor_names(exog))
    if is_dask_frame(data):
        data = data.compute()
    if is_xarray(data):
        if len(data.dims) != 1 or not (named or _is_stacked(data)):
            return from_xarray(chosen_array(data, axis, by, time, value))
        names = [name for given in (by, time) for name in np.ravel(np.array(given, object))]
        data, axis = _as_pandas(data, names), None
    if isinstance(data, pd.Series) and (named or not _has_plain_index(data)):
        axis_number(axis or 0, 1)
        name = "values" if data.name is None or data.name in data.index.names else data.name
        return from_frame(data.to_frame(name), by, time, name if value is None else value, exog, [])
    if isinstance(data, Mapping):
        if not named and (axis is None or axis_number(axis, 2) == 0):
            return from_series(data)
        data = _as_table(data)
    if is_table(data):
        return _from_table(data, axis, by, time, value, exog)
    if named:
        raise InputError(
            f"{option('by')}, {option('time')}, {option('value')} and names in {option('exog')} "
            f"choose columns of a table, and a {type(data).__name__} has none. Pass a data frame."
        )
    return _from_sequence(data, axis)


def _from_selection(
    frame: pd.DataFrame, selected: list[Any], time: Any, exog: Any, keys: list[pd.Index]
) -> Panel:
    """groups[["ds", "y"]] selects the time along with the values."""
    values = [name for name in selected if not time_part(pd.Index(frame[name]))] or selected
    return from_frame(frame, None, time, values[0] if len(values) == 1 else values, exog, keys)


def _from_table(table: Any, axis: Any, by: Any, time: Any, value: Any, exog: Any) -> Panel:
    frame = as_frame(table)
    if axis is not None and axis_number(axis, 2) == 1:
        frame, by = _transposed(frame, by), None
    elif frame is not table and frame.shape[1] == 1 and axis is None and value is None:
        value = frame.columns[0]  # one series, as an array of one column is
    return from_frame(frame, by, time, value, exog, [])


def _transposed(frame: pd.DataFrame, by: Any) -> pd.DataFrame:
    """Time runs across, and `by` names the columns that label the rows."""
    names = [frame.columns[column_number(frame, name, "by")] for name in names_in(by, frame)]
    if names:
        frame = frame.set_index(names)
    others = [
        name
        for name, column in frame.items()
        if named_as_id(name) or (column.dtype.kind == "O" and not is_numeric(np.asarray(column)))
    ]
    if others:
        labels = [*names, *others]
        raise InputError(
            f"Column {quoted(others[0])} is not a time. If it names the series, pass "
            f"{option('by', labels if len(labels) > 1 else labels[0])}; if not, drop it."
        )
    return frame.T


def _is_stacked(data: Any) -> bool:
    return any(isinstance(index, pd.MultiIndex) for index in data.indexes.values())


def _as_pandas(data: Any, names: list[Any]) -> pd.DataFrame | pd.Series:
    """One-dimensional data, with their index and the named coordinates as the index."""
    (dim,) = data.dims
    levels = [level or dim for level in data.indexes[dim].names] if dim in data.indexes else []
    chosen = [name for name in data.coords if name in levels or name in names]
    plain = {name: data[name].to_numpy() for name in chosen if data[name].ndim}
    index = pd.MultiIndex.from_arrays(list(plain.values()), names=list(plain)) if plain else None
    if index is not None and index.nlevels == 1:
        index = index.get_level_values(0)
    if is_xarray(data, "DataArray"):
        return pd.Series(data.to_numpy(), index, name=data.name)
    return pd.DataFrame({name: v.to_numpy() for name, v in data.data_vars.items()}, index)


def _has_plain_index(series: pd.Series) -> bool:
    """Neither stacked, nor made of labels that may name several series."""
    index = series.index
    return index.nlevels == 1 and (index.is_unique or holds_time(index))


def _as_table(columns: Mapping[Any, Any]) -> pd.DataFrame:
    try:
        return pd.DataFrame(dict(columns))
    except ValueError:
        raise InputError("The dictionary is no table: give its columns one length.") from None


def _from_sequence(data: Any, axis: Any) -> Panel:
    if isinstance(data, list | tuple) and data:
        if is_table(data[0]):
            raise InputError(
                "A list of tables cannot be read. Join them side by side, or one below another "
                f"with a column for {option('by')}."
            )
        along = axis is None or (isinstance(axis, int) and axis in (1, -1))
        if along and all(isinstance(item, pd.Series) and len(item) > 1 for item in data):
            if len({len(item) for item in data}) > 1:
                return from_series(data)
            return replace(from_series(data), cautions=from_array(data, axis).cautions)
    panel = from_array(data, axis)
    if panel.dims and axis is None and not (hasattr(data, "dtype") or isinstance(data, Sequence)):
        raise InputError(
            f"A {type(data).__name__} may be a table or an array, so its time may run either way. "
            "Convert it to a data frame, or pass axis=0 if time runs down."
        )
    return panel
