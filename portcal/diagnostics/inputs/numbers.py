"""Values of any numeric type as floats, with NaN for None, NA and masked values."""

import sys
from collections.abc import Sized
from operator import length_hint
from typing import Any

import numpy as np
import pandas as pd

from portcal.arrays import Floats
from portcal.diagnostics.inputs.size import check_size
from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES

_EXACT_INTEGERS = 2**53


def is_xarray(data: Any, kind: str | None = None) -> bool:
    """A DataArray or a Dataset. Asking does not load xarray, which the command has no need of."""
    xarray = sys.modules.get("xarray")
    kinds = [kind] if kind else ["DataArray", "Dataset"]
    return any(isinstance(data, getattr(xarray, name, ())) for name in kinds)


def as_array(data: Any, name: str = "x") -> np.ndarray:
    """The data in NumPy, masked wherever any part of them was."""
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise InputError(f"{name} is text, not numbers. To test a file, run: portcal test FILE")
    size = getattr(data, "size", len(data) if isinstance(data, Sized) else 0)
    check_size(size if isinstance(size, int) else 0)
    if isinstance(data, list | tuple) and data and np.iterable(data[0]):
        check_size(sum(map(length_hint, data)))
    try:
        array = _stacked(data)
    except ValueError:
        raise InputError(
            "The series differ in length. Pass them as a dictionary, or pad their ends with NaN."
        ) from None
    if array.ndim == 0:
        raise InputError(
            f"Cannot test a {type(data).__name__}. Pass numbers in a list, an array, a data frame "
            "or an xarray object, or a fitted model."
        )
    return array


def _stacked(data: Any) -> np.ndarray:
    if isinstance(data, list | tuple) and _hides_masks(data):
        parts = [_stacked(part) for part in data]
        masks = [np.ma.getmaskarray(part) for part in parts]
        return np.ma.array([np.ma.getdata(part) for part in parts], mask=masks)
    array = np.asanyarray(data.compute() if _is_lazy(data) else data)
    return array if np.ma.isMaskedArray(array) else np.asarray(array)


def _is_lazy(data: Any) -> bool:
    return hasattr(data, "__dask_graph__")  # NumPy would compute it too, but without its masks


def _hides_masks(items: list[Any] | tuple[Any, ...]) -> bool:
    kinds = set(map(type, items))
    if any(issubclass(kind, np.ma.MaskedArray) or _is_lazy(kind) for kind in kinds):
        return True
    nested = any(issubclass(kind, list | tuple) for kind in kinds)
    return nested and any(_hides_masks(item) for item in items if isinstance(item, list | tuple))


def require_values(count: int, name: str = "x") -> None:
    if not count:
        raise InputError(f"{name} is empty. Pass at least {SHORTEST_SERIES} values.")


def is_numeric(array: np.ndarray) -> bool:
    if array.dtype.kind != "O":
        return array.dtype.kind in "biuf"
    try:
        as_floats(array[:100])
    except InputError:
        return False
    return True


def as_floats(array: np.ndarray, name: str = "x") -> Floats:
    """Time runs along the last axis."""
    kind = array.dtype.kind
    if kind in "iu" and array.size and _too_large(array):
        # Floats would round such integers. No test changes when a whole series is shifted.
        lowest = np.ma.getdata(array.min(axis=-1, keepdims=True))
        array = array.astype(np.uint64) - lowest.astype(np.uint64)
    if np.ma.isMaskedArray(array):
        plain, mask = np.ma.getdata(array), np.ma.getmaskarray(array)
        return as_floats(np.where(mask, np.nan, plain) if kind in "biufO" else plain, name)
    if kind in "biuf":
        return array.astype(float, copy=False)
    if kind == "O" and not any(isinstance(item, str | bytes) for item in array.flat):
        try:
            return np.where(pd.isna(array), np.nan, array).astype(float)
        except (TypeError, ValueError, OverflowError):
            pass
    what = {"c": "complex numbers", "M": "dates", "m": "durations"}.get(kind, "text or objects")
    raise InputError(f"{name} holds {what}. Pass real numbers alone.")


def _too_large(integers: np.ndarray) -> bool:
    known = np.ma.filled(integers, 0)
    return max(int(known.max()), -int(known.min())) > _EXACT_INTEGERS
