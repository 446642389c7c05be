"""Lists, NumPy, pandas and xarray data as rows of floats, with their labels set aside."""

from collections.abc import Hashable, Mapping, Sized
from dataclasses import dataclass, field, replace
from operator import length_hint
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES, check_size
from portcal.wording import listed, quoted

_EXACT_INTEGERS = 2**53
_SUSPICIOUSLY_SHORT = 20


@dataclass(frozen=True)
class Rows:
    """`values` has one series in each row. The rest describes the dimensions other than time."""

    values: Floats
    dims: tuple[Hashable, ...] = ()
    shape: tuple[int, ...] = ()
    coords: Mapping[Hashable, Any] = field(default_factory=dict)
    caution: str | None = None
    indexes: tuple[pd.Index | None, ...] = ()  # along time

    def name(self, row: int) -> str:
        """The subject of a sentence about one series."""
        if not self.dims:
            return "The series"
        labels = [
            quoted(np.asarray(self.coords[dim])[index]) if dim in self.coords else index
            for dim, index in zip(self.dims, np.unravel_index(row, self.shape), strict=True)
        ]
        return f"Series {listed(labels)}"


def as_rows(data: Any, axis: int | Hashable | None) -> Rows:
    if isinstance(data, xr.Dataset):
        check_size(sum(variable.size for variable in data.data_vars.values()))
        if not data.data_vars or len({frozenset(v.dims) for v in data.data_vars.values()}) > 1:
            raise InputError("The Dataset's variables must share their dimensions. Select some.")
        data = data.to_dataarray("variable")
    elif isinstance(data, Mapping):
        indexes = tuple(v.index for v in data.values() if isinstance(v, pd.Series))
        return replace(_from_frame(_frame(data), axis), indexes=indexes)
    if isinstance(data, xr.DataArray):
        return _from_xarray(data, axis)
    if isinstance(data, pd.DataFrame):
        return _from_frame(data, axis)
    rows = _from_array(_floats(data), axis)
    return replace(rows, indexes=(data.index,)) if isinstance(data, pd.Series) else rows


def _frame(columns: Mapping[Any, Any]) -> pd.DataFrame:
    arrays = {name: _floats(values) for name, values in columns.items()}
    if any(array.ndim != 1 for array in arrays.values()):
        raise InputError("Each value of the dictionary must be one series.")
    return pd.DataFrame({name: pd.Series(array) for name, array in arrays.items()})


def _from_array(array: Floats, axis: Any) -> Rows:
    caution = None
    if axis is None and array.ndim == 2:
        rows, columns = array.shape
        if columns == 1:
            return _from_array(array[:, 0], None)
        hint = (
            f"The array was read as {rows:,} series of {columns} values. If its columns are the "
            "series, pass axis=0"
        )
        if columns < SHORTEST_SERIES <= rows:
            raise InputError(f"{hint}: so few values cannot be tested.")
        if columns < min(rows, _SUSPICIOUSLY_SHORT):
            caution = f"{hint}; if not, axis=1."
    array = np.moveaxis(array, _position(axis, array.ndim), -1) if axis is not None else array
    shape = array.shape[:-1]
    dims = ("series",) if len(shape) == 1 else tuple(f"series_{i}" for i in range(len(shape)))
    return Rows(array.reshape(-1, array.shape[-1]), dims, shape, caution=caution)


def _position(axis: Any, ndim: int) -> int:
    if isinstance(axis, bool) or not isinstance(axis, int | np.integer) or not -ndim <= axis < ndim:
        raise InputError(f"axis = {axis!r} is not an axis of the data. Use 0 to {ndim - 1}.")
    return int(axis) % ndim


def _from_frame(frame: pd.DataFrame, axis: Any) -> Rows:
    check_size(frame.size)
    if axis is not None and _position(axis, 2) == 1:
        frame = frame.T
    if all(isinstance(t, np.dtype) and t.kind == "f" for t in set(frame.dtypes)):
        values = _floats(frame.to_numpy()).T
    else:
        values = np.array([_floats(column, f"Column {quoted(n)}") for n, column in frame.items()])
    columns = frame.columns
    if isinstance(columns, pd.MultiIndex):
        columns = columns.to_flat_index()
    dim = columns.name if isinstance(columns.name, str) else "series"
    return Rows(values, (dim,), (len(columns),), {dim: columns.rename(dim)}, indexes=(frame.index,))


def _from_xarray(array: xr.DataArray, axis: Any) -> Rows:
    check_size(array.size)
    if axis is None:
        dated = [d for d in array.dims if d == "time" or array[d].dtype.kind == "M"]
        candidates = array.dims if array.ndim == 1 else dated
        if len(candidates) != 1:
            raise InputError(f"Which of the dimensions {array.dims} is time? Name it with axis=.")
        axis = candidates[0]
    elif isinstance(axis, str) and axis not in array.dims:
        raise InputError(f"The data have no dimension {axis!r}, only {array.dims}.")
    time = axis if axis in array.dims else array.dims[_position(axis, array.ndim)]
    array = array.transpose(..., time)
    values = _floats(array.to_numpy())
    timed = [name for name, coordinate in array.coords.items() if time in coordinate.dims]
    coords = array.coords.to_dataset().drop_vars(timed).coords
    rows = values.reshape(-1, values.shape[-1])
    return Rows(
        rows, array.dims[:-1], values.shape[:-1], coords, indexes=(array.indexes.get(time),)
    )


def _floats(data: Any, name: str = "x") -> Floats:
    """Numbers as floats, with NaN for None, NA and masked values."""
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise InputError(f"{name} is text, not numbers. To test a file, run: portcal test FILE")
    size = getattr(data, "size", len(data) if isinstance(data, Sized) else 0)
    check_size(size if isinstance(size, int) else 0)
    if isinstance(data, list | tuple) and data and np.iterable(data[0]):
        check_size(sum(map(length_hint, data)))
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError(
            "The series differ in length. Pass them as a dictionary, or pad their ends with NaN."
        ) from None
    if array.ndim == 0:
        raise InputError(
            f"Cannot test a {type(data).__name__}. Pass numbers in a list, an array, a pandas or "
            "xarray object, or a fitted statsmodels ARIMA, SARIMAX or AutoReg result."
        )
    if array.size == 0:
        raise InputError(f"{name} is empty. Pass at least {SHORTEST_SERIES} values.")
    floats = _converted(array, name)
    return np.where(np.ma.getmaskarray(data), np.nan, floats) if hasattr(data, "_mask") else floats


def _converted(array: np.ndarray, name: str) -> Floats:
    kind = array.dtype.kind
    if kind in "iu" and max(int(array.max()), -int(array.min())) > _EXACT_INTEGERS:
        # Floats would round such integers. No test changes when all the values are shifted.
        return (array.astype(np.uint64) - array.min(keepdims=True).astype(np.uint64)).astype(float)
    if kind in "biuf":
        return array.astype(float, copy=False)
    if kind == "O" and not any(isinstance(item, str | bytes) for item in array.flat):
        try:
            return np.where(pd.isna(array), np.nan, array).astype(float)
        except (TypeError, ValueError, OverflowError):
            pass
    what = {"c": "complex numbers", "M": "dates", "m": "durations"}.get(kind, "text or objects")
    raise InputError(f"{name} holds {what}. Pass real numbers alone.")
