"""What `portcal test` does to a file's series before testing it."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from portcal.arrays import Floats
from portcal.diagnostics.values import is_constant
from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES, check_size
from portcal.readers.series import FileSeries
from portcal.wording import counted, quoted


def differenced(series: FileSeries, log: bool, steps: list[int]) -> FileSeries:
    """Differences at each step in turn. A difference keeps the line and date of its later value."""
    if not steps:
        return series
    values = series.values
    if len(values) - sum(steps) < SHORTEST_SERIES:
        raise InputError(
            f"Differencing leaves {max(len(values) - sum(steps), 0)} of {len(values)} values, too "
            f"few to test: it takes at least {SHORTEST_SERIES}."
        )
    if log:
        for index in np.flatnonzero(values <= 0)[:1]:
            raise InputError(
                f"Line {series.lines[index]}: {values[index]:g} has no logarithm. Log returns need "
                "positive values; use --diff 1 in their place."
            )
        values = np.log(values)
    # Rounding in the original values stays in their differences, however small those are.
    magnitude = np.abs(values).max() + log
    for step in steps:
        with np.errstate(over="ignore", invalid="ignore"):
            values, magnitude = values[step:] - values[:-step], 2 * magnitude
    if not np.isfinite(values).all():
        raise InputError("The differences are too large to hold. Rescale the values.")
    if is_constant(values.max(), values.min(), magnitude):
        raise InputError(
            f"Column {quoted(series.column)} is constant once differenced, or varies by rounding "
            "error alone, so it has no autocorrelations. Test a series that varies."
        )
    return replace(series.select(slice(sum(steps), None)), values=values)


def rolling_windows(series: FileSeries, length: int) -> tuple[NDArray[np.intp], Floats]:
    """The start of each window that is not constant, and those windows."""
    n = len(series.values)
    if not SHORTEST_SERIES <= length <= n:
        raise InputError(
            f"--window {length} does not fit: it takes from {SHORTEST_SERIES} values to the "
            f"series' {n:,}."
        )
    check_size((n - length + 1) * length)
    windows = sliding_window_view(series.values, length)
    starts = np.flatnonzero(~is_constant(windows.max(axis=1), windows.min(axis=1)))
    if not starts.size:
        raise InputError(f"Column {quoted(series.column)} is constant. Test a series that varies.")
    if len(starts) < len(windows):
        series.notes.append(f"Skipped {counted(len(windows) - len(starts), 'constant window')}.")
        windows = windows[starts]
    return starts, windows
