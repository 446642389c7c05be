"""Choose a block of rows, and make a table of it. Each row that is left out is named in a note."""

from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from portcal.limits import SHORTEST_SERIES
from portcal.options import option
from portcal.readers.cells import Grid, Kind, Row, kind
from portcal.readers.columns.dates import month_number
from portcal.readers.options import FileOptions
from portcal.readers.tables import layouts
from portcal.readers.tables.aligned import aligned, spaced_names
from portcal.readers.tables.blocks import Block, column_kinds, find_blocks, tables_among
from portcal.readers.tables.headers import find_header, is_damaged, is_named, names_of
from portcal.readers.tables.rows import chosen_rows, rectangle, row_numbers
from portcal.readers.tables.table import NoTable, Table, on_lines, shown
from portcal.wording import counted, listed


def find_table(grid: Grid, options: FileOptions, notes: list[str]) -> tuple[Table, FileOptions]:
    """The table with time running down, and the options as they apply to it."""
    # A lone "" is how a one-column CSV file writes a missing value.
    rows = [row for row in grid.rows if len(row.cells) == 1 or any(row.cells)]
    if not rows:
        raise NoTable("The file is empty" + (f" after {option('skip')}." if options.skip else "."))
    rows = _as_column(rows, options, notes)
    blocks = find_blocks(rows, options, 0, len(rows))
    if not blocks:
        raise NoTable(
            f"Found no column of numbers; the last row is {shown(rows[-1])}. If the file has one, "
            f"say how to read it with {option('separator')}, {option('skip')} or "
            f"{option('encoding')}."
        )
    tables = tables_among(blocks, rows)
    tops = [0, *(block.stop for block in tables)]
    named = (
        index
        for index, block in enumerate(tables)
        if any(is_named(row, options) for row in rows[tops[index] : block.start])
    )
    index = next(named, 0)
    part = _part(grid, rows, tables[index], tops[index], options)
    for block in blocks:
        if block.start > part.stop and grid.separator == " ":
            part = _with_more_months(part, _part(grid, rows, block, part.stop, options))
    later = [block for block in tables if block.start >= part.stop]

    # `rows` counts on through the tables of the same shape, so that it can choose among them.
    count, stop, numbered = len(part.table.rows), part.stop, []
    for block in takewhile(lambda block: block.kinds == tables[index].kinds, later):
        numbered.append((count + block.start - stop + 1, block))
        count, stop = count + block.start - stop + block.size, block.stop
    wanted = row_numbers(options.rows, count, notes)
    for first, block in reversed(numbered):
        if wanted and wanted.start >= first:
            part = _part(grid, rows, block, tops[index], options)
            part = part._replace(table=replace(part.table, first=first))
            break

    flowing = layouts.flowing_columns(part.table, options)
    if flowing and part.stop < len(rows) and _is_lone_value(rows[part.stop]):
        table = replace(part.table, rows=[*part.table.rows, rows[part.stop]])
        part = part._replace(table=table, stop=part.stop + 1)
    table = chosen_rows(part.table, wanted, options, notes)
    flat = flowing and layouts.unwrapped(table, flowing, bool(options.columns), notes)
    another = any(block.start >= part.stop for block in later)
    notes[:0] = _left_out(grid, rows, part._replace(header=None) if flat else part, another)
    if not flat:
        notes += layouts.other_reading(table)
        table = rectangle(table, part.header, grid.separator, part.padded, options)
    made = flat or layouts.transposed(table, options)
    return (made, replace(options, column=made.names[-1])) if made else (table, options)


def typed_table(grid: Grid, options: FileOptions, notes: list[str]) -> tuple[Table, FileOptions]:
    """The same for a format that has nothing but names and data."""
    header, *rows = grid.rows
    rows = rows[options.skip :]
    kinds = column_kinds(rows) if header.cells else []
    if Kind.NUMBER not in kinds:
        raise NoTable(f"Found no column of numbers among {shown(header)}.")
    wanted = row_numbers(options.rows, len(rows), notes)
    table = chosen_rows(Table(header.cells, kinds, rows), wanted, options, notes)
    made = layouts.transposed(table, options)
    return (made, replace(options, column=made.names[-1])) if made else (table, options)


class _Part(NamedTuple):
    """A table, and where it lies among the rows."""

    table: Table
    header: Row | None
    start: int
    stop: int
    asides: list[Row]
    padded: bool  # the alignment shows that short rows end in blank cells


def _part(grid: Grid, rows: list[Row], block: Block, top: int, options: FileOptions) -> _Part:
    kinds, start, stop, asides = block
    spaced, above, skipped = grid.separator == " ", rows[top:start], set(asides)
    body = [rows[index] for index in range(start, stop) if index not in skipped]
    padded = False
    ragged = spaced and len({len(row.cells) for row in body}) > 1
    if ragged and (cut := aligned(body, kinds, grid.lines)):
        padded = any("  " in grid.lines[row.line - 1].strip() for row in body[:50])
        body, kinds = cut, column_kinds(cut, max(len(row.cells) for row in cut))
    if spaced:
        above = [spaced_names(row, len(kinds), grid.lines) for row in above]
    header = find_header(above, body, kinds, spaced, options)
    if header is body[0]:
        body, start, top = body[1:], start + 1, start + 1
    if not body:
        raise NoTable("Found no rows of data.")
    # What follows the header and looks like a value is one, for better or worse.
    while (
        start > top and above[start - top - 1] is not header and is_damaged(rows[start - 1], kinds)
    ):
        start -= 1
        body.insert(0, rows[start])
    while stop < len(rows) and is_damaged(rows[stop], kinds):
        body.append(rows[stop])
        stop += 1
    names = names_of(header) if header else []
    if header and len(names) == len(kinds) - 1 and kinds[-1] is not Kind.MISSING:
        names.insert(0, "")  # R leaves its row names without a heading
    table = Table((names + [""] * len(kinds))[: len(kinds)], kinds, body)
    return _Part(table, header, start, stop, [rows[index] for index in asides], padded)


def _with_more_months(part: _Part, more: _Part) -> _Part:
    """R prints the months that do not fit on a line as a second table."""
    left, right = part.table, more.table
    month = month_number(left.names[-1])
    if not month or len(right.names) < 2 or month_number(right.names[1]) != month + 1:
        return part
    years = {row.cells[0]: row for row in [*right.rows, *left.rows]}
    first, second = ({row.cells[0]: row.cells[1:] for row in t.rows} for t in (left, right))
    blank = [""] * (len(left.names) - 1)
    body = [
        Row(row.line, [year, *(first.get(year, []) + blank)[: len(blank)], *second.get(year, [])])
        for year, row in sorted(years.items())
    ]
    table = Table(left.names + right.names[1:], left.kinds + right.kinds[1:], body)
    header = part.header and Row(part.header.line, table.names)
    return part._replace(table=table, header=header, stop=more.stop, padded=True)


def _as_column(rows: list[Row], options: FileOptions, notes: list[str]) -> list[Row]:
    """A file of one long row is one series."""
    *header, (line, cells) = rows[:3]
    if len(header) > bool(options.header) or cells[0] == "[1]":
        return rows
    if sum(kind(cell) is Kind.NUMBER for cell in cells) < SHORTEST_SERIES:
        return rows
    if header and len(header[0].cells) > 1:
        return rows
    notes.append("Read the file's one row as the series.")
    return [*header, *(Row(line, [cell]) for cell in cells)]


def _is_lone_value(row: Row) -> bool:
    return len(row.cells) == 1 and kind(row.cells[0]) is Kind.NUMBER


def _left_out(grid: Grid, rows: list[Row], part: _Part, another: bool) -> list[str]:
    notes = []
    above = [row for row in rows[: part.start] if not part.header or row.line != part.header.line]
    for where, skipped in (("above", above), ("inside", part.asides), ("below", rows[part.stop :])):
        if skipped:
            notes.append(
                f"Skipped {on_lines([row.line for row in skipped])} {where} the data: "
                f"{listed([shown(row) for row in skipped], 3)}."
            )
    first, last = rows[part.start].line, rows[part.stop - 1].line
    if another:
        notes.append(
            f"Another table starts on line {rows[part.stop].line}, and was not read. To read it "
            f"instead, pass {option('skip', last)}."
        )
    kept = {row.line for row in rows} if len(rows) < len(grid.rows) else None
    if kept and (empty := [n for n, _ in grid.rows if first < n < last and n not in kept]):
        notes.append(f"Skipped {counted(len(empty), 'empty row')} ({on_lines(empty)}).")
        if len(part.table.kinds) == 1:
            notes[-1] += (
                " In a file of one column that may be a missing value: if so, the values on either "
                "side were tested as neighbours. Write NA to mark one."
            )
    return notes
