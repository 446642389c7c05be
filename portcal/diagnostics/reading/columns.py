"""Choose the column to test, and find the one that holds the time."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any

from portcal.diagnostics.reading.cells import Kind, folded, number, plain_numbers
from portcal.diagnostics.reading.table import Table
from portcal.errors import InputError
from portcal.wording import listed, quoted

_TIME_NAME = re.compile(
    r"(?:.* )?(?:date|datum|fecha|datetime|timestamp|time|year|jahr|ano|año|année|period|t)"
)
_WITH_UNIT = re.compile(r"[-+]?\d+[.,]\d+ ?\D{1,6}")
_FIELDS = re.compile(r"\d+|[a-z]{3}")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
# Where the year stands -> the possible positions of the year, the month and the day.
_FIELD_ORDERS: list[list[tuple[int, ...]]] = [[(0,)], [(1, 0)], [(2, 1, 0), (2, 0, 1)]]


class NoSuchColumn(InputError):
    """The table lacks the column that was asked for."""


def choose_columns(table: Table, wanted: str | None, notes: list[str]) -> list[int]:
    """One column, or for "Jan:Dec" a run of them."""
    if wanted is None:
        return [_only_series(table, notes)]
    if (column := _find(table, wanted)) is not None:
        return [column]
    first, colon, last = wanted.partition(":")
    start, stop = _find(table, first), _find(table, last)
    if colon and start is not None and stop is not None and start < stop:
        return list(range(start, stop + 1))
    numeric = listed([table.title(column) for column in table.columns_of(Kind.NUMBER)])
    raise NoSuchColumn(f"No column is named {quoted(wanted)}. The numeric columns are: {numeric}.")


def _find(table: Table, wanted: str) -> int | None:
    spellings: tuple[Callable[[str], str], ...] = (str, folded)
    for spell in spellings:
        found = [i for i, name in enumerate(table.names) if name and spell(name) == spell(wanted)]
        if len(found) > 1:
            raise InputError(
                f"Columns {listed([i + 1 for i in found])} are each named {quoted(wanted)}. "
                f"Choose one by its position, as in --column {found[0] + 1}."
            )
        if found:
            return found[0]
    if re.fullmatch(r"[0-9]{1,6}", wanted) and 1 <= int(wanted) <= len(table.names):
        return int(wanted) - 1
    return None


def _only_series(table: Table, notes: list[str]) -> int:
    numeric = table.columns_of(Kind.NUMBER)
    clocks = [column for column in numeric if len(table.names) > 1 and _is_clock(table, column)]
    series = [c for c in numeric if c not in clocks and not _is_calendar(table, c)] or numeric
    # A column of "1.5 kg" cannot be read, but it may be the one that is meant.
    first = table.rows[0].cells
    series += [c for c in table.columns_of(Kind.TEXT) if _WITH_UNIT.fullmatch(first[c])]
    if len(numeric) == 1 and clocks:
        raise InputError(
            f"The only numeric column, {table.title(clocks[0])}, seems to count time. To test it "
            f"all the same, pass --column {clocks[0] + 1}."
        )
    if len(series) > 1:
        raise InputError(
            f"Several columns hold numbers: {listed([table.title(c) for c in series])}. "
            "Choose one with --column, by name or by position."
        )
    if clocks:
        notes.append(f"Took column {listed([table.title(c) for c in clocks])} to count time.")
    return series[0]


def _is_calendar(table: Table, column: int) -> bool:
    named = folded(table.names[column]) in ("year", "quarter", "month", "week", "day", "hour")
    return named and all(row.cells[column].isdigit() for row in table.rows[:1000])


def _is_clock(table: Table, column: int) -> bool:
    """Whether a numeric column counts rows or time."""
    values = []
    for row in table.rows[:1000]:
        cell = row.cells[column]
        if (value := number(cell, "," if "," in cell else ".")) is not None:
            values.append(value)
    if 2 * len(values) <= min(len(table.rows), 1000):
        return False
    steps = {after - before for before, after in pairwise(values)} or {0.0}
    if _TIME_NAME.fullmatch(folded(table.names[column])):
        return (min(steps) >= 0 or max(steps) <= 0) and steps != {0}
    return steps == {1} and values[0].is_integer()


def time_column(table: Table, chosen: Sequence[int]) -> int | None:
    clocks = (c for c in table.columns_of(Kind.NUMBER) if c not in chosen and _is_clock(table, c))
    return next(iter(table.columns_of(Kind.DATE)), next(clocks, None))


def time_orders(cells: Sequence[str], column_kind: Kind) -> list[Sequence[Any]]:
    """Sort keys for the rows, one list for each way to read their dates.

    Only the order matters, so 01/02/2024 need not be settled. No list means an unknown order.
    """
    if column_kind is Kind.NUMBER:
        values: list[Any] = plain_numbers(cells) or [
            number(c, "," if "," in c else ".") for c in cells
        ]
        return [] if None in values else [values]
    try:
        times = [datetime.fromisoformat(cell) for cell in cells]
        return [times] if len({time.tzinfo is None for time in times}) == 1 else []
    except ValueError:
        pass
    keys: list[list[int]] = []
    for cell in map(str.lower, cells):
        words = _FIELDS.findall(cell)
        fields = [int(w[:9]) if w.isdigit() else _month(w) for w in words]
        keys.append([field for field in fields if field is not None])
        if len(keys[-1]) != len(keys[0]) or cell.endswith(("am", "pm")):
            return []
    year = next((i for i, field in enumerate(keys[0][:3]) if field > 999), None)
    if year is None:
        return []
    return [
        [([key[i] for i in order], key[len(order) :]) for key in keys]
        for order in _FIELD_ORDERS[year]
        if year < 2 or all(key[order[1]] <= 12 for key in keys)
    ]


def _month(word: str) -> int | None:
    return _MONTHS.index(word) + 1 if word in _MONTHS else None
