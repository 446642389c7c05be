"""Choose the columns to test."""

import re
from collections.abc import Callable, Collection, Sequence

from portcal.errors import InputError
from portcal.options import option
from portcal.readers.cells import Kind, folded
from portcal.readers.columns.clocks import (
    calendar_unit,
    is_clock,
    quarter_number,
    time_column,
)
from portcal.readers.columns.dates import month_number
from portcal.readers.options import FileOptions
from portcal.readers.tables.table import Table
from portcal.wording import listed, quoted

_WITH_UNIT = re.compile(r"[-+]?\d+[.,]\d+ ?\D{1,6}")
_CODE = re.compile(r"\d+[kKMB]")  # a size or a term, as likely as a number


class NoSuchColumn(InputError):
    """The table lacks the column that was asked for."""


def find_columns(table: Table, wanted: str) -> list[int]:
    """The column with this name or position, or those of a list "a,b" or a run "Jan:Dec"."""
    if (column := _find(table, wanted)) is not None:
        return [column]
    first, colon, last = wanted.partition(":")
    start, stop = _find(table, first), _find(table, last)
    if colon and start is not None and stop is not None and start < stop:
        return list(range(start, stop + 1))
    if "," in wanted:
        return [c for name in wanted.split(",") for c in find_columns(table, name.strip())]
    numeric = listed([table.title(column) for column in table.columns_of(Kind.NUMBER)])
    text = listed([table.title(column) for column in table.columns_of(Kind.TEXT)])
    raise NoSuchColumn(
        f"No column is named {quoted(wanted)}. The numeric columns are: {numeric}."
        + (f" Those of text are: {text}." if text else "")
        + ("" if any(table.names) else " No header lines up with them, so give a position.")
    )


def all_columns(table: Table, wanted: Sequence[str]) -> list[int]:
    return list(dict.fromkeys(column for name in wanted for column in find_columns(table, name)))


def _find(table: Table, wanted: str) -> int | None:
    spellings: tuple[Callable[[str], str], ...] = (str, folded)
    for spell in spellings:
        found = [i for i, name in enumerate(table.names) if name and spell(name) == spell(wanted)]
        if len(found) > 1:
            raise InputError(
                f"Columns {listed([i + 1 for i in found])} are each named {quoted(wanted)}. "
                f"Choose one by its position, as in {option('column', found[0] + 1)}."
            )
        if found:
            return found[0]
    if re.fullmatch(r"[0-9]{1,6}", wanted) and 1 <= int(wanted) <= len(table.names):
        return int(wanted) - 1
    return None


def choose_series(
    table: Table, options: FileOptions, taken: Collection[int], notes: list[str]
) -> list[list[int]]:
    """The columns of each series: one, or a run that is read row by row."""
    if not options.columns:
        if options.by:
            clock = None if options.time else time_column(table, taken, restarts=True)
            taken = taken if clock is None else {*taken, clock}
        return [_only_series(table, taken, notes)]
    columns = all_columns(table, options.columns)
    run = len(options.columns) == 1 and "," not in options.columns[0]
    return [columns] if run else [[column] for column in columns]


def seasons(table: Table, columns: Sequence[int]) -> str | None:
    """M or Q, if the columns are a year's months or quarters."""
    names = [table.names[column] for column in columns]
    if list(map(month_number, names)) == list(range(1, 13)):
        return "M"
    return "Q" if list(map(quarter_number, names)) == [1, 2, 3, 4] else None


def _only_series(table: Table, taken: Collection[int], notes: list[str]) -> list[int]:
    numeric = [column for column in table.columns_of(Kind.NUMBER) if column not in taken]
    clocks = [column for column in numeric if len(table.names) > 1 and is_clock(table, column)]
    series = [
        column
        for column in numeric
        if column not in clocks
        and calendar_unit(table, column) in (None, "other")
        and not all(map(_CODE.fullmatch, table.cells(column, 1000)))
    ] or numeric
    # A column of "1.5 kg" cannot be read, but it may be the one that is meant.
    first = table.rows[0].cells
    series += [c for c in table.columns_of(Kind.TEXT) if _WITH_UNIT.fullmatch(first[c])]
    if not series:
        raise InputError(f"No numeric column is left to test. Name one with {option('column')}.")
    if len(numeric) == 1 and clocks:
        raise InputError(
            f"The only numeric column, {table.title(clocks[0])}, seems to count time. To test it "
            f"all the same, pass {option('column', clocks[0] + 1)}."
        )
    if len(series) > 1 and not seasons(table, series):
        raise InputError(
            f"Several columns hold numbers: {listed([table.title(c) for c in series])}. "
            f"Choose one with {option('column')}, by name or by position.{_across(table, series)}"
        )
    if clocks:
        notes.append(f"Took column {listed([table.title(c) for c in clocks])} to count time.")
    return series


def _across(table: Table, series: list[int]) -> str:
    """Advice for columns that may be one series."""
    year = next((series[:n] for n in (12, 4) if seasons(table, series[:n])), None)
    adjacent = series == list(range(series[0], series[-1] + 1))
    if not year and not (adjacent and (not any(table.names) or len(series) == len(table.names))):
        return ""
    first, *_, last = year or series
    span = f"{table.key(first)}:{table.key(last)}" if year else f"{first + 1}:{last + 1}"
    return f" If one series runs along the lines, pass {option('column', span)}."
