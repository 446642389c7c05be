"""A column's cells as numbers, under the one decimal mark that they allow."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.options import option
from portcal.readers.cells import SUFFIXED, Stored, is_missing, number, plain_numbers
from portcal.readers.options import FileOptions
from portcal.wording import quoted

_NAMES = {".": "decimal point", ",": "decimal comma"}
_SENTINEL = re.compile(r"-9{2,}(?:\.9+|\.0)|9{4,}(?:\.9+|\.0)")


def parse_numbers(
    cells: Sequence[str],
    lines: Sequence[int],
    neighbours: Iterable[str],
    options: FileOptions,
    notes: list[str],
) -> Floats:
    """The values, NaN where missing. `neighbours` are cells of the other numeric columns."""
    if options.na:
        cells = ["" if cell in options.na else cell for cell in cells]
    mark = _stated_mark(options.decimal) or _detect_mark(cells, lines, neighbours)
    plain = plain_numbers(cells) if mark == "." else None
    values = np.array(plain or [_value(*pair, mark) for pair in zip(cells, lines, strict=True)])
    for index in np.flatnonzero(np.isinf(values))[:1]:
        raise InputError(
            f"Line {lines[index]}: {quoted(cells[index])} is infinite. Correct it, or count it "
            f"as missing with {option('na', cells[index])}."
        )
    for code in options.na:
        values[values == number(code, mark)] = np.nan
    if mark == ",":
        notes.append("Read commas as decimal marks.")
    if not plain and (cell := next(filter(SUFFIXED.search, cells), None)):
        notes.append(f"Read K, M and B as thousands, millions and billions, as in {quoted(cell)}.")
    return values


def suspicions(values: Floats, cells: Sequence[str], lines: np.ndarray) -> list[str]:
    """Cautions about values that may stand for something else."""
    found = []
    with np.errstate(all="ignore"):
        code = _suspected_code(values)
    if code is not None:
        found.append(
            f"{code:g} on line {lines[np.argmax(values == code)]} looks like a code for a missing "
            f"value, and was read as a number. If it is one, pass {option('na', f'{code:g}')}."
        )
    if "B" in "".join(cells) or "M" in "".join(cells):
        scaled = np.array([SUFFIXED.search(cell) is not None for cell in cells])
        rest = np.nanmax(np.abs(values[~scaled]), initial=0)
        if 0 < 1e4 * rest < np.abs(values[scaled]).min(initial=np.inf) < np.inf:
            index = int(scaled.argmax())
            found.append(
                f"{quoted(cells[index])} on line {lines[index]} is far larger than the values "
                "without a letter. If the letter is a flag, delete it."
            )
    return found


def _suspected_code(values: Floats) -> float | None:
    """A value such as -999 that lies far from all the others."""
    present = values[~np.isnan(values)]
    for extreme in (float(present.min()), float(present.max())) if present.size else ():
        rest = present[present != extreme]
        if _SENTINEL.fullmatch(repr(extreme)) and rest.size:
            gap = np.abs(rest - extreme).min()
            if gap > np.ptp(rest) / 2 or (extreme < 0 <= rest.min()):
                return extreme
    return None


def _stated_mark(decimal: str | None) -> str | None:
    marks = {None: None, ".": ".", "point": ".", ",": ",", "comma": ","}
    if decimal not in marks:
        raise InputError(f"{option('decimal')} takes point or comma, not {quoted(decimal)}.")
    return marks[decimal]


def _only_mark(cell: str) -> str | None:
    """The decimal mark that this cell proves, if it proves one."""
    if "." not in cell and "," not in cell:
        return None
    marks = [mark for mark in _NAMES if number(cell, mark) is not None]
    return marks[0] if len(marks) == 1 else None


def _detect_mark(cells: Sequence[str], lines: Sequence[int], neighbours: Iterable[str]) -> str:
    if proven := next(filter(None, map(_only_mark, cells)), None):
        return proven
    # What is left either has no mark, or reads both ways, as 1,234 and 1.234 do.
    marked = [
        index
        for index, cell in enumerate(cells)
        if ("." in cell or "," in cell) and number(cell, ".") != number(cell, ",")
    ]
    if not marked:
        return "."
    nearby = set(filter(None, map(_only_mark, neighbours)))
    if len(nearby) == 1:
        return nearby.pop()
    commas = [index for index in marked if "," in cells[index]]
    # Where every value has three decimals, the other reading only multiplies the series by 1000.
    # But 987 beside 1.234 looks like a thousands point.
    plain = (number(cell, ".") for cell in cells if "." not in cell or isinstance(cell, Stored))
    if not commas and not any(value is not None and abs(value) >= 100 for value in plain):
        return "."
    index = (commas or marked)[0]
    cell = cells[index]
    raise InputError(
        f"Line {lines[index]}: {quoted(cell)} is ambiguous. It is {number(cell, '.'):g} with a "
        f"decimal point and {number(cell, ','):g} with a decimal comma. Say which is the "
        f"decimal mark: {option('decimal', 'point')} or {option('decimal', 'comma')}."
    )


def _value(cell: str, line: int, mark: str) -> float:
    if (value := number(cell, mark)) is not None:
        return value
    if is_missing(cell):
        return np.nan
    other = "," if mark == "." else "."
    if number(cell, other) is not None:
        raise InputError(
            f"Line {line}: {quoted(cell)} has a {_NAMES[other]}, but the column is read with a "
            f"{_NAMES[mark]}. Use one mark throughout, and name it with "
            f"{option('decimal')} if need be."
        )
    raise InputError(
        f"Line {line}: {quoted(cell)} is not a number. Correct it, or say what it means: "
        f"{option('na', cell)} for a missing value, or {option('zero', cell)} for zero."
    )
