"""Which labels are times, and the dates that they spell."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

TIME_NAMES = {"time", "date", "datetime", "timestamp", "year", "t", "ds"}
# Names of levels that tell the time together, the coarsest first.
_PARTS = (
    *("year", "yr", "season", "quarter", "qtr", "month", "week", "date", "ds", "day", "dayofyear"),
    *("weekday", "dayofweek", "datetime", "timestamp", "hour", "minute", "second", "period"),
    *("wave", "time", "t", "step", "timestep"),
)
# Parts that start again, and so do not order rows alone.
CYCLES = {
    "season",
    "quarter",
    "month",
    "week",
    "day",
    "dayofyear",
    "weekday",
    "dayofweek",
    "hour",
    "minute",
    "second",
}
_MONTHS = "january february march april may june july august september october november december"
_PART_NUMBERS = {
    "month": {m[:k]: i for i, m in enumerate(_MONTHS.split(), 1) for k in (3, 4, len(m))},
    "quarter": {f"{word}{i}": i for i in range(1, 5) for word in ("q", "qtr")},
}
_DATE_TYPES = {"datetime64", "datetime", "date", "period", "timedelta64", "timedelta"}
_ISO_DATE = re.compile(r"\d{4}-\d\d(?!\d)")
_SAMPLE = 20


def spelled(time: object) -> str:
    parts = time if isinstance(time, tuple) else (time,)
    return " ".join(str(part).removesuffix(" 00:00:00") for part in parts)


def plain(index: pd.Index) -> pd.Index:
    """Without categories."""
    if isinstance(index, pd.CategoricalIndex):
        return pd.Index(np.asarray(index), name=index.name, tupleize_cols=False)
    return index


def holds_dates(index: pd.Index) -> bool:
    if index.dtype.kind in "biufMm":
        return index.dtype.kind in "Mm"
    first = plain(index[:_SAMPLE].dropna())
    if first.inferred_type == "string":
        return len(first) > 0 and all(_ISO_DATE.match(label) for label in first)
    return first.inferred_type in _DATE_TYPES or type(index).__name__ == "CFTimeIndex"


def holds_time(index: pd.Index) -> bool:
    if isinstance(index, pd.MultiIndex):
        return all(time_part(index.get_level_values(k)) for k in range(index.nlevels))
    named = str(index.name).lower() in TIME_NAMES and index.dtype.kind in "iuf"
    return named or holds_dates(index)


def time_part(level: pd.Index) -> str | None:
    """What of the time these labels tell, by their name or their values: "year", "date" .."""
    name = str(level.name).lower()
    if holds_dates(level):
        return "time" if level.dtype.kind == "m" else "date"
    if name in _PARTS:
        return {"yr": "year", "qtr": "quarter"}.get(name, name)
    if level.dtype.kind in "biuf":
        return None
    first = plain(level[:_SAMPLE])
    if first.inferred_type == "time":
        return "time"
    for part, numbers in _PART_NUMBERS.items():
        spelled = all(str(label).lower() in numbers for label in first)
        if spelled and {str(label).lower() for label in level.unique()} <= numbers.keys():
            return part if level.nunique() > 3 else None  # Jan and May may be people
    return None


def is_calendar_field(level: pd.Index, times: pd.Index) -> bool:
    """Whether these numbers only repeat the dates' year, month or the like."""
    if level.dtype.kind not in "iu" or not isinstance(times, pd.DatetimeIndex | pd.PeriodIndex):
        return False
    return any(
        level[:_SAMPLE].equals(getattr(times[:_SAMPLE], field))
        and level.equals(getattr(times, field))
        for field in ("year", "quarter", "month", "day", "day_of_week", "hour")
    )


def coarsest_first(levels: Sequence[pd.Index]) -> list[pd.Index]:
    parts = [time_part(level) for level in levels]
    if None in parts:
        return list(levels)
    return [levels[k] for k in np.argsort([_PARTS.index(str(p)) for p in parts], kind="stable")]


def numbered(level: pd.Index) -> pd.Index:
    """Names of months or quarters as their numbers. Other labels stay as they are."""
    numbers = _PART_NUMBERS.get(str(time_part(level)))
    if numbers is None or level.dtype.kind in "iuf":
        return level
    found = pd.Index([numbers.get(str(label).lower()) for label in level], name=level.name)
    return level if found.hasnans else found


def as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """Dates in any of their spellings, as one type."""
    if isinstance(index, pd.DatetimeIndex):
        return index
    try:
        if isinstance(index, pd.MultiIndex):
            return _from_parts([index.get_level_values(k) for k in range(index.nlevels)])
        if isinstance(index, pd.PeriodIndex):
            return index.to_timestamp()
        if index.dtype.kind in "iu" and 1000_01_01 <= index.min() <= index.max() < 3000_01_01:
            return pd.to_datetime(index.astype(str), format="%Y%m%d")
        if not holds_dates(index) or index.dtype.kind == "m":
            return None
        labels = pd.Index(np.asarray(index, object), name=index.name)
        text = labels.inferred_type == "string"
        offsets = text and bool(re.search(r":\d\d.*[+-]\d\d", str(labels[0])))
        return pd.to_datetime(labels, format="ISO8601" if text else None, utc=offsets)
    except (ValueError, TypeError, OverflowError):
        return None


def _from_parts(levels: list[pd.Index]) -> pd.DatetimeIndex | None:
    parts = {time_part(level): numbered(level) for level in levels}
    if len(parts) < len(levels):
        return None
    if parts.keys() == {"date", "hour"} and (days := as_dates(parts["date"])) is not None:
        return days + pd.to_timedelta(parts["hour"], "h")
    if parts.keys() == {"year", "quarter"}:
        parts["month"] = 3 * parts.pop("quarter") - 2
    if parts.keys() != set(("year", "month", "day", "hour", "minute")[: len(parts)]):
        return None
    return pd.DatetimeIndex(pd.to_datetime(pd.DataFrame({"day": 1, **parts})))
