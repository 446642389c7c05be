"""What the time index of pandas or xarray data says about their order."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from portcal.readers.timing import find_gaps, gap_note
from portcal.wording import quoted

_TIME_TYPES = {"datetime64", "datetime", "date", "period", "timedelta64", "timedelta"}
_TIME_NAMES = {"time", "date", "datetime", "timestamp", "year", "t"}
_ISO_DATE = re.compile(r"\d{4}-\d\d(?!\d)")


def inspect_indexes(indexes: Iterable[pd.Index | None]) -> tuple[list[str], list[str]]:
    """Notes and cautions, about the first index that calls for any."""
    for index in indexes:
        if index is None or not _holds_time(index):
            continue
        if caution := _disorder(index.dropna() if index.hasnans else index):
            return [], [caution]
        if note := _gaps(index):
            return [note], []
    return [], []


def _holds_time(index: pd.Index) -> bool:
    kind = index.inferred_type
    if kind == "string":
        return all(_ISO_DATE.match(str(label)) for label in index[:20])
    named = str(index.name).lower() in _TIME_NAMES and kind in ("integer", "floating")
    return named or kind in _TIME_TYPES or type(index).__name__ == "CFTimeIndex"


def _disorder(index: pd.Index) -> str | None:
    if index.is_monotonic_increasing:
        if index.is_unique or index.dtype.kind in "iuf":  # months may share a year
            return None
        return (
            f"The time {quoted(index[index.duplicated()][0])} is repeated. Check that the data "
            "hold one series, once."
        )
    fault = "runs from the newest to the oldest" if index.is_monotonic_decreasing else None
    return (
        f"The time index {fault or 'is out of order'}, and the values were tested as they stand. "
        "Sort them, with sort_index() or sortby()."
    )


def _gaps(index: pd.Index) -> str | None:
    dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if not isinstance(dates, pd.DatetimeIndex) or dates.freq is not None or dates.hasnans:
        return None
    times = dates.tz_localize(None).to_numpy()
    gaps = find_gaps((times - np.datetime64(0, "D")) / np.timedelta64(1, "D"), in_days=True)
    return gap_note(gaps, lambda i: str(index[i]).removesuffix(" 00:00:00")) if gaps.size else None
