"""Finite-sample p-values and critical values from a quantile surface.

Here `calibration` is a loaded set or a shipped one's name. The public functions of the same names,
in `portcal.inference.calibrated`, also take a store or a file.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from portcal.arrays import Floats
from portcal.calibration.sets import CoefficientSet
from portcal.calibration.shipped import shipped
from portcal.calibration.surface.model import QuantileSurface
from portcal.errors import InputError
from portcal.stats.portmanteau import find_test

DEFAULT = "gaussian-1"

Calibration = CoefficientSet | str | None


def pvalue(
    test: str, statistic: ArrayLike, n: ArrayLike, m: ArrayLike, *, calibration: Calibration = None
) -> Any:
    """The probability of a larger statistic. NaN gives NaN."""
    chosen, surface = find_test(test), find_surface(calibration)

    def at_length(values: Floats, n: int, lags: Any) -> Floats:
        laws = surface.distributions(chosen, n, lags)
        bases = chosen.to_base(values, n, lags, surface.fitdf)
        return _by_key(lambda part, m: laws[m].sf(part), bases, lags)

    return _broadcast(at_length, _numbers("statistic", statistic), n, m)


def critical_value(
    test: str,
    n: ArrayLike,
    m: ArrayLike,
    alpha: ArrayLike = 0.05,
    *,
    calibration: Calibration = None,
) -> Any:
    """The statistic whose p-value is `alpha`."""
    chosen, surface, levels = find_test(test), find_surface(calibration), _numbers("alpha", alpha)
    if not (possible := (levels > 0) & (levels < 1)).all():
        raise InputError(
            f"alpha = {levels[~possible][0]:g} is not a level between 0 and 1. Write 5% as 0.05."
        )

    def at_length(levels: Floats, n: int, lags: Any) -> Floats:
        laws = surface.distributions(chosen, n, lags)
        bases = _by_key(lambda part, m: laws[m].isf(part), levels, lags)
        return chosen.from_base(bases, n, lags, surface.fitdf)

    return _broadcast(at_length, levels, n, m)


def covers(n: int, m: int, calibration: Calibration = None) -> bool:
    """Whether the calibration holds this length and lag."""
    return find_surface(calibration).covers(n, m)


def find_surface(calibration: Calibration) -> QuantileSurface:
    found = DEFAULT if calibration is None else calibration
    found = shipped(found) if isinstance(found, str) else found
    if isinstance(found, QuantileSurface):
        return found
    if isinstance(found, CoefficientSet):
        raise InputError(
            f"This coefficient set is of the method {found.method!r}, which gives no p-values. "
            "Use its `level(n, m)`, or fit a study that has calibrate = true."
        )
    raise InputError(
        "calibration must be a shipped set's name, a store, a JSON file or a loaded set, "
        f"not {type(found).__name__}."
    )


def _numbers(name: str, value: ArrayLike) -> Floats:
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
    array = _numbers(name, value)
    if not (whole := (array == np.floor(array)) & (np.abs(array) < 2**53)).all():
        raise InputError(f"{name} must be a whole number below 2**53, not {array[~whole][0]:g}.")
    return array.astype(np.int64)


def _broadcast(at_length: Callable[..., Floats], values: Floats, n: ArrayLike, m: ArrayLike) -> Any:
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


def _by_key(function: Callable[[Floats, int], Floats], values: Floats, keys: Any) -> Floats:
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
