"""A column of times, in each way that it can be read."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from portcal.arrays import Floats
from portcal.readers.cells import Kind, any_number, kind, plain_numbers

FREQUENCIES = ("yearly", "quarterly", "monthly", "weekly", "daily")
YEAR = re.compile(r"(?:1[6-9]|2[01])[0-9]{2}")
_FIELDS = re.compile(r"\d+|[a-z]{3}")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH_NAME = re.compile(
    r"(?:jan(?:uary?)?|feb(?:ruary?)?|mar(?:ch)?|april|apr|may|ju[nl][eiy]?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|(?:nov|dec)(?:ember)?)\.?"
)
_COMPACT = re.compile(
    rf"{YEAR.pattern}(0[1-9]|1[0-2])"
    r"(?:(0[1-9]|[12]\d|3[01])(?:([01]\d|2[0-3])([0-5]\d)?([0-5]\d)?)?)?"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_ZONE = re.compile(r"(?<=:\d\d)(?:\.0+)? ?(?:Z|[-+]\d\d:?\d*)$")
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?")
# The positions of the year, the month and the day.
_FIELD_ORDERS: dict[int, list[tuple[int, ...]]] = {
    2: [(0, 1), (1, 0)],
    3: [(0, 1, 2), (2, 1, 0), (2, 0, 1)],
}
_EPOCH = date(1970, 1, 1).toordinal()


class Reading(NamedTuple):
    times: Floats
    in_days: bool
    labels: pd.Index

    def take(self, which: np.ndarray) -> "Reading":
        return Reading(self.times[which], self.in_days, self.labels[which])


def month_number(name: str) -> int | None:
    name = name.lower()
    return _MONTHS.index(name[:3]) + 1 if _MONTH_NAME.fullmatch(name) else None


def frequency(cell: str) -> str | None:
    """The span of time that a label names, if it names one. Shorter ones count as daily."""
    if YEAR.fullmatch(cell):
        return "yearly"
    if _COMPACT.fullmatch(cell):
        return "monthly" if len(cell) == 6 else "daily"
    if kind(cell) is not Kind.DATE:
        return None
    cell = cell.lower()
    by_fields = {2: "monthly", 3: "daily"}.get(len(_words(cell)))
    return "quarterly" if "q" in cell else "weekly" if "w" in cell else by_fields


def are_compact_dates(cells: Sequence[str]) -> bool:
    """Whether numbers are dates such as 20240131 or 202401."""
    return len(set(cells)) > 1 == len(set(map(len, cells))) and all(map(_COMPACT.fullmatch, cells))


def periods(ordinals: Sequence[int] | np.ndarray, unit: str) -> Reading:
    """Years (Y), quarters (Q) or months (M), counted from the start of 1970."""
    counts = np.asarray(ordinals, np.int64)
    return Reading(counts.astype(float), False, pd.PeriodIndex.from_ordinals(counts, freq=unit))


def readings(cells: Sequence[str]) -> list[Reading]:
    """The times under each reading that suits every cell: 01/02/24 alone has three."""
    codes, distinct = pd.factorize(np.array(cells, object))  # a panel repeats its times
    return [reading.take(codes) for reading in _readings(distinct.tolist())] if cells else []


def _readings(cells: list[str]) -> list[Reading]:
    if all(map(YEAR.fullmatch, cells)):
        return [periods([int(cell) - 1970 for cell in cells], "Y")]
    if are_compact_dates(cells):
        cells = [
            f"{c[:4]}-{c[4:6]}"
            + f"-{c[6:8]}T{c[8:10]:0>2}:{c[10:12]:0>2}:{c[12:]:0>2}" * (len(c) > 6)
            for c in cells
        ]
    elif kind(cells[0]) is Kind.NUMBER:
        plain = plain_numbers(cells)
        values = np.array(plain) if plain else np.array(list(map(any_number, cells)), float)
        return [_counts(values)] if np.isfinite(values).all() else []
    if all(map(_ISO.match, cells)):
        with suppress(ValueError):
            return [_iso_dates(cells)]
    return _written_dates([cell.lower() for cell in cells])


def _counts(values: Floats) -> Reading:
    whole = (values % 1 == 0).all() and np.abs(values).max() < 2**53
    return Reading(values, False, pd.Index(values.astype(np.int64) if whole else values))


def _dates(index: pd.DatetimeIndex) -> Reading:
    elapsed = index.tz_localize(None).to_numpy() - np.datetime64(0, "D")
    return Reading(elapsed / np.timedelta64(1, "D"), True, index)


def _iso_dates(cells: list[str]) -> Reading:
    if not any(map(_ZONE.search, (cell for cell in cells if len(cell) > 19 or cell[-1] == "Z"))):
        return _dates(pd.to_datetime(cells, format="ISO8601"))
    # Days stay whole when summer time changes their offset; hours need universal time.
    local = pd.to_datetime([_ZONE.sub("", cell) for cell in cells], format="ISO8601", utc=True)
    if (local == local.normalize()).all():
        return _dates(local.tz_localize(None))
    return _dates(pd.to_datetime(cells, format="ISO8601", utc=True))


def _written_dates(cells: Sequence[str]) -> list[Reading]:
    parts = [_split(cell) for cell in cells]
    fields, hours = [part[0] for part in parts], np.array([part[1] for part in parts])
    if len(set(map(len, fields))) > 1:
        return []
    # A month's name can only be the month, and a number of four digits only the year.
    words = _words(cells[0])
    month = next((i for i, word in enumerate(words) if word in _MONTHS), None)
    year = next((i for i, word in enumerate(words) if len(word) == 4), None)
    found = []
    for order in _FIELD_ORDERS.get(len(fields[0]), []):
        if year not in (None, order[0]) or month not in (None, order[1]):
            continue
        years, *rest = ([row[place] for row in fields] for place in order)
        years = _with_centuries(years)
        with suppress(ValueError, OverflowError):
            if len(rest) == 2:
                found.append(_days([*map(date, years, *rest)], hours))
            else:
                found.append(_parts_of_years(np.array(years), np.array(rest[0]), cells[0]))
    return found


def _days(days: Sequence[date], hours: Floats) -> Reading:
    seconds = (np.array([day.toordinal() for day in days]) - _EPOCH) * 86_400
    micros = seconds * 10**6 + np.round(hours * 3600e6).astype(np.int64)
    return _dates(pd.DatetimeIndex(micros.astype("datetime64[us]")))


def _parts_of_years(years: np.ndarray, parts: np.ndarray, sample: str) -> Reading:
    if len(set(years)) > 1 and (parts % 100 == (years + 1) % 100).all():  # as in 2019-20
        return periods(years - 1970, "Y")
    count, unit = (4, "Q") if "q" in sample else (12, "M")
    if "w" not in sample and parts.min() >= 1 and parts.max() <= count:
        return periods((years - 1970) * count + parts - 1, unit)
    with suppress(ValueError):
        if "w" in sample:
            mondays = [date.fromisocalendar(y, w, 1) for y, w in zip(years, parts, strict=True)]
            return _days(mondays, np.zeros(len(years)))
    # Other weeks: a year of 52.4 keeps the order, with no gap after week 52 or 53.
    return _counts(years * 52.4 + parts)


def _words(cell: str) -> list[str]:
    clock = _CLOCK.search(cell)
    words = _FIELDS.findall(cell[: clock.start()] if clock else cell)
    return [word for word in words if word.isdigit() or word in _MONTHS]


def _split(cell: str) -> tuple[list[int], float]:
    """The numbers of the date, and the hour."""
    fields = [int(w[:9]) if w.isdigit() else _MONTHS.index(w) + 1 for w in _words(cell)]
    if not (clock := _CLOCK.search(cell)):
        return fields, 0.0
    hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
    return fields, hour + int(clock[2]) / 60 + float(clock[3] or 0) / 3600


def _with_centuries(years: list[int]) -> list[int]:
    """Two-digit years start after the longest run of absent ones, so 99 comes before 00."""
    seen = sorted(set(years))
    if seen[-1] > 99:
        return years
    first = seen[max(range(len(seen)), key=lambda i: (seen[i] - seen[i - 1]) % 100)]
    century = 1900 if first > seen[0] or first >= 40 else 2000
    return [century + year + 100 * (year < first) for year in years]
