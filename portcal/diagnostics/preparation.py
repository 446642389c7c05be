"""What can be done to series before they are tested: logarithms, differences and windows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from portcal.arrays import Floats, Indices
from portcal.diagnostics.cleaning import Batch, Faults, clean, extremes, is_constant, varying
from portcal.diagnostics.inputs.panel import Group
from portcal.diagnostics.request import Request
from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES, check_size
from portcal.options import option
from portcal.wording import counted

Placer = Callable[[int, int], str]  # a series' position and a value's number -> where it stands


def differenced(batch: Batch, request: Request, faults: Faults, place: Placer) -> list[Batch]:
    """Logarithms, then differences at each of the request's steps in turn."""
    steps, log = request.steps, request.log or request.log_returns
    if log:
        batch = _logarithms(batch, faults, place)
    if not steps or not len(batch.positions):
        return [batch]
    if (left := batch.n - sum(steps)) < SHORTEST_SERIES:
        reason = (
            f"is too short. Differencing leaves {max(left, 0)} of {batch.n} values, too few to "
            f"test: it takes at least {SHORTEST_SERIES}."
        )
        return [faults.without(batch, np.ones(len(batch.positions), bool), lambda row: reason)]
    # Rounding in the original values stays in their differences, however small those are.
    values, magnitude = batch.values, np.abs(extremes(batch.values)).max(axis=0) + log
    with np.errstate(over="ignore", invalid="ignore"):
        for step in steps:
            values, magnitude = values[:, step:] - values[:, :-step], 2 * magnitude
    if not np.isfinite(values).all() and (not batch.has_gaps or np.isinf(values).any()):
        raise InputError("The differences are too large to hold. Rescale the values.")
    result = varying(Batch(batch.positions, values, left), faults, " once differenced", magnitude)
    if not batch.has_gaps:
        return [result]
    return clean([Group(result.positions, result.values)], "pairwise", faults, [])


def _logarithms(batch: Batch, faults: Faults, place: Placer) -> Batch:
    values, positions = batch.values, batch.positions

    def reason(row: int) -> str:
        first = int((values[row] <= 0).argmax())
        return (
            f"is not positive. {place(positions[row], first).capitalize()}: {values[row, first]:g} "
            f"has no logarithm. Test the values, or their changes with {option('diff', 1)}."
        )

    positive = faults.without(batch, np.any(values <= 0, axis=1), reason)
    return replace(positive, values=np.log(positive.values))


def rolling_windows(series: Floats, length: int, notes: list[str]) -> tuple[Indices, Floats]:
    """The start of each window that is not constant, and those windows."""
    n = len(series)
    if not SHORTEST_SERIES <= length <= n:
        raise InputError(
            f"{option('window', length)} does not fit: it takes from {SHORTEST_SERIES} values to "
            f"the series' {n:,}."
        )
    check_size((n - length + 1) * length)
    windows = sliding_window_view(series, length)
    starts = np.flatnonzero(~is_constant(windows))
    if len(starts) < len(windows):
        notes.append(f"Skipped {counted(len(windows) - len(starts), 'constant window')}.")
        windows = windows[starts]
    return starts, windows
