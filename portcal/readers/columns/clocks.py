"""The columns that tell the time."""

import re
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from portcal.limits import SHORTEST_SERIES
from portcal.readers.cells import Kind, any_number, folded, is_missing
from portcal.readers.columns.dates import (
    YEAR,
    Reading,
    are_compact_dates,
    frequency,
    month_number,
    readings,
)
from portcal.readers.tables.table import Table

_TIME_NAME = re.compile(
    r"(?:.* )?(?:date|datum|fecha|datetime|timestamp|time|year|jahr|ano|año|année|period|t)|ds"
)
_UNITS = {
    "year": "year|yr|yyyy|jahr|ano|año|année",
    "quarter": "quarter|qtr|quartal|trimestre",
    "month": "month|mo|mon|mm|monat|mes|mês|mois",
    "week": "week|woche|semana|semaine",
    "day": "day|dy|dd|tag|dia|día|jour",
    "hour": "hour|hr|hh|stunde|hora|heure",
    "other": "minute|second|season|half|weekday|day of (?:week|year)|dow|doy|period|step|time",
}
_UNIT = re.compile("|".join(f"(?P<{unit}>{names})" for unit, names in _UNITS.items()))
_QUARTER = re.compile(r"q(?:tr)? ?0?([1-4])", re.IGNORECASE)
_PART_OF_DAY = re.compile(r"(?:\d\d? ?)?[ap]m|\d\d?:\d\d ?- ?\d\d?:\d\d", re.IGNORECASE)
_SAMPLE_ROWS = 1000


class Clock(NamedTuple):
    columns: list[int]  # the first may need others, as a year needs its month
    rows: NDArray[np.intp]  # those that have a time
    cells: list[str]
    readings: list[Reading]
    are_dates: bool


def quarter_number(name: str) -> int | None:
    return int(match[1]) if (match := _QUARTER.fullmatch(name)) else None


def calendar_unit(table: Table, column: int) -> str | None:
    """Which part of a date the column holds, by its name or its cells."""
    cells = table.cells(column, _SAMPLE_ROWS)
    if all(map(month_number, cells)):
        return "month"
    if all(map(quarter_number, cells)):
        return "quarter"
    if all(map(_PART_OF_DAY.fullmatch, cells)):
        return "other"
    if table.kinds[column] is Kind.NUMBER and not all(map(str.isdigit, cells)):
        return None
    match = _UNIT.fullmatch(folded(table.names[column]))
    return match.lastgroup if match else None


def is_calendar(table: Table, column: int) -> bool:
    return calendar_unit(table, column) is not None


def has_time_name(table: Table, column: int) -> bool:
    return _TIME_NAME.fullmatch(folded(table.names[column])) is not None


def is_clock(table: Table, column: int) -> bool:
    """Whether a numeric column counts rows or time."""
    if _holds_compact_dates(table, column):
        return True
    cells = table.cells(column, _SAMPLE_ROWS)
    values = [value for value in map(any_number, cells) if value is not None]
    if 2 * len(values) <= len(cells):
        return False
    steps = {after - before for before, after in pairwise(values)} or {0.0}
    years = steps <= {0, 1} and all(map(YEAR.fullmatch, cells)) and column + 1 < len(table.names)
    if years and calendar_unit(table, column + 1) in ("month", "quarter"):
        return True
    if has_time_name(table, column):
        return (min(steps) >= 0 or max(steps) <= 0) and steps != {0}
    if month_number(table.names[column]) or quarter_number(table.names[column]):
        return False
    return values[0].is_integer() and (steps == {1} or (steps == {-1} and 1600 <= values[0] < 2200))


def _holds_compact_dates(table: Table, column: int) -> bool:
    cells = [cell for cell in table.cells(column, _SAMPLE_ROWS) if not is_missing(cell)]
    return len(cells) >= SHORTEST_SERIES and are_compact_dates(cells)


def time_column(table: Table, taken: Collection[int], restarts: bool = False) -> int | None:
    """Dates come before counts, since rows may be numbered whichever way their dates run.

    With `restarts`, as in a panel, a column that is named for time need not be in order.
    """
    if dates := [column for column in table.columns_of(Kind.DATE) if column not in taken]:
        return dates[0]
    numeric = [column for column in table.columns_of(Kind.NUMBER) if column not in taken]
    clocks = [column for column in numeric if is_clock(table, column)]
    compact = [column for column in clocks if _holds_compact_dates(table, column)]
    named = [column for column in (numeric if restarts else clocks) if has_time_name(table, column)]
    named.sort(key=lambda c: (calendar_unit(table, c) != "year", folded(table.names[c]) == "t"))
    units = [column for column in numeric if restarts and is_calendar(table, column)]
    return next(iter([*compact, *named, *(units if len(units) == 1 else []), *clocks]), None)


def read_clock(table: Table, column: int, whole: bool = True) -> Clock:
    """The column's times: with `whole`, joined to the months, days or hours beside them."""
    columns, cells = [column], table.cells(column)
    distinct = set(cells)
    missing = {cell for cell in distinct if not cell[:1].isdigit() and is_missing(cell)}
    if whole and not missing and len(distinct) < len(cells):
        columns, cells = _joined(table, column, cells)
    rows = np.arange(len(cells))
    if missing:
        rows = np.flatnonzero([cell not in missing for cell in cells])
        cells = [cells[row] for row in rows]
    are_dates = table.kinds[column] is Kind.DATE or _holds_compact_dates(table, column)
    clock = Clock(columns, rows, cells, readings(cells), are_dates or len(columns) > 1)
    return clock if clock.readings or len(columns) == 1 else read_clock(table, column, False)


def _joined(table: Table, column: int, cells: list[str]) -> tuple[list[int], list[str]]:
    others = [c for c in range(len(table.names)) if c != column]
    units = {calendar_unit(table, c): c for c in reversed(others)}
    for other in table.columns_of(Kind.DATE):
        if not frequency(table.rows[0].cells[other]):
            units["clock"] = other
    forms = {
        "yearly": [("month", "{}-{:0>2}"), ("quarter", "{} Q{}"), ("week", "{} W{}")],
        "monthly": [("day", "{}-{:0>2}")],
        "daily": []
        if ":" in cells[0] or cells[0].isdigit()
        else [("clock", "{} {}"), ("hour", "{} {}:00")],
    }.get(str(frequency(cells[0])), [])
    for unit, form in forms:
        if unit in units and units[unit] != column:
            parts = table.cells(units[unit])
            number = {p: month_number(p) or quarter_number(p) or p for p in set(parts)}
            joined = [form.format(c, number[p]) for c, p in zip(cells, parts, strict=True)]
            if frequency(joined[0]):
                columns, joined = _joined(table, column, joined)
                return [*columns, units[unit]], joined
    return [column], cells
