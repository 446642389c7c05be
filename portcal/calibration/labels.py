"""Elementwise functions of xarray and pandas arguments, paired by label and never by position.

Neither library is imported: whoever passes one of its objects has loaded it already.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from portcal.errors import InputError

_PLAIN = (int, float, list, tuple, np.ndarray, np.generic)


def by_label(function: Callable[..., Any], **arguments: Any) -> Any:
    """`function(*arguments.values())`, with the arguments' labels. The names are for errors."""
    if all(isinstance(value, _PLAIN) for value in arguments.values()):
        return function(*arguments.values())
    for name in _of_types(arguments, "xarray", "Dataset"):
        raise InputError(f"{name} is a Dataset. Pass one of its variables.")
    arrays = _of_types(arguments, "xarray", "DataArray", "Variable")
    tables = _of_types(arguments, "pandas", "DataFrame", "Series")
    if tables and any(array.ndim for array in arrays.values()):
        raise InputError(
            f"{next(iter(arrays))} is from xarray and {next(iter(tables))} from pandas, so their "
            "labels cannot be matched. Convert one, with to_xarray() or to_pandas()."
        )
    if tables:
        return _with_pandas(function, arguments, tables)
    if arrays:
        return _with_xarray(function, arguments, arrays)
    return function(*arguments.values())


def _of_types(arguments: dict[str, Any], module: str, *names: str) -> dict[str, Any]:
    types = tuple(getattr(sys.modules.get(module), name, ()) for name in names)
    return {name: value for name, value in arguments.items() if isinstance(value, types)}


def _with_xarray(
    function: Callable[..., Any], arguments: dict[str, Any], arrays: dict[str, Any]
) -> Any:
    xr = sys.modules["xarray"]
    try:
        aligned = xr.align(*map(xr.DataArray, arrays.values()), join="exact", copy=False)
        spread = xr.broadcast(*aligned)
    except ValueError as error:
        raise InputError(
            f"The labels of {' and '.join(arrays)} differ ({error}). Give them the same "
            "coordinates in the same order, as with sel() or reindex_like()."
        ) from None
    values = arguments | {name: a.to_numpy() for name, a in zip(arrays, spread, strict=True)}
    like = spread[0]
    if not like.ndim and any(_shape(value) for value in values.values()):
        return function(*values.values())  # there is no dimension to pair wrongly
    _check_shapes(values, like.shape, "a DataArray with named dimensions")
    coords = like.coords
    for array in spread[1:]:
        coords = coords.merge(array.coords).coords
    return xr.DataArray(function(*values.values()), coords, like.dims)


def _with_pandas(
    function: Callable[..., Any], arguments: dict[str, Any], tables: dict[str, Any]
) -> Any:
    pd = sys.modules["pandas"]
    first = max(tables, key=lambda name: tables[name].ndim)
    like, values = tables[first], dict(arguments)
    indexes = _of_types(arguments, "pandas", "Index") if like.ndim == 2 else {}
    for name, table in (tables | indexes).items():
        array = table.to_numpy()
        if array.dtype.kind == "O":
            array = np.where(pd.isna(array), np.nan, array)
        if table.ndim == like.ndim:
            same = all(a.equals(b) for a, b in zip(table.axes, like.axes, strict=True))
        else:
            labels = table if name in indexes else table.index
            rows, columns = (labels.equals(axis) for axis in like.axes)
            if rows and columns:
                raise InputError(
                    f"{name} matches both the rows and the columns of {first}. Pass it as a "
                    "DataFrame with the same labels."
                )
            same = rows or columns
            if same:
                array = np.broadcast_to(array[:, None] if rows else array, like.shape)
        if not same:
            raise InputError(
                f"The labels of {first} and {name} differ. Give them the same labels in the same "
                "order, as with reindex()."
            )
        values[name] = array
    _check_shapes(values, like.shape, "a Series with the same labels")
    return (pd.DataFrame if like.ndim == 2 else pd.Series)(function(*values.values()), *like.axes)


def _shape(value: Any) -> tuple[int, ...]:
    try:
        return np.shape(value)
    except ValueError:  # a ragged list
        return (len(value), -1)


def _check_shapes(values: dict[str, Any], shape: tuple[int, ...], remedy: str) -> None:
    """Beside labelled data, an unlabelled array must leave no doubt about what goes with what."""
    for name, value in values.items():
        if _shape(value) not in ((), (1,), shape):
            raise InputError(
                f"{name} has no labels, and its shape is not that of the labelled arguments, "
                f"{shape}. Pass one number, or {remedy}."
            )
