"""Split text into rows and cells.

The csv module parses. Its Sniffer does not choose the separator, because it looks at punctuation
alone and so splits decimal commas. Here the separator is the one that leaves numbers and dates.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from portcal.errors import InputError
from portcal.options import option
from portcal.readers.cells import Grid, Kind, Row, kind, number
from portcal.readers.limits import MOST_ROWS
from portcal.readers.options import FileOptions
from portcal.wording import quoted

NO_SEPARATOR = "\0"
_SEPARATORS = {
    "tab": "\t",
    "semicolon": ";",
    "bar": "|",
    "comma": ",",
    "space": " ",
    "none": NO_SEPARATOR,
}
_DECLARATION = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_MARKUP = re.compile(r"\{|<[!?]|\[(?!,?\d+,?\]\s)")  # R prints [1] and [,1]
_STARS = re.compile(r"\*{3,}")
_SAMPLE_LINES = 150
_SAMPLE_CELLS = 50


def split_rows(text: str, options: FileOptions, notes: list[str]) -> Grid:
    if max(text.count("\n"), text.count("\r")) > MOST_ROWS:
        raise InputError(
            f"The file has over {MOST_ROWS:,} lines. Load it with pandas and call "
            "portcal.portmanteau."
        )
    lines = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\n").split("\n")
    first = options.skip
    separator = _stated_separator(options.separator)
    if first < len(lines) and (declared := _DECLARATION.fullmatch(lines[first])):
        separator, first = separator or declared[1], first + 1
    rest = lines[first:]
    if _MARKUP.match(next((line.strip() for line in rest if line.strip()), "")):
        raise InputError(
            "The file looks like JSON, HTML or XML. Save it as CSV or .xlsx, or pass over its "
            f"first line with {option('skip', first + 1)}."
        )
    separator = separator or _detect(rest, options)
    rows = list(_parse(rest, separator, first))
    for row, following in pairwise(rows[1:]):
        if following.line > row.line + 1:
            notes.append(f"Quotes join lines {row.line} to {following.line - 1} into one row.")
            break
    return Grid(rows, separator, lines)


def _stated_separator(name: str | None) -> str | None:
    separator = _SEPARATORS.get(str(name), "\t" if name == r"\t" else name)
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise InputError(
            f"{option('separator')} takes one character, or one of: {', '.join(_SEPARATORS)}."
        )
    return separator


def _spaced(line: str) -> str:
    """Stars that fill a fixed-width cell touch its neighbours."""
    return (_STARS.sub(r" \g<0> ", line) if "***" in line else line).replace("\t", " ").strip()


def _parse(lines: Sequence[str], separator: str, before: int = 0) -> Iterator[Row]:
    if separator == " ":
        lines = list(map(_spaced, lines))
    # A blank line has no cells, whereas a line of "" has an empty one. The extra line at the end
    # comes back as a row of its own unless a quote was left open.
    feed = (f"{line}\n" if line.strip() else "\n" for line in [*lines, ""])
    reader = csv.reader(feed, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > len(lines):
                break
            yield Row(before + done + 1, list(map(str.strip, cells)))
            done = reader.line_num
    except csv.Error:
        pass
    if done < len(lines):
        raise InputError(
            f"Line {before + done + 1} has a quote that is never closed, or a cell of over "
            f"{csv.field_size_limit():,} characters. Correct it."
        )


def _detect(lines: Sequence[str], options: FileOptions) -> str:
    filled = [line for line in lines if line.strip()]
    sample = filled[:_SAMPLE_LINES] + filled[_SAMPLE_LINES :: len(filled) // _SAMPLE_LINES + 1]
    fits = {separator: _fit(sample, separator) for separator in _SEPARATORS.values()}
    if any(fits[mark].even for mark in "\t;|") or (fits[","].even and fits[","].headed):
        del fits[" "]  # the spaces are those inside labels
    best = max(fits, key=lambda separator: fits[separator].score)
    if not fits[best].score:
        return next((s for s in "\t;," if all(s in line for line in sample[-3:])), NO_SEPARATOR)
    for separator in ", " if best == NO_SEPARATOR else best:
        if separator in ", " and separator in fits and _could_be_one_column(sample, separator):
            return _one_column_or_several(filled, separator, options)
    if best == " " and fits[","].even and not fits[" "].headed and options.decimal is None:
        line = sample[len(sample) // 2]
        if Kind.TEXT in map(kind, line.split()):  # as in "Week 1,23"
            raise InputError(
                f"{quoted(line)} is ambiguous: its comma may part two columns or be a decimal "
                f"mark. Pass {option('separator', 'comma')} or {option('separator', 'space')}."
            )
    return best


def _sample_rows(sample: Sequence[str], separator: str) -> list[list[str]]:
    # Line by line, so that a quote which the sample cuts in two swallows nothing.
    if separator == " ":
        sample = list(map(_spaced, sample))
    return [
        [cell.strip() for cell in cells[:_SAMPLE_CELLS]]
        for line in sample
        for cells in csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True)
    ]


class _Fit(NamedTuple):
    """How well a separator suits the lines."""

    share: float = 0.0  # of the characters, left in numbers and dates
    even: bool = False  # nearly all rows of data are equally wide
    headed: bool = False  # and so is a row above them

    @property
    def score(self) -> float:
        return self.share * (1.5 if self.headed else 1)


def _fit(sample: Sequence[str], separator: str) -> _Fit:
    rows = _sample_rows(sample, separator)
    data = [row for row in rows if Kind.NUMBER in map(kind, row)]
    split = [row for row in data if len(row) > 1 or separator == NO_SEPARATOR]
    if 2 * len(split) <= len(data):
        return _Fit()

    def size(cells: Iterable[str]) -> int:
        return sum(len(cell) - cell.count(" ") for cell in cells)

    typed = size(cell for row in split for cell in row if kind(cell) in (Kind.NUMBER, Kind.DATE))
    width, count = Counter(map(len, split)).most_common(1)[0]
    first = next(index for index, row in enumerate(rows) if len(row) == width and row in split)
    return _Fit(
        typed / size(cell for row in rows for cell in row),
        even=count >= 0.8 * len(data) and 2 * count >= len(rows) - first,
        headed=first > 0 and len(rows[first - 1]) == width > 1,
    )


def _could_be_one_column(sample: Sequence[str], separator: str) -> bool:
    """Whether each line that splits into numbers is also one number as it stands."""
    rows = zip(sample, _sample_rows(sample, separator), strict=True)
    numeric = [line for line, row in rows if len(row) > 1 and {*map(kind, row)} == {Kind.NUMBER}]
    return 2 * len(numeric) > sum(separator in line.strip() for line in sample) and all(
        kind(line.strip()) is Kind.NUMBER for line in numeric
    )


def _one_column_or_several(lines: Sequence[str], separator: str, options: FileOptions) -> str:
    """Is 1,5 one number or two?"""
    start = next(i for i, line in enumerate(lines) if kind(line.strip()) is Kind.NUMBER)
    numbers = [line.strip() for line in lines[start:] if line.strip()[-1].isdigit()]
    *full, last = [len(line.split(separator)) for line in numbers] or [1]
    widths = set(full or [last])  # a series that runs along the lines may end on a short one
    names = len(_sample_rows([lines[start - 1]], separator)[0]) if start else 0
    # A column of its own is seldom written 05, and never -0.
    joined = any(map(re.compile(rf"{separator}0\d|^-0{separator}").search, numbers))
    # Lines of three-digit values look like thousands too, even under a title of one word.
    threes = all(map(re.compile(r"\d{3}(?: \d{3})+").fullmatch, numbers[:-1]))
    block = threes and not joined and (last < max(widths) or last > 3)
    if len(widths) > 1 or max(widths) < max(last, 2) or (names == 1 and not block):
        return NO_SEPARATOR
    if separator == "," and options.decimal is not None:
        whole = options.decimal in (",", "comma") or all(number(n, ".") for n in numbers)
        return NO_SEPARATOR if whole else separator
    if names in widths and not joined:
        return separator
    if joined and names not in widths:
        return NO_SEPARATOR
    name = "comma" if separator == "," else "space"
    raise InputError(
        f"{quoted(next(n for n in numbers if separator in n))} is ambiguous: it may be one number "
        f"or several. Pass {option('separator', name)} for several, or "
        f"{option('separator', 'none')} for one."
    )
