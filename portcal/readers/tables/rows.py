"""Keep the rows that are wanted, and check that they are of one shape and one kind of time."""

import re
from collections import Counter
from dataclasses import replace

from portcal.errors import InputError
from portcal.options import option
from portcal.readers.cells import SHAPE, Kind, Row, kind
from portcal.readers.columns.clocks import is_clock
from portcal.readers.columns.dates import FREQUENCIES, frequency
from portcal.readers.options import NONE, FileOptions
from portcal.readers.tables.headers import names_of
from portcal.readers.tables.table import Table, shown
from portcal.wording import counted, listed, quoted


def row_numbers(span: str | None, count: int, notes: list[str]) -> range | None:
    """The rows that FIRST:LAST means, counted from 1."""
    if span is None or span in FREQUENCIES:
        return None
    if not (match := re.fullmatch(r"(-?[0-9]{1,9})?:(-?[0-9]{1,9})?", str(span))):
        raise InputError(
            f"{option('rows')} takes FIRST:LAST, such as 2:, 1:100 or :-2, or one of "
            f"{listed(FREQUENCIES)}, not {quoted(span)}."
        )
    ends = int(match[1] or 1), int(match[2] or -1)
    first, last = (end + count + 1 if end < 0 else end for end in ends)
    if not 1 <= first <= last <= count:
        raise InputError(
            f"{option('rows', span)} does not fit the data, whose rows are 1 to {count}. It counts "
            "rows of data, not the file's lines."
        )
    notes.append(f"Kept rows {first} to {last} of the {count} rows of data.")
    return range(first, last + 1)


def chosen_rows(
    table: Table, wanted: range | None, options: FileOptions, notes: list[str]
) -> Table:
    if wanted:
        start, stop = (end - (table.first or 1) for end in (wanted.start, wanted.stop))
        if stop > len(table.rows):
            raise InputError(
                f"The rows asked for run on into another table, below line "
                f"{table.rows[-1].line}. Pass "
                f"{table.keep(start if start < len(table.rows) else 0, len(table.rows))}."
            )
        table = replace(table, rows=table.rows[start:stop], first=wanted.start)
    return _of_one_frequency(table, options, notes)


def _of_one_frequency(table: Table, options: FileOptions, notes: list[str]) -> Table:
    dates = table.columns_of(Kind.DATE)
    column, stated = (dates or [0])[0], options.rows in FREQUENCIES
    timed = len(table.kinds) > 1 and any(map(frequency, table.cells(column, 12)))
    if not stated and (options.time == NONE or not timed):
        return table
    cells = table.cells(column)
    shapes = "\0".join(cells).translate(SHAPE).split("\0")
    one_of_each_shape = dict(zip(shapes, cells, strict=False)).values()
    mixed = len(set(map(frequency, one_of_each_shape)) - {None}) > 1
    found = list(map(frequency, cells)) if stated or mixed else []
    counts = Counter(filter(None, found))
    if not stated and None not in found and len(counts) == 2 and found[0] == found[-1]:
        mixed = counts[str(found[0])] < len(found) - 1  # one odd label inside is a typing error
    if stated:
        if options.rows not in counts:
            raise InputError(f"No rows are {options.rows}. Leave out {option('rows')}.")
        rows = [row for row, f in zip(table.rows, found, strict=True) if f == options.rows]
        notes.append(f"Kept the {len(rows):,} {options.rows} rows of the {len(found):,}.")
        table = replace(table, rows=rows, first=None)
    elif mixed and (dates or None not in found):
        most, count = counts.most_common(1)[0]
        start = found.index(most)
        together = found[start : start + count].count(most) == count
        raise InputError(
            f"Column {table.title(column)} holds "
            f"{listed([f'{n:,} {name}' for name, n in counts.items()])} rows, which are not one "
            f"series. For the {most} rows, pass "
            f"{table.keep(start, start + count) if together else option('rows', most)}. If the "
            f"labels are at fault, pass {option('time', NONE)}."
        )
    if options.rows and frequency(label := table.cells(column, 1)[0]):
        kinds = [kind(label) if c == column else found for c, found in enumerate(table.kinds)]
        table = replace(table, kinds=kinds)
    return table


def rectangle(
    table: Table, header: Row | None, separator: str, padded: bool, options: FileOptions
) -> Table:
    """The table with its short rows filled, where it is plain which cells they lack."""
    width, named = len(table.kinds), len(names_of(header)) if header else 0
    if header and set(table.kinds[named:]) - {Kind.MISSING}:
        # An unquoted decimal comma looks like the row names that R leaves without a heading.
        split = separator == "," and all(row.cells[-1].isdigit() for row in table.rows[:50])
        if split or named < width - 1:
            raise _ragged(
                table.rows[0],
                f"the header has {named}",
                f"If line {header.line} is no header, pass {option('skip', header.line)}.",
            )
    across = any(":" in name for name in options.columns)
    for index, row in enumerate(table.rows):
        if len(row.cells) == width:
            continue
        at_end = row is table.rows[-1]
        if any(row.cells[max(width, named) :]) or (
            separator == " " and not (padded or (at_end and across))
        ):
            rest = table.keep(0, index) if index else table.keep(1, len(table.rows))
            advice = f"Pass {rest} for the rows {'above' if index else 'below'} it."
            if at_end and len(row.cells) < width:
                span = f"{1 + (table.kinds[0] is not Kind.NUMBER or is_clock(table, 0))}:{width}"
                advice = (
                    f"If a series runs along the lines, pass {option('column', span)}. {advice}"
                )
            raise _ragged(row, f"most rows have {width}", advice)
        row.cells.extend([""] * (width - len(row.cells)))
    return table


def _ragged(row: Row, standard: str, advice: str) -> InputError:
    return InputError(
        f"Line {row.line}, {shown(row)}, has {counted(len(row.cells), 'cell')}, but {standard}. "
        f"If cells hold the separator, quote them or name it with {option('separator')}. {advice}"
    )
