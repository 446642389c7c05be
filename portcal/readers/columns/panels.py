"""Long tables, in which a column of ids tells each row's series."""

import re
from collections.abc import Collection, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES
from portcal.options import option
from portcal.readers.cells import Kind, folded
from portcal.readers.columns.clocks import Clock, has_time_name, is_calendar
from portcal.readers.columns.order import Order, most_regular
from portcal.readers.options import NONE
from portcal.readers.tables.table import Table
from portcal.readers.timing import find_gaps
from portcal.wording import listed, quoted

_ID_NAME = re.compile(r"(?:.* )?(?:id|uid|series|ticker|symbol|sku)|(?:series|unique) ?(?:id|name)")
_GROUP_NAME = re.compile(
    r"(?:.* )?(?:country|state|region|city|station|site|sensor|store|shop|item|product|firm|company"
    r"|entity|subject|run|trial|replicate|group|variable|indicator|name|code|key)"
)
_WHOLE = re.compile(r"0|[1-9][0-9]{0,17}")
_MOST_IDS_TRIED = 8


def by_series(table: Table, ids: Sequence[int], clock: Clock | None, notes: list[str]) -> Order:
    """The rows sorted by id and then by time."""
    keys = [_ids(table, column) for column in ids]
    codes = [pd.factorize(key, sort=True)[0] for key in reversed(keys)]
    if clock is None:
        notes.append("Found no column of times; took each series' rows as they stand.")
        rows = np.lexsort(codes)
        return Order(rows, None, tuple(key[rows] for key in keys))
    otherwise = f"pass {option('time', NONE)} to take each series' rows as they stand."
    if len(clock.rows) < len(table.rows) or not clock.readings:
        undated = np.setdiff1d(np.arange(len(table.rows)), clock.rows)
        where = f"on line {table.rows[undated[0]].line}" if undated.size else "that can be read"
        raise InputError(
            f"Column {table.title(clock.columns[0])} has no time {where}. Correct it, or "
            + otherwise
        )
    reading = most_regular(clock.readings, clock, notes)
    rows = np.lexsort([reading.times, *codes])
    same = np.logical_and.reduce([np.diff(key[rows]) == 0 for key in (reading.times, *codes)])
    for row in rows[1:][same][:1]:
        others = _candidates(table, {*ids, *clock.columns})
        more = _telling_apart(others, [reading.times, *codes])
        keys_ = [table.key(column) for column in (*ids, *more)]
        raise InputError(
            f"Line {table.rows[row].line} repeats the time {quoted(clock.cells[row])} of series "
            f"{listed([quoted(key[row]) for key in keys])}. "
            + (f"Pass {option('by', keys_)}." if more else f"Remove one row, or {otherwise}")
        )
    return Order(rows, reading.labels[rows], tuple(key[rows] for key in keys))


def _ids(table: Table, column: int) -> pd.Index:
    cells = table.cells(column)
    if "" in cells:
        raise InputError(
            f"Line {table.rows[cells.index('')].line} has no id in column {table.title(column)}. "
            "Give every row its id."
        )
    whole = all(map(_WHOLE.fullmatch, set(cells)))
    return pd.Index(list(map(int if whole else str, cells)), name=table.key(column))


def _candidates(table: Table, taken: Collection[int]) -> dict[int, NDArray[np.intp]]:
    """The columns whose few values may be ids, likeliest first, and a number for each value."""
    found = {}
    for column, first in enumerate(table.rows[0].cells[: len(table.kinds)]):
        labels = table.kinds[column] is Kind.TEXT or first.isdigit() or _is_id(table, column)
        if labels and column not in taken and not is_calendar(table, column):
            codes, distinct = pd.factorize(np.array(table.cells(column), object))
            if 1 < np.count_nonzero(distinct != "") <= len(codes) / 2:
                found[column] = codes
    ranked = sorted(found, key=lambda c: (not _is_id(table, c), table.kinds[c] is not Kind.TEXT))
    return {column: found[column] for column in ranked[:_MOST_IDS_TRIED]}


def _is_id(table: Table, column: int) -> bool:
    name = folded(table.names[column])
    return bool(_ID_NAME.fullmatch(name) or _GROUP_NAME.fullmatch(name))


def _telling_apart(candidates: dict[int, NDArray[np.intp]], keys: list[np.ndarray]) -> list[int]:
    """The fewest columns that, with the keys, leave nearly no row like another."""

    def repeats(columns: Collection[int]) -> int:
        frame = pd.DataFrame(dict(enumerate([*keys, *(candidates[c] for c in columns)])))
        return int(frame.duplicated().sum())

    allowed = repeats([]) // 20
    if not candidates or repeats(candidates) > allowed:
        return []
    choices = (choice for size in (1, 2, 3) for choice in combinations(candidates, size))
    return list(next((choice for choice in choices if repeats(choice) <= allowed), ()))


def refuse_ids(
    table: Table, clock: Clock | None, taken: Collection[int], notes: list[str], cautions: list[str]
) -> None:
    """Stop if a column shows the rows to be several series; say so if one merely may."""
    candidates = _candidates(table, {*taken, *(clock.columns if clock else ())})
    if not candidates:
        return
    reading = None
    if clock and clock.readings and len(clock.rows) == len(table.rows):
        counts_rows = not clock.are_dates and not has_time_name(table, clock.columns[0])
        reading = most_regular(clock.readings, clock, [])
        reading = None if counts_rows and reading.labels.dtype.kind == "i" else reading

    def tell(columns: list[int], sure: bool, found: list[str]) -> None:
        keys = [table.key(column) for column in columns]
        ids = list(dict.fromkeys(zip(*map(table.cells, columns), strict=True)))
        examples = listed([quoted(" ".join(values)) for values in ids], 3)
        subject = f"Column {listed([table.title(column) for column in columns])}"
        by = option("by", keys if len(keys) > 1 else keys[0])
        if sure:
            raise InputError(
                f"{subject} parts the rows into {len(ids):,} series: {examples}. Pass {by} to "
                f"read each, or {option('by', NONE)} if the rows are one series."
            )
        found.append(
            f"{subject} parts the rows into {len(ids):,} groups ({examples}), which were read as "
            f"one series. If each is a series, pass {by}."
        )

    shared = reading and len(np.unique(reading.times)) < 0.9 * len(reading.times)
    columns = _telling_apart(candidates, [reading.times]) if reading and shared else []
    if len(columns) > 2 and table.kinds[columns[0]] is not Kind.TEXT:
        columns = columns if _is_id(table, columns[0]) else []  # enough counts tell any rows apart
    if reading and clock and columns:
        steps = np.diff(reading.times)
        # Within a year or a day, the column may just as well tell the season or the hour.
        worded = table.kinds[columns[0]] is Kind.TEXT and clock.are_dates
        restarts = steps.min() < 0 < steps.max()
        return tell(columns, restarts or worded or _is_id(table, columns[0]), cautions)
    timed = reading or (clock and clock.are_dates)
    for column, codes in candidates.items():
        changes, groups = np.flatnonzero(np.diff(codes)), codes.max() + 1
        named = _is_id(table, column)
        stacked = len(changes) == groups - 1
        if len(codes) < SHORTEST_SERIES * groups or not (named or stacked):
            continue
        sure = bool(_ID_NAME.fullmatch(folded(table.names[column]))) or (named and not timed)
        jumps = False
        if stacked and reading:
            times = reading.times * (1 if np.sign(np.diff(reading.times)).sum() >= 0 else -1)
            breaks = [*find_gaps(times, reading.in_days), *np.flatnonzero(np.diff(times) < 0)]
            jumps = bool(np.isin(changes, breaks).all())
        if named or table.kinds[column] is Kind.TEXT:
            return tell([column], sure or jumps, cautions if named or not reading else notes)
        if jumps:  # a number may just as well mark a regime
            return tell([column], False, cautions)
