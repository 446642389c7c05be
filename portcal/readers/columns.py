"""Choose the column to test, and find the one that holds the time."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES
from portcal.readers.cells import Kind, folded, is_missing, number
from portcal.readers.dates import are_compact_dates
from portcal.readers.table import Table
from portcal.wording import listed, quoted

_TIME_NAME = re.compile(
    r"(?:.* )?(?:date|datum|fecha|datetime|timestamp|time|year|jahr|ano|año|année|period|t)"
)
_WITH_UNIT = re.compile(r"[-+]?\d+[.,]\d+ ?\D{1,6}")
_YEARS = range(1600, 2200)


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
    if holds_compact_dates(table, column):
        return True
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
    return values[0].is_integer() and (steps == {1} or (steps == {-1} and int(values[0]) in _YEARS))


def holds_compact_dates(table: Table, column: int) -> bool:
    cells = [row.cells[column] for row in table.rows[:1000] if not is_missing(row.cells[column])]
    return len(cells) >= SHORTEST_SERIES and are_compact_dates(cells)


def time_column(table: Table, chosen: Sequence[int]) -> int | None:
    """Dates come before counts, since rows may be numbered whichever way their dates run."""
    clocks = [c for c in table.columns_of(Kind.NUMBER) if c not in chosen and _is_clock(table, c)]
    compact = [column for column in clocks if holds_compact_dates(table, column)]
    named = [column for column in clocks if _TIME_NAME.fullmatch(folded(table.names[column]))]
    named.sort(key=lambda column: folded(table.names[column]) == "t")
    return next(iter([*table.columns_of(Kind.DATE), *compact, *named, *clocks]), None)
