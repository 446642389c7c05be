"""Find the table among a file's rows: titles, then a header, the data and a footer."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES
from portcal.readers.cells import Kind, Row, folded, is_missing, kind
from portcal.readers.options import FileOptions
from portcal.wording import counted, listed, quoted, spans

_SUMMARY = re.compile(
    r"(?:grand |sub-?)?(?:totals?|totale|totaal|sum|summe|suma|soma|somme|gesamt|mean|average|avg"
    r"|median|min|max|count|std|stdev|\u5408\u8ba1|\u5408\u8a08|\u603b\u8ba1"
    r"|\u0438\u0442\u043e\u0433\u043e)(?: ?:.*| \(.*)?",
    re.IGNORECASE,
)
# A damaged value must not pass for a title or a footer: "about 3.2", "1.2.3", "12 kg". One like
# the last may also be a column's name, as "10yr" is.
_NEVER_A_NAME = re.compile(
    r"(?:[a-z]+\.? )?[-+<>~]? ?\d*[.,]\d[\d.,]* ?\S*|(?:about |approx\.? |ca?\. |[<>~] ?)-?\d+",
    re.IGNORECASE,
)
_DAMAGED = re.compile(rf"{_NEVER_A_NAME.pattern}|[-+]?\d+ ?(?!row|obs)\S{{1,3}}", re.IGNORECASE)
_WORDED = re.compile(r"[^-+.,:/0-9eE ]")
_YEAR = re.compile(r"(?:19|20)[0-9]{2}")
_MISTYPED_DATE = re.compile(r"\d{4,}|(?!.*[a-zA-Z]{4})\S*\d\D.*\d.*\d.*")
_SAMPLE_ROWS = 300


class NoTable(InputError):
    """The rows hold no numbers."""


@dataclass(frozen=True)
class Table:
    names: list[str]  # empty where a column has none
    kinds: list[Kind]
    rows: list[Row]

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def title(self, column: int) -> str:
        return quoted(self.names[column]) if self.names[column] else str(column + 1)

    def columns_of(self, wanted: Kind) -> list[int]:
        return [column for column, found in enumerate(self.kinds) if found is wanted]


def find_table(rows: list[Row], separator: str, options: FileOptions, notes: list[str]) -> Table:
    """The table. Each row that is left out is named in `notes`."""
    empty = [row.line for row in rows if _is_empty(row)]
    filled = [row for row in rows if not _is_empty(row)] if empty else rows
    if not filled:
        raise NoTable("The file is empty" + (" after --skip." if options.skip else "."))
    stated = filled[:1] if options.header else []
    filled = _as_column(filled[len(stated) :], notes)
    kinds = _column_kinds(filled)
    if Kind.NUMBER not in kinds:
        raise NoTable(
            f"Found no column of numbers; the last row is {_shown((stated + filled)[-1])}. If the "
            "file has one, say how to read it with --separator, --skip or --encoding."
        )
    start, stop = _margin(filled, kinds), len(filled) - _margin(filled[::-1], kinds)
    if options.header is None and stop > start + 1:
        start += _has_numeric_names(filled[:start], filled[start:], kinds, options.column)
    above, body, below = filled[:start], filled[start:stop], filled[stop:]
    if not body:
        raise NoTable("Found no rows of data.")
    header = stated[0] if stated else _pick_header(above, kinds, options)
    # What follows the header and looks like a value is one, for better or worse.
    while above and above[-1] is not header and _is_damaged(above[-1], kinds):
        body.insert(0, above.pop())
    while below and _is_damaged(below[0], kinds):
        body.append(below.pop(0))
    worded = _WORDED.search  # a quick sieve, since most rows hold digits alone
    asides = [row for row in body if worded("".join(row.cells)) and _is_aside(row, kinds)]
    if asides:
        lines = {row.line for row in asides}
        body = [row for row in body if row.line not in lines]
    for where, skipped in (("above", above), ("inside", asides), ("below", below)):
        if skipped := [row for row in skipped if row is not header]:
            notes.append(
                f"Skipped {_lines([row.line for row in skipped])} {where} the data: "
                f"{listed([_shown(row) for row in skipped], 3)}."
            )
    if empty := [line for line in empty if body[0].line < line < body[-1].line]:
        notes.append(f"Skipped {counted(len(empty), 'empty row')} ({_lines(empty)}).")
        if len(kinds) == 1:
            notes[-1] += (
                " In a file of one column that may be a missing value: if so, the values on either "
                "side were tested as neighbours. Write NA to mark one."
            )
    return _rectangle(header, kinds, body, separator)


def _is_empty(row: Row) -> bool:
    # A lone "" is how a one-column CSV file writes a missing value.
    return len(row.cells) != 1 and not any(row.cells)


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not is_missing(row.cells[0])


def _shown(row: Row) -> str:
    return quoted(" ".join(filter(None, row.cells)))


def _lines(lines: Sequence[int]) -> str:
    return f"line{'s' if len(lines) > 1 else ''} {spans(lines)}"


def _as_column(rows: list[Row], notes: list[str]) -> list[Row]:
    """A file of one long row is one series."""
    if len(rows) != 1 or sum(kind(c) is Kind.NUMBER for c in rows[0].cells) < SHORTEST_SERIES:
        return rows
    notes.append("Read the file's one row as the series.")
    return [Row(rows[0].line, [cell]) for cell in rows[0].cells]


def _column_kinds(rows: Sequence[Row]) -> list[Kind]:
    """What most cells of each column hold, among rows that have a number or a date."""
    sample = [
        [kind(cell) for cell in row.cells]
        for row in rows[:: len(rows) // _SAMPLE_ROWS + 1]
        if not _is_comment(row)
    ]
    sample = [kinds for kinds in sample if Kind.NUMBER in kinds or Kind.DATE in kinds]
    if not sample:
        return []
    width = Counter(map(len, sample)).most_common(1)[0][0]
    found = []
    for column in zip(*(kinds for kinds in sample if len(kinds) == width), strict=True):
        votes = Counter(cell for cell in column if cell is not Kind.MISSING)
        found.append(votes.most_common(1)[0][0] if votes else Kind.MISSING)
    return found


def _is_aside(row: Row, kinds: Sequence[Kind]) -> bool:
    """Whether the row is a comment or a total."""
    # In a column of names, "Max" may well be one.
    labels = (
        cell
        for cell, expected in zip(row.cells, kinds, strict=False)
        if expected is not Kind.TEXT or "total" in cell.lower()
    )
    return _is_comment(row) or (len(row.cells) > 1 and any(map(_SUMMARY.fullmatch, labels)))


def _is_summary(row: Row) -> bool:
    """The same for a row at either end, where a label that may mean a total does."""
    return _is_comment(row) or any(map(_SUMMARY.fullmatch, row.cells))


def _margin(rows: Sequence[Row], kinds: Sequence[Kind]) -> int:
    """How many rows come before the data."""
    valued = (
        index
        for index, row in enumerate(rows)
        if _is_data(row, kinds) and not all(map(is_missing, row.cells))
    )
    first = next(valued, len(rows))
    while 0 < first < len(rows) and _is_data(rows[first - 1], kinds):
        first -= 1
    return first


def _is_data(row: Row, kinds: Sequence[Kind]) -> bool:
    """Whether the row can be the first or the last of the data."""
    if _is_summary(row):
        return False
    pairs = list(zip(row.cells, kinds, strict=False))
    numbers = [kind(cell) for cell, expected in pairs if expected is Kind.NUMBER]
    if Kind.DATE in kinds:
        date = next((cell for cell, expected in pairs if expected is Kind.DATE), "")
        if kind(date) is Kind.DATE:
            return len(row.cells) > 1
        if not _MISTYPED_DATE.fullmatch(date):
            return False
    if len(kinds) == 1:
        return numbers[0] in (Kind.NUMBER, Kind.MISSING) and (
            len(row.cells) == 1 or Kind.TEXT not in map(kind, row.cells)
        )
    if Kind.NUMBER not in numbers:
        return set(numbers) == {Kind.MISSING} and any(c for c, k in pairs if k is Kind.NUMBER)
    if Kind.TEXT in numbers:  # "Rows, 30" is a detail of the export; "7, oops" is damaged data
        return (
            numbers[0] is Kind.NUMBER or numbers.count(Kind.NUMBER) > numbers.count(Kind.TEXT) + 1
        )
    return len(row.cells) > 1 and not row.cells[0].endswith(":")


def _is_damaged(row: Row, kinds: Sequence[Kind], pattern: re.Pattern[str] = _DAMAGED) -> bool:
    """Whether a row outside the data looks like one of them with a typing error."""
    if Kind.DATE in kinds or len(row.cells) != len(kinds) or _is_summary(row):
        return False  # a row of data would have had its date
    cells = [c for c, expected in zip(row.cells, kinds, strict=True) if expected is Kind.NUMBER]
    return any(kind(cell) is Kind.TEXT and pattern.fullmatch(cell) for cell in cells)


def _has_numeric_names(
    above: Sequence[Row], rows: Sequence[Row], kinds: Sequence[Kind], wanted: str | None
) -> bool:
    """Whether the first row of numbers is a header: years, or the 0, 1, .. of pandas."""
    if above and len(above[-1].cells) == len(kinds) and above[-1].line + 1 == rows[0].line:
        return False
    first, *below = (row.cells for row in rows[:50] if len(row.cells) == len(rows[0].cells))
    counts = [str(column) for column in range(len(first))]
    if first == ["", *counts[:-1]] and len(first) > 1:
        return bool(below and below[0][0])
    numeric = [i for i, expected in enumerate(kinds[: len(first)]) if expected is Kind.NUMBER]
    years = all(_YEAR.fullmatch(first[i]) for i in numeric) and not any(
        _YEAR.fullmatch(cells[i]) for cells in below for i in numeric
    )
    if years and wanted in first:
        return True
    if below and (years or (first == counts and all("." in cells[-1] for cells in below))):
        raise InputError(
            f"Line {rows[0].line}, {_shown(rows[0])}, is ambiguous: it may name the columns, or be "
            "data. Pass --header or --no-header."
        )
    return False


def _pick_header(above: Sequence[Row], kinds: Sequence[Kind], options: FileOptions) -> Row | None:
    """The row above the data that names the wanted column, or else the most columns."""
    if options.header is False:
        return None
    wanted = folded(options.column or "")
    pattern = _DAMAGED if len(kinds) == 1 else _NEVER_A_NAME
    rows = [row for row in above if row is above[0] or not _is_damaged(row, kinds, pattern)]
    for row in reversed(rows):
        if wanted and wanted in map(folded, _names(row)):
            return row

    def merit(row: Row) -> tuple[int, bool, int]:
        names = _names(row)
        named = {name for name in names if name and name[0] not in "([" and name != "```"}
        return len(named) if len(names) <= len(kinds) + 1 else 0, not _is_comment(row), row.line

    best = max(rows, key=merit, default=None)
    return best if best and 2 * merit(best)[0] >= len(kinds) - kinds.count(Kind.MISSING) else None


def _names(header: Row) -> list[str]:
    first, *rest = header.cells
    if first == "#" and rest:
        return rest
    return [first.removeprefix("#").strip(), *rest]


def _rectangle(header: Row | None, kinds: list[Kind], body: list[Row], separator: str) -> Table:
    width, names = len(kinds), _names(header) if header else []
    if (
        header
        and len(names) < width
        and kinds[len(names) :] != [Kind.MISSING] * (width - len(names))
    ):
        # R leaves its row names without a heading. An unquoted decimal comma looks the same.
        split = separator == "," and all(row.cells[-1].isdigit() for row in body[:50])
        if split or len(names) < width - 1:
            raise _ragged(body[0], len(names), "the header has")
        names.insert(0, "")
    if separator == " " and len(names) > width:
        names = []  # names with spaces in them cannot be matched to their columns
    for row in body:
        if len(row.cells) != width:
            if any(row.cells[max(width, len(names)) :]) or separator == " ":
                raise _ragged(row, width, "most rows have")
            row.cells.extend([""] * (max(width, len(names)) - len(row.cells)))
    return Table((names + [""] * width)[:width], kinds, body)


def _ragged(row: Row, width: int, standard: str) -> InputError:
    return InputError(
        f"Line {row.line}, {_shown(row)}, has {counted(len(row.cells), 'cell')}, but {standard} "
        f"{width}. Put quotes around cells that hold the separator, or pass --separator or --skip."
    )
