"""Lists, dictionaries, NumPy arrays and xarray objects as panels."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from portcal.diagnostics.inputs.blocks import Block
from portcal.diagnostics.inputs.labels import dimension
from portcal.diagnostics.inputs.numbers import as_array, as_floats, is_xarray, require_values
from portcal.diagnostics.inputs.panel import Panel
from portcal.diagnostics.inputs.size import check_size
from portcal.diagnostics.inputs.times.stamps import Stamps
from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES
from portcal.options import option
from portcal.wording import quoted

if TYPE_CHECKING:
    import xarray as xr

_SUSPICIOUSLY_SHORT = 20


def axis_number(axis: Any, ndim: int) -> int:
    if isinstance(axis, bool) or not isinstance(axis, int | np.integer) or not -ndim <= axis < ndim:
        raise InputError(f"axis = {axis!r} is not an axis of the data. Use 0 to {ndim - 1}.")
    return int(axis) % ndim


def from_array(data: Any, axis: Any) -> Panel:
    array, fields = arranged(as_array(data), axis)
    return Panel.of([array_block(array, _index(data))], **fields)


def arranged(array: Any, axis: Any) -> tuple[Any, dict[str, Any]]:
    """A NumPy or Dask array with time last, and the fields of its `Panel`."""
    require_values(array.size)
    cautions = []
    if axis is None and array.ndim == 2:
        rows, columns = array.shape
        hint = (
            f"The array was read as {rows:,} series of {columns} values. If its columns are the "
            "series, pass axis=0"
        )
        if columns == 1:
            array = array[:, 0]
        elif columns < SHORTEST_SERIES <= rows:
            as_floats(np.asarray(array[:1]))  # text is the greater fault
            raise InputError(f"{hint}: so few values cannot be tested.")
        elif columns < min(rows, _SUSPICIOUSLY_SHORT):
            cautions.append(f"{hint}; if not, axis=1.")
    if axis is not None:
        array = np.moveaxis(array, axis_number(axis, array.ndim), -1)
    shape = array.shape[:-1]
    dims = ("series",) if len(shape) == 1 else tuple(f"series_{i}" for i in range(len(shape)))
    return array, {"dims": dims, "shape": shape, "cautions": tuple(cautions)}


def from_series(series: Sequence[Any] | Mapping[Any, Any]) -> Panel:
    """Series that each have a length and an index of their own."""
    labelled = isinstance(series, Mapping)
    items = series.items() if isinstance(series, Mapping) else enumerate(series)
    blocks, size = [], 0
    stamps: Stamps | None = None
    for position, (label, item) in enumerate(items):
        name = f"Series {quoted(label)}"
        array, index = as_array(item, name), _index(item)
        if array.ndim != 1:
            raise InputError("Each value of the dictionary must be one series.")
        size += array.size
        check_size(size)
        if index is not None and not (stamps and stamps.index.identical(index)):
            stamps = Stamps(index)
        values = as_floats(array, name)[None]
        blocks.append(Block(np.array([position]), values, None if index is None else stamps))
    require_values(size)
    if not labelled:
        return Panel.of(blocks, dims=("series",), shape=(len(blocks),))
    return Panel.of(blocks, **dimension(pd.Index(list(series))))


def chosen_array(data: Any, axis: Any, by: Any, time: Any, value: Any) -> "xr.DataArray":
    """What is to be tested of an xarray object, with time last."""
    if by is not None:
        raise InputError(f"Each dimension but time tells series apart. Leave out {option('by')}.")
    if value is not None:
        for name in value if isinstance(value, list) else [value]:
            if name not in getattr(data, "data_vars", {}):
                raise InputError(f"{option('value', name)} is not a variable of the data.")
        data = data[value]
    if is_xarray(data, "Dataset"):
        if not data.data_vars or len({frozenset(v.dims) for v in data.data_vars.values()}) > 1:
            raise InputError("The Dataset's variables must share their dimensions. Select some.")
        check_size(sum(v.size for v in data.data_vars.values() if v.chunks is None))
        data = data.to_dataarray("variable")
    return _time_last(data, axis if time is None else time)


def _time_last(array: "xr.DataArray", axis: Any) -> "xr.DataArray":
    if axis is None:
        dated = [d for d in array.dims if d == "time" or array[d].dtype.kind == "M"]
        candidates = array.dims if array.ndim == 1 else dated
        if len(candidates) != 1:
            raise InputError(f"Which of the dimensions {array.dims} is time? Name it with axis=.")
        axis = candidates[0]
    elif isinstance(axis, str) and axis not in array.dims:
        raise InputError(f"The data have no dimension {axis!r}, only {array.dims}.")
    time = axis if axis in array.dims else array.dims[axis_number(axis, array.ndim)]
    return array.transpose(..., time)


def other_coordinates(array: "xr.DataArray") -> Mapping[Hashable, Any]:
    """Those that do not run along time, the last dimension."""
    timed = [name for name, coordinate in array.coords.items() if array.dims[-1] in coordinate.dims]
    return array.coords.to_dataset().drop_vars(timed).coords


def from_xarray(array: "xr.DataArray") -> Panel:
    check_size(array.size)
    require_values(array.size)
    block = array_block(array.to_numpy(), array.indexes.get(array.dims[-1]))
    coords = other_coordinates(array)
    return Panel.of([block], dims=array.dims[:-1], shape=array.shape[:-1], coords=coords)


def _index(series: Any) -> pd.Index | None:
    if is_xarray(series, "DataArray") and series.ndim == 1:
        return series.indexes.get(series.dims[0])
    return series.index if isinstance(series, pd.Series) else None


def array_block(array: np.ndarray, index: pd.Index | None) -> Block:
    values = as_floats(array).reshape(-1, array.shape[-1])
    return Block(np.arange(len(values)), values, None if index is None else Stamps(index))
