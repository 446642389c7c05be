"""From a file of any format to its table."""

from collections.abc import Iterator
from contextlib import contextmanager

from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES
from portcal.options import option
from portcal.readers.cells import Grid, Kind, Row, Stored, folded
from portcal.readers.columns.choosing import NoSuchColumn, all_columns
from portcal.readers.formats import delimited, frames, source, workbook
from portcal.readers.options import FileOptions
from portcal.readers.tables.finding import find_table, typed_table
from portcal.readers.tables.table import NoTable, Table
from portcal.wording import counted, listed, quoted


@contextmanager
def open_table(
    path: source.Source, options: FileOptions, notes: list[str]
) -> Iterator[tuple[Table, FileOptions, str | None]]:
    """The table, the options as they apply to it, and its sheet.

    A refusal inside the block mentions a guessed code page, which may have garbled the names.
    """
    data, sheet = source.read_bytes(path), None
    guesses: list[str] = []
    find = find_table
    try:
        if workbook.is_workbook(data):
            sheets = workbook.read_sheets(data)
            sheet = _choose_sheet(sheets, options)
            grid = Grid(sheets[sheet][options.skip :])
        elif options.sheet is not None:
            raise InputError(
                f"The file is not an .xlsx, .xls or .ods workbook. Leave out {option('sheet')}."
            )
        elif frames.is_frame(data):
            grid, find = Grid(frames.read_frame(data)), typed_table
        else:
            text = source.decode(data, options.encoding, next(iter(options.columns), None), guesses)
            grid = delimited.split_rows(text, options, notes)
        _write_zeros(grid.rows, options.zero, notes)
        table, options = find(grid, options, notes)
        notes[:0] = guesses
        yield table, options, sheet
    except InputError as error:
        error.args = (" ".join([str(error), *guesses]),)
        raise


def _write_zeros(rows: list[Row], spellings: tuple[str, ...], notes: list[str]) -> None:
    """Before the table is found, or a first value such as "nil" would pass for a title."""
    for text in spellings:
        count = 0
        for cells in (row.cells for row in rows if text in row.cells and any(row.cells)):
            count += cells.count(text)
            cells[:] = [Stored(0) if cell == text else cell for cell in cells]
        notes.append(f"Read {quoted(text)} as zero in {counted(count, 'cell')} of the file.")


def _choose_sheet(sheets: dict[str, list[Row]], options: FileOptions) -> str:
    names = listed([quoted(name) for name in sheets])
    if options.sheet is not None:
        for name in sheets:
            if folded(name) == folded(options.sheet):
                return name
        raise InputError(f"No sheet is named {quoted(options.sheet)}. The sheets are: {names}.")
    numeric, matching = [], []
    for name, rows in sheets.items():
        try:
            whole = FileOptions(options.column, header=options.header, by=options.by)
            table, whole = find_table(Grid(rows[options.skip :]), whole, [])
            columns = len(table.columns_of(Kind.NUMBER)) if ":" in str(options.column) else 1
            if len(table.rows) * columns < SHORTEST_SERIES:
                continue
            numeric.append(name)
            all_columns(table, whole.columns)
        except (NoTable, NoSuchColumn):
            continue
        except InputError:
            pass  # a fault of this sheet's own, told if the sheet is chosen
        matching.append(name)
    found = matching or numeric or [name for name, rows in sheets.items() if rows] or list(sheets)
    if len(found) == 1:
        return found[0]
    if matching or numeric:
        raise InputError(
            f"Several sheets hold numbers: {listed([quoted(name) for name in found])}. "
            f"Choose one, as in {option('sheet', found[0])}."
        )
    raise InputError(f"No sheet has a column of {SHORTEST_SERIES} numbers. Looked in: {names}.")
