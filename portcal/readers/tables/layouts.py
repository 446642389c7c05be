"""Tables whose time does not simply run down: values along the lines, or times across the top."""

import re

import numpy as np

from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES
from portcal.options import option
from portcal.readers.cells import Kind, Row, any_number, kind
from portcal.readers.columns.choosing import find_columns
from portcal.readers.columns.clocks import is_calendar, is_clock
from portcal.readers.columns.dates import frequency
from portcal.readers.options import FileOptions
from portcal.readers.tables.table import Table, shown
from portcal.wording import counted

_R_POSITION = re.compile(r"\[\d+\]")


def flowing_columns(table: Table, options: FileOptions) -> range | None:
    """The columns of a block that has numbers alone, if one series may run along its lines."""
    start = int(_R_POSITION.fullmatch(table.rows[0].cells[0]) is not None)
    numeric = table.columns_of(Kind.NUMBER)
    columns = range(start, start + len(numeric))
    if len(numeric) < 2 or numeric != list(columns) or Kind.DATE in table.kinds:
        return None
    if Kind.TEXT in table.kinds[start:] or options.by or options.exog or options.time:
        return None
    if options.columns == (_span(columns),):
        return columns
    timed = not start and (is_clock(table, 0) or _is_apart(table, columns))
    return None if timed or all(table.names) or options.columns else columns


def other_reading(table: Table) -> list[str]:
    """A note for a caller who chose a column of what looks like one series."""
    columns = flowing_columns(table, FileOptions())
    if not columns or len(table.rows[-1].cells) >= columns.stop:
        return []
    return [
        "The last line is short, as when one series runs along the lines. If it does, pass "
        f"{option('column', _span(columns))}."
    ]


def _span(columns: range) -> str:
    return f"{columns.start + 1}:{columns.stop}"


def _is_apart(table: Table, columns: range) -> bool:
    """Whether the first columns count, or the first lies wholly off the values around it."""
    rows = [row.cells for row in table.rows[:1000] if len(row.cells) >= columns.stop]
    first, second, last = (
        [value for cells in rows if (value := any_number(cells[column])) is not None] or [0]
        for column in (0, 1, columns[-1])
    )
    apart = (min(first) > max(other) or max(first) < min(other) for other in (second, last))
    counts = (first[0] >= 1000 and set(np.diff(first)) <= {0, 1}, set(np.diff(second)) == {1})
    return len(rows) >= SHORTEST_SERIES and (all(apart) or any(counts))


def unwrapped(table: Table, columns: range, stated: bool, notes: list[str]) -> Table | None:
    """The values in one column, if a short last line or the caller says that they are a series."""
    short = [i for i, row in enumerate(table.rows) if len(row.cells) < columns.stop]
    if any(any(row.cells[columns.stop :]) for row in table.rows):
        return None
    if not (stated or columns.start):
        if not short:
            return None
        if (index := short[0]) < len(table.rows) - 1:
            row = table.rows[index]
            raise InputError(
                f"Line {row.line}, {shown(row)}, has {counted(len(row.cells), 'cell')}, but most "
                f"rows have {columns.stop}. If a series runs along the lines and ends there, pass "
                f"{table.keep(0, index + 1)}. If it goes on, pass "
                f"{option('column', _span(columns))}."
            )
    notes.append(f"Read the values row by row, {len(columns)} to a line.")
    rows = [
        Row(line, [c]) for line, cells in table.rows for c in cells[columns.start : columns.stop]
    ]
    return Table([_span(columns)], [Kind.NUMBER], rows, None)


def transposed(table: Table, options: FileOptions) -> Table | None:
    """One row for each value, if times name the columns and the caller wants a run of them."""
    times = [c for c, name in enumerate(table.names) if frequency(name)]
    labels = [c for c in range(len(table.names)) if c not in times]
    if len(times) < 2 or any(
        table.kinds[c] is Kind.DATE or is_calendar(table, c) or (c == 0 and _counts(table))
        for c in labels
    ):
        return None
    if options.columns:
        chosen = find_columns(table, options.columns[0])
        if len(options.columns) > 1 or ":" not in options.columns[0] or len(chosen) < 2:
            return None
        if not set(chosen) <= set(times):
            return None
    elif len(times) < SHORTEST_SERIES:
        return None
    else:
        chosen = times
    span = f"{table.key(chosen[0])}:{table.key(chosen[-1])}"
    if len(table.rows) > 1 and not options.by:
        ids = [c for c in labels if len(set(table.cells(c))) == len(table.rows)]
        raise InputError(
            f"The times run across, from {table.title(chosen[0])} to {table.title(chosen[-1])}, so "
            f"each row is a series. Pass {table.keep(0, 1)} for the first, {shown(table.rows[0])}"
            + (f", or {option('by', table.key(ids[0]))} for all." if ids else ".")
        )
    rows = [
        Row(line, [*(cells[c] for c in labels), table.names[time], cells[time]])
        for line, cells in table.rows
        for time in chosen
    ]
    return Table(
        [*(table.key(c) for c in labels), "date", span],
        [*(Kind.TEXT for _ in labels), kind(table.names[chosen[0]]), Kind.NUMBER],
        rows,
        None,
    )


def _counts(table: Table) -> bool:
    return table.kinds[0] is Kind.NUMBER and len(table.rows) in (4, 12) and is_clock(table, 0)
