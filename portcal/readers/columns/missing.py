"""Missing values: trimmed at the ends, and inside refused, dropped or left in place."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.options import option
from portcal.readers.options import FileOptions
from portcal.readers.tables.table import on_lines
from portcal.wording import counted, listed, quoted

_DASH = re.compile(r"[-\u2013\u2014]")


class Column(NamedTuple):
    """One entry for each value, in time order."""

    name: str
    values: Floats
    cells: NDArray[np.object_]
    lines: NDArray[np.int64]

    def where(self, which: NDArray[np.bool_]) -> str:
        return on_lines(np.unique(self.lines[which]).tolist(), 5)


def ends_and_gaps(values: Floats, series: NDArray[np.intp]) -> Sequence[NDArray[np.bool_]]:
    """Which values are missing before their series starts, inside it, and after it ends."""
    present = ~np.isnan(values)
    before = np.maximum.accumulate(np.where(present, series, -1)) < series
    after = np.minimum.accumulate(np.where(present, series, len(series))[::-1])[::-1] > series
    return before, ~(present | before | after), after


def account_for(
    column: Column,
    series: NDArray[np.intp],
    options: FileOptions,
    stretch: str | None,
    notes: list[str],
    cautions: list[str],
) -> NDArray[np.bool_]:
    """Which values to keep. `series` numbers each one's series; `stretch` avoids the gaps."""
    missing = np.isnan(column.values)
    before, inside, after = ends_and_gaps(column.values, series)
    dashes = [c for c in set(column.cells[missing]) if _DASH.fullmatch(c) and c not in options.na]
    zero = f"If {quoted(dashes[0])} means zero, pass {option('zero', dashes[0])}." if dashes else ""
    gaps = f"{counted(int(inside.sum()), 'missing value')} inside the series"
    gaps += f" ({column.where(inside)})"
    if inside.any() and options.missing == "refuse":
        spellings = [quoted(c) if c else "an empty cell" for c in Counter(column.cells[inside])]
        raise InputError(
            f"Column {quoted(column.name)} has {gaps}, written as {listed(spellings, 5)}. "
            + (f"{zero} Otherwise pass " if zero else "Pass ")
            + f"{option('missing', 'pairwise')} to test around the gaps"
            + (f", or {stretch} for the longest stretch without any." if stretch else ".")
        )
    for end, cut in (("start", before), ("end", after & ~before)):
        if cut.any():
            count = counted(int(cut.sum()), "missing value")
            notes.append(f"Trimmed {count} at the {end} ({column.where(cut)}).")
    if inside.any():
        notes.append(f"Dropped {gaps}." if options.missing == "drop" else f"Left {gaps} in place.")
    if dashes:
        (cautions if dashes[0] in column.cells[inside] else notes).append(
            f"Took {quoted(dashes[0])} as a missing value ({option('na', dashes[0])} confirms "
            f"it). {zero}"
        )
    return ~(missing if options.missing == "drop" else before | after)
