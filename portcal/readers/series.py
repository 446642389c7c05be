"""From a file to a series, with an account of all that was decided on the way."""

import gc
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES
from portcal.readers import columns, delimited, source, workbook
from portcal.readers.cells import Kind, Row, folded, is_missing
from portcal.readers.dates import readings
from portcal.readers.numbers import parse_numbers, suspected_code
from portcal.readers.options import FileOptions
from portcal.readers.table import NoTable, Table, find_table
from portcal.readers.timing import find_gaps, gap_note
from portcal.wording import counted, listed, quoted, spans


@dataclass(frozen=True)
class FileSeries:
    """Values in time order, each with its line in the file and its date, if it has one."""

    values: Floats
    lines: NDArray[np.int64]
    dates: NDArray[np.object_] | None
    column: str
    sheet: str | None
    notes: list[str]  # what was skipped or decided
    cautions: list[str]  # what may be wrong

    def select(self, which: Any) -> "FileSeries":
        dates = None if self.dates is None else self.dates[which]
        return replace(self, values=self.values[which], lines=self.lines[which], dates=dates)


def read_series(path: str, options: FileOptions, drop_missing: bool = False) -> FileSeries:
    """The series in a CSV, TSV, plain or .xlsx file, without missing values. "-" is stdin."""
    # Rows hold no cycles, and searching a million of them for some would double the time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        return _without_missing(_read(path, options), drop_missing)
    finally:
        if collecting:
            gc.enable()


def _read(path: str, options: FileOptions) -> FileSeries:
    data, sheet = source.read_bytes(path), None
    notes: list[str] = []
    if workbook.is_workbook(data):
        sheets = workbook.read_sheets(data)
        sheet = _choose_sheet(sheets, options)
        rows, separator = sheets[sheet][options.skip :], ""
    elif options.sheet is not None:
        raise InputError("The file is not an .xlsx workbook. Leave out --sheet.")
    else:
        text = source.decode(data, options.encoding, options.column, notes)
        rows, separator = delimited.split_rows(text, options, notes)
    table = _chosen_rows(find_table(rows, separator, options, notes), options.rows, notes)
    chosen = columns.choose_columns(table, options.column, notes)
    cautions: list[str] = []
    clock = columns.time_column(table, chosen)
    if clock is not None:
        table = _in_time_order(_without_undated_end(table, clock, notes), clock, notes, cautions)
    lines = np.repeat([row.line for row in table.rows], len(chosen))
    others = [column for column in table.columns_of(Kind.NUMBER) if column not in chosen]
    values = parse_numbers(
        [row.cells[column] for row in table.rows for column in chosen],
        lines.tolist(),
        (row.cells[column] for row in table.rows[:1000] for column in others),
        options,
        notes,
    )
    dates = None if clock is None else np.repeat(np.array(table.cells(clock), object), len(chosen))
    name = ":".join(table.names[c] or str(c + 1) for c in dict.fromkeys((chosen[0], chosen[-1])))
    cautions += _suspicions(values, lines)
    return FileSeries(values, lines, dates, name, sheet, notes, cautions)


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
            table = find_table(rows[options.skip :], "", options, [])
            if len(table.rows) < SHORTEST_SERIES:
                continue
            numeric.append(name)
            columns.choose_columns(table, options.column, [])
        except (NoTable, columns.NoSuchColumn):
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
            "Choose one with --sheet."
        )
    raise InputError(f"No sheet has a column of {SHORTEST_SERIES} numbers. Looked in: {names}.")


def _chosen_rows(table: Table, span: str | None, notes: list[str]) -> Table:
    if span is None:
        return table
    count = len(table.rows)
    if not (match := re.fullmatch(r"(-?[0-9]{1,9})?:(-?[0-9]{1,9})?", span)):
        raise InputError(f"--rows takes FIRST:LAST, such as 2:, 1:100 or :-2, not {quoted(span)}.")
    ends = int(match[1] or 1), int(match[2] or -1)
    first, last = (end + count + 1 if end < 0 else end for end in ends)
    if not 1 <= first <= last <= count:
        raise InputError(f"--rows {span} does not fit the data, whose rows are 1 to {count}.")
    notes.append(f"Kept rows {first} to {last} of the {count} rows of data.")
    return replace(table, rows=table.rows[first - 1 : last])


def _without_undated_end(table: Table, clock: int, notes: list[str]) -> Table:
    """A last row that alone has no time is a total without a label."""
    *rows, last = table.rows
    if last.cells[clock] or not rows or not all(row.cells[clock] for row in rows[-50:]):
        return table
    notes.append(f"Skipped line {last.line} below the data: its {table.title(clock)} is empty.")
    return replace(table, rows=rows)


def _in_time_order(table: Table, clock: int, notes: list[str], cautions: list[str]) -> Table:
    dated = [row for row in table.rows if not is_missing(row.cells[clock])]
    cells = [row.cells[clock] for row in dated]
    found = readings(cells, table.kinds[clock]) if cells else []
    steps = [np.diff(reading.times) for reading in found]
    are_dates = table.kinds[clock] is Kind.DATE or columns.holds_compact_dates(table, clock)
    rising = [r for r, step in zip(found, steps, strict=True) if (step >= 0).all()]
    falling = [
        reading._replace(times=reading.times[::-1])
        for reading, step in zip(found, steps, strict=True)
        # Rows that share a year may run either way within it.
        if step.any() and ((step <= 0) if are_dates else (step < 0)).all()
    ]
    if not found or (rising and falling):
        notes.append(
            f"Could not tell the order of the times in column {table.title(clock)}; took the rows "
            "to run from the oldest to the newest."
        )
        return table
    if falling:
        notes.append("The rows run from the newest to the oldest; reversed them.")
        table, dated, cells = replace(table, rows=table.rows[::-1]), dated[::-1], cells[::-1]
    elif not rising:
        index = 1 + max(int((step < 0).argmax()) for step in steps)
        cautions.append(
            f"The dates are out of order: {quoted(cells[index])} on line "
            f"{dated[index].line} follows {quoted(cells[index - 1])}. The rows were "
            "tested as they stand. Sort them, or pick one series with --rows."
        )
        return table
    repeats = [i for i in range(1, len(cells)) if cells[i] == cells[i - 1]]
    if repeats and are_dates:
        cautions.append(
            f"The date {quoted(cells[repeats[0]])} is repeated on line "
            f"{dated[repeats[0]].line}. Check that the column holds one series, once."
        )
    gaps = min((find_gaps(np.array(times), days) for times, days in rising or falling), key=len)
    if gaps.size and len(dated) == len(table.rows):
        notes.append(gap_note(gaps, cells.__getitem__))
    return table


def _suspicions(values: Floats, lines: NDArray[np.int64]) -> list[str]:
    found = []
    with np.errstate(all="ignore"):
        code, total = suspected_code(values), np.nansum(values[:-1])
    if code is not None:
        found.append(
            f"{code:g} on line {lines[np.argmax(values == code)]} looks like a code for a missing "
            f"value, and was read as a number. If it is one, pass --na={code:g}."
        )
    if (values[:-1] != 0).sum() > 3 and total and abs(values[-1] / total - 1) < 1e-9:
        found.append(
            f"The value on line {lines[-1]} equals the sum of those above it. If it is a total, "
            "pass --rows :-2."
        )
    return found


def _without_missing(series: FileSeries, drop: bool) -> FileSeries:
    missing = np.isnan(series.values)
    present = np.flatnonzero(~missing)
    if not present.size:
        raise InputError(f"Column {quoted(series.column)} has no values. Choose another --column.")

    def where(indices: Any) -> str:
        lines = np.unique(series.lines[indices]).tolist()
        return f"line{'s' if len(lines) > 1 else ''} {spans(lines, 5)}"

    first, last = present[0], present[-1]
    for end, cut in (("start", np.arange(first)), ("end", np.arange(last + 1, missing.size))):
        if cut.size:
            count = counted(cut.size, "missing value")
            series.notes.append(f"Trimmed {count} at the {end} ({where(cut)}).")
    gaps = first + np.flatnonzero(missing[first:last])
    if gaps.size:
        inside = f"{counted(gaps.size, 'missing value')} inside the series ({where(gaps)})"
        if not drop:
            raise InputError(
                f"Column {quoted(series.column)} has {inside}. Pass --missing drop to close the "
                "gaps, or pick a stretch without any with --rows."
            )
        series.notes.append(f"Dropped {inside}.")
    return series.select(present)
