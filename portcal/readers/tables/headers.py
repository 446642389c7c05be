"""Which row names a block's columns."""

import re
from collections.abc import Sequence

import numpy as np

from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES
from portcal.options import option
from portcal.readers.cells import SUFFIXED, Kind, Row, folded, kind
from portcal.readers.columns.dates import YEAR
from portcal.readers.options import FileOptions
from portcal.readers.tables.blocks import is_comment, is_summary
from portcal.readers.tables.table import shown

# A damaged value must not pass for a title or a footer: "about 3.2", "1.2.3", "12 kg". One like
# the last may also be a column's name, as "10yr" is.
_NEVER_A_NAME = re.compile(
    r"(?:[a-z]+\.? )?[-+<>~]? ?\d*[.,]\d[\d.,]* ?\S*|(?:about |approx\.? |ca?\. |[<>~] ?)-?\d+",
    re.IGNORECASE,
)
_DAMAGED = re.compile(rf"{_NEVER_A_NAME.pattern}|[-+]?\d+ ?(?!row|obs)\S{{1,3}}", re.IGNORECASE)
_RECENT_YEAR = re.compile(r"(?:19|20)[0-9]{2}")
_TERM = re.compile(r"\d+[kKMB]")


def is_damaged(row: Row, kinds: Sequence[Kind], pattern: re.Pattern[str] = _DAMAGED) -> bool:
    """Whether a row outside the data looks like one of them with a typing error."""
    if len(kinds) == 1:
        row = Row(row.line, [" ".join(row.cells).strip()])
    if Kind.DATE in kinds or len(row.cells) != len(kinds) or is_summary(row.cells):
        return False  # a row of data would have had its date
    cells = [c for c, expected in zip(row.cells, kinds, strict=True) if expected is Kind.NUMBER]
    return any(kind(cell) is Kind.TEXT and pattern.fullmatch(cell) for cell in cells)


def names_of(header: Row) -> list[str]:
    first, *rest = header.cells
    if first == "#" and rest:
        return rest
    return [first.removeprefix("#").strip(), *rest]


def is_named(row: Row, options: FileOptions) -> bool:
    """Whether the row has the name of a column that was asked for."""
    wanted = {folded(name) for name in options.columns if not name.isdigit() or len(name) > 3}
    return bool(wanted & set(map(folded, names_of(row))) - {""})


def find_header(
    above: Sequence[Row], body: Sequence[Row], kinds: list[Kind], spaced: bool, options: FileOptions
) -> Row | None:
    """One of the rows above, or the first of the body. `spaced`: spaces part the cells."""
    if options.header is False:
        return None
    if len(body) > 1 and _has_numeric_names(above, body, kinds, options):
        return body[0]
    found = _best_above(above, kinds, spaced, options)
    if found or not options.header:
        return found
    return next((row for row in above if len(row.cells) == len(kinds)), body[0])


def _has_numeric_names(
    above: Sequence[Row], rows: Sequence[Row], kinds: Sequence[Kind], options: FileOptions
) -> bool:
    """Whether the first row of numbers is a header: years, terms, or the 0, 1, .. of pandas."""
    first, *below = (row.cells for row in rows[:50] if len(row.cells) == len(rows[0].cells))
    numeric = [i for i, expected in enumerate(kinds[: len(first)]) if expected is Kind.NUMBER]
    names, cells = [first[i] for i in numeric], [row[i] for row in below for i in numeric]
    run = [int(name) for name in names if YEAR.fullmatch(name)]
    if len(run) >= SHORTEST_SERIES and set(np.diff(run)) in ({1}, {-1}):
        return bool(options.header) or 2 * sum(map(bool, map(YEAR.fullmatch, cells))) < len(cells)
    if above and len(above[-1].cells) == len(kinds) and above[-1].line + 1 == rows[0].line:
        return False
    counts = [str(column) for column in range(len(first))]
    if first == ["", *counts[:-1]] and len(first) > 1:
        return bool(below and below[0][0])
    if any(map(_TERM.fullmatch, names)) and not any(map(SUFFIXED.search, cells)):
        return True  # "3M" above plain numbers is three months
    years = all(map(_RECENT_YEAR.fullmatch, names))
    if years and options.header:
        return True
    years = years and not any(map(_RECENT_YEAR.fullmatch, cells))
    if not below or not (years or (first == counts and all("." in row[-1] for row in below))):
        return False
    if options.header or (years and set(options.columns) & set(first)):
        return True
    raise InputError(
        f"Line {rows[0].line}, {shown(rows[0])}, is ambiguous: it may name the columns, or be "
        f"data. Pass {option('header', True)} or {option('header', False)}."
    )


def _best_above(
    above: Sequence[Row], kinds: list[Kind], spaced: bool, options: FileOptions
) -> Row | None:
    """The row that names a wanted column, or else the most columns."""
    width = len(kinds)
    pattern = _DAMAGED if width == 1 else _NEVER_A_NAME
    rows = [row for row in above if row is above[0] or not is_damaged(row, kinds, pattern)]
    # Words that do not line up with the columns are a title. R leaves the first without a name.
    rows = [
        row
        for row in rows
        if not (spaced or is_comment(row.cells)) or width - 1 <= len(names_of(row)) <= width
    ]
    if named := [row for row in rows if is_named(row, options)]:
        return named[-1]

    def merit(row: Row) -> tuple[int, bool]:
        names = names_of(row)
        named = {name for name in names if name and name[0] not in "([" and name != "```"}
        return len(named) if len(names) <= width + 1 else 0, not is_comment(row.cells)

    most = max(map(merit, rows), default=(0, False))
    if not rows or 2 * most[0] < width - kinds.count(Kind.MISSING):
        return None
    best = [row for row in rows if merit(row) == most]
    # A list of details, each a key and its value, starts with the title.
    details = width == 2 and len(best) > 2 and best[-1] is not above[-1]
    return best[0] if details else best[-1]
