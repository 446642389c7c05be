"""Notice a column that tells series apart, or tells the time, and was not named as such."""

import re
from typing import Any

import numpy as np
import pandas as pd

from portcal.arrays import Indices
from portcal.diagnostics.inputs.tables.long import Coded
from portcal.diagnostics.inputs.tables.roles import Roles, labels_of
from portcal.diagnostics.inputs.times.kinds import (
    TIME_NAMES,
    holds_dates,
    holds_time,
    spelled,
    time_part,
)
from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES
from portcal.options import by_caller, option
from portcal.wording import quoted

_ID_NAME = re.compile(
    r"(?i:(.*[ _.])?(id|key|code)|series|group|entity|unit|subject|firm|store|item|sku|ticker"
    r"|symbol|station|site|country|permno|gvkey)|.*[a-z]I[dD]"
)
_MOST_COLUMNS = 30  # of a table whose numeric columns are looked into, whatever their names


def named_as_id(name: object) -> bool:
    return isinstance(name, str) and bool(_ID_NAME.fullmatch(name))


def by_advice(roles: Roles, name: Any) -> str:
    names = [*(key.name for key in roles.ids), name]
    return option("by", names if roles.ids else name)


def overlooked(
    frame: pd.DataFrame, roles: Roles, series: Coded | None, order: Indices | None
) -> list[str]:
    """A caution about the first column that seems to split what was tested as one series."""
    if roles.unsplit:
        return []
    timed = bool(roles.times) or (holds_time(frame.index) and frame.index.is_unique)
    if timed and roles.ids:
        numbers = [k for k in roles.unused if named_as_id(frame.columns[k])]
    elif frame.shape[1] > _MOST_COLUMNS:
        named = [k for k, name in enumerate(frame.columns) if named_as_id(name)]
        numbers = sorted({*named} & {*roles.values} | {*roles.unused})[:_MOST_COLUMNS]
    else:
        numbers = [*roles.unused, *roles.values] if frame.shape[1] > 1 else []
    first = frame.iloc[:1].to_numpy(object)[0] if numbers else ()
    whole = [k for k in numbers if not (isinstance(first[k], float) and first[k] % 1 > 0)]
    columns = [labels_of(frame, k) for k in whole]
    counts_rows = frame.index.name is None and frame.index.dtype.kind in "iuf"
    if frame.index.nlevels == 1 and not roles.ids and not counts_rows:
        columns.append(frame.index)
    for column in columns:
        if _splits(column, series, order, timed):
            what = "The index" if column is frame.index else f"Column {quoted(column.name)}"
            name = 0 if column.name is None else column.name
            otherwise = "" if roles.ids else f"; if not, {by_caller('by=[]', '--by none')}"
            return [
                f"{what} seems to tell several series apart, but their rows were tested as one. "
                f"If it does, pass {by_advice(roles, name)}{otherwise}."
            ]
    for k in [k for k in numbers if not timed and str(frame.columns[k]).lower() in TIME_NAMES]:
        column = labels_of(frame, k)
        if holds_time(column) and _counts_time(column):
            return [
                f"Column {quoted(column.name)} seems to be the time, but the rows were tested as "
                f"they stand. If it is, pass {option('time', column.name)}."
            ]
    return []


def _counts_time(column: pd.Index) -> bool:
    return column.is_monotonic_increasing or len(set(np.diff(np.unique(column.dropna())))) == 1


def _splits(column: pd.Index, series: Coded | None, order: Indices | None, timed: bool) -> bool:
    numeric = column.dtype.kind in "biuf"
    if column.dtype.kind == "f" and (column[:20].to_numpy(float, na_value=0) % 1).any():
        return False
    if time_part(column):
        return False
    try:
        codes, labels = column.factorize()
    except TypeError:
        return False
    count = 1
    if series is not None:
        count, codes = len(series.labels), series.codes * (len(labels) + 1) + codes
    codes = codes if order is None else codes[order]
    parts = len(pd.unique(codes))
    if not count < parts <= len(codes) // SHORTEST_SERIES:
        return False
    if named_as_id(column.name) or not (numeric or timed):
        return True
    if numeric and set(labels) <= {0, 1}:  # a dummy
        return False
    in_runs = np.count_nonzero(np.diff(codes)) + 1 == parts
    return in_runs or (not timed and np.array_equal(codes[parts:], codes[:-parts]))


def repeated_time(frame: pd.DataFrame, roles: Roles, series: Coded, times: Coded) -> InputError:
    cells = pd.Index(series.codes * len(times.labels) + times.codes)
    row = int(cells.duplicated().argmax())
    subject = f"Series {quoted(series.labels[series.codes[row]])}" if roles.ids else "The table"
    fault = f"{subject} has the time {quoted(spelled(times.labels[times.codes[row]]))} repeated."
    columns = [labels_of(frame, k) for k in [*roles.unused, *roles.values][:_MOST_COLUMNS]]
    columns += [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    columns.sort(key=lambda column: not named_as_id(column.name))
    for column in columns:
        if column.name is None or not _completes(cells, column):
            continue
        if time_part(column) and not holds_dates(column):
            names = [*(time.name for time in roles.times), column.name]
            return InputError(f"{fault} If it takes more columns, pass {option('time', names)}.")
        return InputError(
            f"{fault} If column {quoted(column.name)} tells series apart, pass "
            f"{by_advice(roles, column.name)}."
        )
    return InputError(
        f"{fault} Name the columns that tell series apart with {option('by')}, or keep one row for "
        "each time."
    )


def _completes(cells: pd.Index, column: pd.Index) -> bool:
    try:
        codes, labels = column.factorize()
    except TypeError:
        return False
    few = len(labels) <= len(codes) // 2
    return few and pd.MultiIndex.from_arrays([cells, codes]).is_unique
