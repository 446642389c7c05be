"""A column of times, in each way that it can be read."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from typing import Any, NamedTuple

from portcal.readers.cells import Kind, number, plain_numbers

_FIELDS = re.compile(r"\d+|[a-z]{3}")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_COMPACT = re.compile(
    r"((?:1[6-9]|2[01])\d\d)(0[1-9]|1[0-2])"
    r"(?:(0[1-9]|[12]\d|3[01])(?:([01]\d|2[0-3])([0-5]\d)?([0-5]\d)?)?)?"
)
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?")
# The positions of the year, the month and the day.
_FIELD_ORDERS: dict[int, list[tuple[int, ...]]] = {
    2: [(0, 1), (1, 0)],
    3: [(0, 1, 2), (2, 1, 0), (2, 0, 1)],
}


class Reading(NamedTuple):
    times: Sequence[float]
    in_days: bool


def are_compact_dates(cells: Sequence[str]) -> bool:
    """Whether numbers are dates such as 20240131 or 202401."""
    return len(set(cells)) > 1 == len(set(map(len, cells))) and all(map(_COMPACT.fullmatch, cells))


def readings(cells: Sequence[str], column_kind: Kind) -> list[Reading]:
    """The times under each reading that suits every cell: 01/02/24 alone has three."""
    if column_kind is Kind.NUMBER and not are_compact_dates(cells):
        values: list[Any] = plain_numbers(cells) or [
            number(c, "," if "," in c else ".") for c in cells
        ]
        return [] if None in values else [Reading(values, False)]
    if column_kind is Kind.NUMBER:
        cells = [
            f"{c[:4]}-{c[4:6]}-{c[6:8] or '01'}T{c[8:10] or '00'}:{c[10:12] or '00'}:{c[12:]:0>2}"
            for c in cells
        ]
    with suppress(ValueError):
        times = [datetime.fromisoformat(cell) for cell in cells]
        zoned = {time.tzinfo is not None for time in times}
        if len(zoned) > 1:
            return []
        origin = datetime(1970, 1, 1, tzinfo=times[0].tzinfo)
        return [Reading([(time - origin).total_seconds() / 86_400 for time in times], True)]
    return _written_dates([cell.lower() for cell in cells])


def _written_dates(cells: Sequence[str]) -> list[Reading]:
    parts = [_split(cell) for cell in cells]
    fields, hours = [part[0] for part in parts], [part[1] for part in parts]
    if len(set(map(len, fields))) > 1:
        return []
    # A month's name can only be the month, and a number of four digits only the year.
    words = _words(cells[0])
    month = next((i for i, word in enumerate(words) if word in _MONTHS), None)
    year = next((i for i, word in enumerate(words) if len(word) == 4), None)
    periods = 4 if "q" in cells[0] else 53 if "w" in cells[0] else 12
    found = []
    for order in _FIELD_ORDERS.get(len(fields[0]), []):
        if year not in (None, order[0]) or month not in (None, order[1]):
            continue
        years = _with_centuries([row[order[0]] for row in fields])
        with suppress(ValueError, OverflowError):
            if len(order) == 3:
                times = [
                    date(y, row[order[1]], row[order[2]]).toordinal() + hour / 24
                    for y, row, hour in zip(years, fields, hours, strict=True)
                ]
            else:
                # A year of 52.4 weeks keeps the order, with no gap after week 52 or 53.
                length = 52.4 if periods == 53 else periods
                times = [y * length + row[order[1]] for y, row in zip(years, fields, strict=True)]
            found.append(Reading(times, len(order) == 3))
    return found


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
    return [year + (1900 if year >= first > seen[0] else 2000) for year in years]
