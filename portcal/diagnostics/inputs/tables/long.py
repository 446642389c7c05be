"""Sort a table's rows into series, in time that is linear in the rows for usual panels."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from portcal.arrays import Indices
from portcal.diagnostics.inputs.times.kinds import as_dates, holds_dates, numbered, plain
from portcal.errors import InputError
from portcal.options import option
from portcal.wording import quoted

_SORTS_AS_TEXT = re.compile(r"[12]\d{3}(\D|$)")  # 2020Q1, 2020-W07
_DENSE = 4  # cells for each row, up to which placing the rows beats sorting them


@dataclass(frozen=True)
class Coded:
    """Each row's place among the sorted distinct labels."""

    codes: Indices
    labels: pd.Index


def coded(columns: list[pd.Index], keyword: str) -> Coded:
    """`keyword` is "by" or "time"."""
    parts = [_coded(column, keyword) for column in columns]
    if len(parts) == 1:
        return parts[0]
    codes = parts[0].codes
    for part in parts[1:]:
        codes = pd.factorize(codes * len(part.labels) + part.codes, sort=True)[0]
    rows = np.empty(codes.max() + 1, np.intp)
    rows[codes] = np.arange(len(codes))
    return Coded(codes, pd.MultiIndex.from_arrays([p.labels[p.codes[rows]] for p in parts]))


def _coded(column: pd.Index, keyword: str) -> Coded:
    name = "The index" if column.name is None else f"Column {quoted(column.name)}"
    try:
        codes, labels = column.factorize()
    except TypeError:
        raise InputError(f"{name} holds lists or the like, not labels.") from None
    if codes.min() < 0:
        what = "time" if keyword == "time" else "series"
        raise InputError(
            f"{name} has missing values, so some rows have no {what}. Fill them in, or drop those "
            "rows."
        )
    labels = labels.rename(column.name)
    ordered = keyword == "time" and getattr(labels, "ordered", False)
    if not ordered or holds_dates(labels):
        labels = _sortable_times(plain(labels), name) if keyword == "time" else plain(labels)
    ranks, labels = labels.factorize(sort=True)
    return Coded(ranks[codes], plain(labels).rename(column.name))


def _sortable_times(labels: pd.Index, name: str) -> pd.Index:
    labels = numbered(labels)
    if labels.dtype.kind in "iufm" or isinstance(labels, pd.PeriodIndex):
        return labels
    if (dates := as_dates(labels)) is not None:
        return dates
    if labels.inferred_type != "string" and not labels.inferred_type.startswith("mixed"):
        return labels
    layouts = {re.sub(r"\d", "0", str(label)) for label in labels}
    if len(layouts) == 1 and all(_SORTS_AS_TEXT.match(str(label)) for label in labels):
        return labels
    raise InputError(
        f"{name} holds text such as {quoted(labels[0])}, whose order in time is not certain. "
        f"Convert it to numbers or dates, as pandas.to_datetime does, for {option('time')}."
    )


def row_order(series: Coded, times: Coded | None) -> Indices | None:
    """The rows by series and then by time, or None if a series has some time twice."""
    if times is None:
        return series.codes.argsort(kind="stable")
    cells = series.codes * len(times.labels) + times.codes
    size = len(series.labels) * len(times.labels)
    if size > _DENSE * len(cells):
        order = cells.argsort()
        return order if np.diff(cells[order]).all() else None
    rows = np.full(size, -1)
    rows[cells] = np.arange(len(cells))
    order = rows[rows >= 0]
    return order if len(order) == len(cells) else None


def by_shared_times(
    series: Coded, times: Coded | None, order: Indices
) -> list[tuple[Indices, Indices | None, Indices]]:
    """For each set of series with the same times: their numbers, their ticks and their rows."""
    lengths = np.bincount(series.codes)
    starts = lengths.cumsum() - lengths
    ticks = None if times is None else times.codes[order]
    sets: dict[bytes | int, list[int]] = {}
    for number, (start, n) in enumerate(zip(starts.tolist(), lengths.tolist(), strict=True)):
        key = n if ticks is None else ticks[start : start + n].tobytes()
        sets.setdefault(key, []).append(number)
    found = []
    for members in sets.values():
        start, n = starts[members[0]], lengths[members[0]]
        span, numbers = slice(start, start + n), np.array(members)
        rows = (
            order[None, span] if len(members) == 1 else order[starts[numbers, None] + np.arange(n)]
        )
        found.append((numbers, None if ticks is None else ticks[span], rows))
    return found
