"""Whether times are evenly spaced, as the tests assume."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from portcal.arrays import Floats
from portcal.wording import counted, quoted

_UNEVEN = 1.5  # times the usual step; months and years differ by less
_LONGEST_HOLIDAY = 2  # working days


def find_gaps(times: Floats, in_days: bool) -> NDArray[np.intp]:
    """The positions after which rising times skip some, the longest skip first.

    Daily data that never fall on some day of the week are of working days, and their weekends and
    short holidays are no gaps.
    """
    steps = np.diff(times)
    if not (steps > 0).any():
        return np.empty(0, np.intp)
    usual = np.quantile(steps[steps > 0], 0.5, method="lower")
    skips = steps > _UNEVEN * usual
    if in_days and round(usual, 1) == 1 and skips.any():
        days = np.round(times - times[0]).astype(np.int64)  # summer time moves midnight
        worked = np.bincount(days % 7, minlength=7) > 0
        if not worked.all():
            passed = days // 7 * worked.sum() + worked.cumsum()[days % 7]
            skips = np.diff(passed) > 1 + _LONGEST_HOLIDAY
    gaps = np.flatnonzero(skips)
    return gaps[np.argsort(-steps[gaps], kind="stable")]


def gap_note(gaps: NDArray[np.intp], label: Callable[[int], object]) -> str:
    first = int(gaps[0])
    return (
        f"The times have {counted(len(gaps), 'gap')}, {'the longest ' if len(gaps) > 1 else ''}"
        f"from {quoted(label(first))} to {quoted(label(first + 1))}; the values on either side "
        "were tested as neighbours."
    )
