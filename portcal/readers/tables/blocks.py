"""Find the blocks of data among a file's rows.

Most rows vote on what each column holds. The rows that fit form a block, which ends where a
heading or a new shape starts another. What lies above and below is searched in the same way.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

from portcal.limits import SHORTEST_SERIES
from portcal.readers.cells import SHAPE, Kind, Row, any_number, is_missing, kind
from portcal.readers.columns.dates import YEAR, frequency, month_number, readings
from portcal.readers.options import FileOptions

_SUMMARY = re.compile(
    r"(?:grand |sub-?)?(?:totals?|totale|totaal|sum|summe|suma|soma|somme|gesamt|mean|average|avg"
    r"|annual(?: average| mean)?|median|min|max|count|std|stdev"
    r"|\u5408\u8ba1|\u5408\u8a08|\u603b\u8ba1"
    r"|\u0438\u0442\u043e\u0433\u043e)(?: ?:.*| \(.*)?",
    re.IGNORECASE,
)
_TOTAL = re.compile("total|annual", re.IGNORECASE)
_WORDED = re.compile(r"[^-+.,:/0-9eE ]")
_MISTYPED_DATE = re.compile(r"\d{4,}|(?!.*[a-zA-Z]{4})\S*\d\D.*\d.*\d.*")
_SAMPLE_ROWS = 300


class Block(NamedTuple):
    """Positions among the rows."""

    kinds: list[Kind]
    start: int
    stop: int
    asides: list[int]  # comments, totals and repeated headers inside it

    @property
    def size(self) -> int:
        return self.stop - self.start - len(self.asides)


def find_blocks(rows: Sequence[Row], options: FileOptions, top: int, end: int) -> list[Block]:
    """The blocks among rows[top:end], none of which is empty."""
    part = rows[top:end]
    kinds = column_kinds(part)
    if Kind.NUMBER not in kinds:
        return []
    labels = _labels(part, kinds, options)
    start, stop = top + _margin(part, kinds, labels), end - _margin(part[::-1], kinds, labels)
    if start >= stop:
        return []
    asides, foreign = _misfits(rows, range(start, stop), kinds, labels, options.na)
    headings, cuts = (
        {tuple(row.cells) for row in rows[top : start if len(kinds) > 1 else min(top + 1, start)]},
        [],
    )
    for first, after in _interruptions(rows, range(start, stop), foreign):
        between = rows[first:after]
        before, last, following = rows[max(first - 2, start)], rows[first - 1], rows[after]
        goes_on = _time_goes_on([before, last, following], kinds)
        repeated = [tuple(row.cells) in headings for row in between]
        apart = following.line - last.line > len(between) + 1
        reshaped = len(last.cells) != len(following.cells)
        heading = any(repeated) or any(_is_heading(row, kinds) for row in between)
        room = min(first - start, stop - after) >= SHORTEST_SERIES  # or it is a damaged row
        room |= any(month_number(row.cells[0]) for row in between)
        if goes_on and all(repeated):
            asides += range(first, after)
        elif (apart and (heading or not goes_on)) or (
            room and not goes_on and (heading or reshaped)
        ):
            cuts.append(first)
    if cuts:
        return [
            b for ends in pairwise([top, *cuts, end]) for b in find_blocks(rows, options, *ends)
        ]
    above, below = (
        find_blocks(rows, options, a, b) if b - a >= SHORTEST_SERIES else []
        for a, b in ((top, start), (stop, end))
    )
    return [*above, Block(kinds, start, stop, sorted(asides)), *below]


def tables_among(blocks: list[Block], rows: Sequence[Row]) -> list[Block]:
    """The blocks that may hold a series, and not just the details of an export or a summary."""
    largest = max(blocks, key=lambda block: block.size)

    def is_table(block: Block) -> bool:
        if found := frequency(rows[block.start].cells[0]):
            months = found == "yearly" and len(block.kinds) > SHORTEST_SERIES
            return block.size >= (2 if months else SHORTEST_SERIES)
        return block.kinds[0] is not Kind.TEXT and block.size >= max(10, largest.size / 10)

    return [block for block in blocks if block is largest or is_table(block)]


def column_kinds(rows: Sequence[Row], width: int = 0) -> list[Kind]:
    """What most cells of each column hold, among rows that have a number or a date."""
    sample = [
        [kind(cell) for cell in row.cells]
        for row in rows[:: len(rows) // _SAMPLE_ROWS + 1]
        if not is_comment(row.cells)
    ]
    sample = [kinds for kinds in sample if Kind.NUMBER in kinds or Kind.DATE in kinds]
    if not sample:
        return []
    if width:
        sample = [kinds + [Kind.MISSING] * (width - len(kinds)) for kinds in sample]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    found = []
    for column in zip(*(kinds for kinds in sample if len(kinds) == width), strict=True):
        # In a tie the later rows win, since the first may be a header.
        votes = Counter(cell for cell in reversed(column) if cell is not Kind.MISSING)
        found.append(votes.most_common(1)[0][0] if votes else Kind.MISSING)
    return found


def is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith("#") and not is_missing(cells[0])


def _labels(rows: Sequence[Row], kinds: Sequence[Kind], options: FileOptions) -> set[str]:
    """Words such as "MAX" that name so many rows that they cannot mark a summary."""
    columns = [column for column, found in enumerate(kinds) if found is Kind.TEXT]
    counts = Counter(cells[c] for c in columns for _, cells in rows if c < len(cells))
    totals = 0 if options.by else len(rows) / 2  # each year may well have its total
    return {
        word
        for word, count in counts.items()
        if count >= SHORTEST_SERIES and (not _TOTAL.search(word) or count > totals)
    }


def is_summary(cells: Sequence[str], labels: Collection[str] = ()) -> bool:
    """Whether a row at either end is a comment or a total."""
    return is_comment(cells) or any(_SUMMARY.fullmatch(c) and c not in labels for c in cells)


def _is_aside(cells: Sequence[str], kinds: Sequence[Kind], labels: Collection[str]) -> bool:
    """The same inside the data, where "Max" in a column of names may well be one."""
    words = (
        cell
        for cell, expected in zip(cells, kinds, strict=False)
        if expected is not Kind.TEXT or (_TOTAL.search(cell) and cell not in labels)
    )
    return is_comment(cells) or (len(cells) > 1 and any(map(_SUMMARY.fullmatch, words)))


def _margin(rows: Sequence[Row], kinds: Sequence[Kind], labels: Collection[str]) -> int:
    """How many rows come before the data."""

    def is_data(index: int) -> bool:
        return not is_summary(rows[index].cells, labels) and _fits(rows[index].cells, kinds)

    valued = (i for i, row in enumerate(rows) if is_data(i) and not all(map(is_missing, row.cells)))
    first = next(valued, len(rows))
    while 0 < first < len(rows) and is_data(first - 1):
        first -= 1
    return first


def _fits(cells: Sequence[str], kinds: Sequence[Kind]) -> bool:
    """Whether the row can be the first or the last of the data."""
    pairs = list(zip(cells, kinds, strict=False))
    numbers = [kind(cell) for cell, expected in pairs if expected is Kind.NUMBER]
    if Kind.DATE in kinds:
        date = next((cell for cell, expected in pairs if expected is Kind.DATE), "")
        if kind(date) is Kind.DATE:
            return len(cells) > 1
        if not _MISTYPED_DATE.fullmatch(date):
            return False
    if len(kinds) == 1:
        return numbers[0] in (Kind.NUMBER, Kind.MISSING) and (
            len(cells) == 1 or Kind.TEXT not in map(kind, cells)
        )
    if Kind.NUMBER not in numbers:
        return set(numbers) == {Kind.MISSING} and any(c for c, k in pairs if k is Kind.NUMBER)
    if words := numbers.count(Kind.TEXT):
        # "Rows, 30" is a detail of the export, and "1950 to date" a title; "7, oops" is damaged.
        lead = numbers.count(Kind.NUMBER) - words
        return lead > 1 or (numbers[0] is Kind.NUMBER and (lead >= 0 or len(cells) == len(kinds)))
    return len(cells) > 1 and not cells[0].endswith(":")


def _misfits(
    rows: Sequence[Row],
    inside: range,
    kinds: Sequence[Kind],
    labels: Collection[str],
    na: Collection[str],
) -> tuple[list[int], list[int]]:
    """The asides, and the other rows that hold words in place of data."""
    asides: list[int] = []
    foreign: list[int] = []

    @lru_cache(maxsize=4096)
    def place(shape: str) -> list[int] | None:
        cells = shape.split("\0")
        if _is_aside(cells, kinds, labels):
            return asides
        words = any(kind(cell) is Kind.TEXT for cell in cells)
        return foreign if words and not _fits(cells, kinds) else None

    for index in inside:
        cells = rows[index].cells
        if _WORDED.search("".join(cells)):  # a quick sieve, since most rows hold digits alone
            found = place("\0".join(cells).translate(SHAPE))
            if found is asides or (found is foreign and not any(cell in na for cell in cells)):
                found.append(index)
    return asides, foreign


def _interruptions(rows: Sequence[Row], inside: range, foreign: list[int]) -> list[tuple[int, int]]:
    """The slices of foreign rows, and empty slices where a blank line parts two shapes."""
    runs = (list(run) for _, run in groupby(enumerate(foreign), lambda pair: pair[1] - pair[0]))
    found = [(run[0][1], run[-1][1] + 1) for run in runs]
    if inside and rows[inside[-1]].line - rows[inside[0]].line >= len(inside):
        words = set(foreign)
        for index in inside[2:-1]:
            if rows[index].line > rows[index - 1].line + 1 and not words & {index - 1, index}:
                a, b, c, d = (len(row.cells) for row in rows[index - 2 : index + 2])
                found += [(index, index)] if a == b != c == d else []
    return sorted(found)


def _is_heading(row: Row, kinds: Sequence[Kind]) -> bool:
    """Whether different words stand in two columns of numbers or dates."""
    pairs = zip(row.cells, kinds, strict=False)
    typed = {cell for cell, expected in pairs if expected in (Kind.NUMBER, Kind.DATE)}
    return len(typed) > 1 and not {Kind.NUMBER, Kind.DATE} & set(map(kind, typed))


def _time_goes_on(rows: Sequence[Row], kinds: Sequence[Kind]) -> bool:
    """Whether the last of three rows takes up the times of the first two."""
    column = kinds.index(Kind.DATE if Kind.DATE in kinds else Kind.NUMBER)
    cells = [row.cells[column] if column < len(row.cells) else "" for row in rows]
    if len(kinds) == 1 or len(set(map(frequency, cells))) > 1:
        return False
    if frequency(cells[0]) and not YEAR.fullmatch(cells[0]):
        return any(a <= b <= c or a > b > c for a, b, c in (r.times for r in readings(cells)))
    a, b, c = (math.nan if (value := any_number(cell)) is None else value for cell in cells)
    return (a != b and math.isclose(c - b, b - a)) or bool(frequency(cells[0]) and 0 <= c - b <= 1)
