"""What one cell holds: a number under either decimal mark, a date, a missing value or text."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache
from typing import NamedTuple


class Stored(str):
    """A workbook's numeric cell, whose value no decimal convention can change."""


class Row(NamedTuple):
    line: int
    cells: list[str]


class Grid(NamedTuple):
    """A text file or a sheet."""

    rows: list[Row]
    separator: str = ""
    lines: Sequence[str] = ()  # the text, for columns that only their alignment shows


class Kind(Enum):
    NUMBER = "number"
    DATE = "date"
    MISSING = "missing"
    TEXT = "text"


_MISSING = re.compile(
    r"|[-+]?nan|#?n[/.]?[ad]\.?|<na>|nat|null|none|missing|\.+|\*+|[-\u2013\u2014]+|[?:\u2026]"
    r"|#(?:div/0|value|ref|num|null|wert|valeur|valor)!|#name\?|#nv",
    re.IGNORECASE,
)
_INFINITE = re.compile(r"[-+]?(?:inf|infinity|\u221e)", re.IGNORECASE)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    rf"""(?: \d{{1,4}} ([-/.]) \d{{1,2}} \1 \d{{1,4}}
           | \d{{4}} [-/m] \d{{1,2}} | \d{{1,2}} [-/] \d{{4}}
           | \d{{4}} [- ]? [qw]\d{{1,2}} | q\d [- ]? \d{{4}}
           | \d{{4}} \u5e74 \d{{1,2}} \u6708 (?:\d{{1,2}} \u65e5)?
           | (?:\d{{1,2}} [- ])? {_MONTH} [- ] (?:\d{{1,2}} ,? [ ])? \d{{2,4}}
           | \d{{4}} [- ] {_MONTH}
           | (?=\d{{1,2}}:) )
        (?: [t ]? \d{{1,2}} : \d\d [\d:.]* [ ]? (?:[ap]m|z|utc|[-+][\d:]+)? )?""",
    re.IGNORECASE | re.VERBOSE,
)
_CURRENCY = re.compile(r"(?:US|R|A|C)?[$\u20ac\u00a3\u00a5\u20b9\u20bd\u20a9] ?")
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_NOT_PLAIN = re.compile(r"[^-+.0-9eE]")
_LONGEST_NUMBER = 400
SHAPE = str.maketrans("023456789", "1" * 9)  # cells that differ by digits alone are of one kind
_EXPONENTS = {"k": "e3", "K": "e3", "M": "e6", "B": "e9"}
SUFFIXED = re.compile(r"\d[kKMB]\)?$")


def _number_pattern(mark: str, thousands: str) -> re.Pattern[str]:
    # More than six groups are a line of numbers, not one.
    grouped = rf"[1-9]\d{{0,2}}([{thousands} '_])\d{{3}}(?:\1\d{{3}}){{0,4}}"
    indian = rf"[1-9]\d?(?:[{thousands}]\d\d)+,\d{{3}}"
    whole = rf"\d+|{grouped}" + (f"|{indian}" if thousands == "," else "")
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][-+]?\d+)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_FOR_FLOAT = {
    ".": str.maketrans("dD", "ee", ", '_"),
    ",": str.maketrans("dD,", "ee.", ". '_"),
}


def number(cell: str, mark: str) -> float | None:
    """The cell's value when `mark` is the decimal mark, or None if it is then no number."""
    if isinstance(cell, Stored):
        return float(cell)
    if len(cell) > _LONGEST_NUMBER:
        return None
    if _NUMBER[mark].fullmatch(cell):
        return float(cell.translate(_FOR_FLOAT[mark]))
    text, factor = _undressed(cell)
    if _INFINITE.fullmatch(text):
        return float("inf")
    if _NUMBER[mark].fullmatch(text):
        return float(text.translate(_FOR_FLOAT[mark])) / factor
    return None


def any_number(cell: str) -> float | None:
    """The value of a count of time, in which a comma can only be the decimal mark."""
    return number(cell, "," if "," in cell else ".")


def plain_numbers(cells: Sequence[str]) -> list[float] | None:
    """The values if every cell is written as programs write numbers: a quick way for long files."""
    if _NOT_PLAIN.search("".join(cells)):
        return None
    try:
        return list(map(float, cells))
    except ValueError:
        return None


def _undressed(cell: str) -> tuple[str, int]:
    """The cell without a spreadsheet's formatting, and the divisor which that stood for."""
    if not cell.isascii():
        # Only wide forms and spaces: NFKC would also turn a footnote's superscript into a digit.
        cell = "".join(
            unicodedata.normalize("NFKC", c) if c.isspace() or "\uff01" <= c <= "\uff5e" else c
            for c in cell
            if unicodedata.category(c) != "Cf"
        ).translate(_PLAIN)
    text, divisor = _CURRENCY.sub("", cell, count=1).strip().removeprefix("'"), 1
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if text.startswith("(") and text.endswith(")") and "-" not in text[:2]:
        text, divisor = text[1:-1], -1
    elif text.endswith("-") and text[0] not in "+-":
        text, divisor = text[:-1], -1
    if text.endswith("%"):
        text, divisor = text[:-1].rstrip(), divisor * 100
    elif SUFFIXED.search(text) and text[-1] != ")":
        text = text[:-1] + _EXPONENTS[text[-1]]
    return text, divisor


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


@lru_cache(maxsize=16_384)
def kind(cell: str) -> Kind:
    if is_missing(cell):
        return Kind.MISSING
    if number(cell, ".") is not None or number(cell, ",") is not None:
        return Kind.NUMBER
    return Kind.DATE if _DATE.fullmatch(cell) else Kind.TEXT


def folded(name: str) -> str:
    """A name without its case, its spacing or the way its accents were typed."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())
