"""Check a caller's arrays, and apply a function to them a length and a lag at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from portcal.arrays import Floats
from portcal.errors import InputError


def real_numbers(name: str, value: ArrayLike) -> Floats:
    try:
        array = np.asarray(value)
        if array.dtype.kind in "iufO" and value is not None:
            array = array.astype(float, copy=False)
            mask = getattr(value, "mask", None)  # a masked array's hidden values are missing
            return (
                np.where(mask, np.nan, array) if isinstance(mask, np.ndarray | np.bool) else array
            )
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a real number or an array of them, not {value!r:.60}.")


def _whole_numbers(name: str, value: ArrayLike) -> NDArray[np.int64]:
    if type(value) is int and abs(value) < 2**53:
        return np.array(value)
    array = real_numbers(name, value)
    if not (whole := (array == np.floor(array)) & (np.abs(array) < 2**53)).all():
        raise InputError(f"{name} must be a whole number below 2**53, not {array[~whole][0]:g}.")
    return array.astype(np.int64)


def broadcast(at_length: Callable[..., Floats], values: Floats, n: ArrayLike, m: ArrayLike) -> Any:
    """Apply `at_length(values, n, lags)` to each length. `lags` is one number, or one per value."""
    lengths, lags = _whole_numbers("n", n), _whole_numbers("m", m)
    if lengths.ndim == lags.ndim == 0:
        return at_length(values.ravel(), int(lengths), int(lags)).reshape(values.shape)[()]
    try:
        values, lengths, lags = np.broadcast_arrays(values, lengths, lags)
    except ValueError:
        shapes = f"{values.shape}, n {lengths.shape} and m {lags.shape}"
        raise InputError(f"The shapes {shapes} do not broadcast together.") from None
    flat, lags, results = values.ravel(), lags.ravel(), np.empty(values.size)
    for length, at in _groups(lengths.ravel()):
        results[at] = at_length(flat[at], length, lags[at])
    return results.reshape(values.shape)


def by_key(function: Callable[[Floats, int], Floats], values: Floats, keys: Any) -> Floats:
    if isinstance(keys, int):
        return function(values, keys)
    results = np.empty_like(values)
    for key, at in _groups(keys):
        results[at] = function(values[at], key)
    return results


def _groups(keys: NDArray[np.int64]) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Each distinct key, with the positions that hold it."""
    order = np.argsort(keys, kind="stable")
    for at in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        if len(at):
            yield int(keys[at[0]]), at
