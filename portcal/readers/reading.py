"""From a file to pandas, with an account of all that was decided on the way."""

import gc
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES
from portcal.options import option
from portcal.readers.cells import Kind
from portcal.readers.columns.choosing import all_columns, choose_series, seasons
from portcal.readers.columns.clocks import is_calendar, read_clock, time_column
from portcal.readers.columns.dates import YEAR, frequency, periods
from portcal.readers.columns.missing import Column, account_for
from portcal.readers.columns.numbers import parse_numbers, suspicions
from portcal.readers.columns.order import Order, in_time_order, refuse_restarts
from portcal.readers.columns.panels import by_series, refuse_ids
from portcal.readers.formats.source import Source
from portcal.readers.loading import open_table
from portcal.readers.options import NONE, FileOptions
from portcal.readers.tables.table import Table
from portcal.wording import quoted


@dataclass(frozen=True)
class FileData:
    """Values in time order. One series has its ends trimmed; several keep their NaNs in place."""

    data: pd.Series | pd.DataFrame  # with `by`, indexed by the ids and then the time
    exog: pd.DataFrame | None  # on the same index
    lines: NDArray[np.int64]  # of each row, in the file
    labels: NDArray[np.object_] | None  # each row's time, as written
    column: str
    sheet: str | None
    notes: list[str]  # what was skipped or decided
    cautions: list[str]  # what may be wrong


def read_file(path: Source, options: FileOptions) -> FileData:
    """The series in a file, where "-" is standard input."""
    # Rows hold no cycles, and searching a million of them for some would double the time.
    collecting = gc.isenabled()
    gc.disable()
    notes: list[str] = []
    try:
        with open_table(path, options, notes) as (table, applied, sheet):
            return replace(_read_table(table, applied, notes), sheet=sheet)
    finally:
        if collecting:
            gc.enable()


def _read_table(table: Table, options: FileOptions, notes: list[str]) -> FileData:
    cautions: list[str] = []
    ids = all_columns(table, [name for name in options.by if name != NONE])
    regressors = all_columns(table, options.exog)
    stated = all_columns(table, [options.time] if options.time not in (None, NONE) else [])[:1]
    series = choose_series(table, options, {*ids, *regressors, *stated}, notes)
    tested, across = [column for columns in series for column in columns], len(series[0])
    if twice := set(tested) & {*ids, *regressors, *stated}:
        raise InputError(
            f"Column {table.title(min(twice))} is both tested and given to {option('by')}, "
            f"{option('time')} or {option('exog')}. Give it one part."
        )
    if regressors and across > 1:
        raise InputError(f"A row holds several values, so it cannot hold their {option('exog')}.")

    taken = {*tested, *ids}
    clock = None if options.time else time_column(table, taken, restarts=bool(ids))
    clock = stated[0] if stated else clock
    if clock is not None:
        table = _without_undated_end(table, clock, notes)
    order = _order(table, clock, ids, {*taken, *regressors}, options, notes, cautions)
    if clock is None and not ids and len(table.rows) > 1:
        cautions += _rows_as_series(table, series[0])
    index = _index(table, order, clock, series[0])
    if order.gaps and not (options.missing == "pairwise" and index.dtype.kind in "MO"):
        notes.append(order.gaps)  # otherwise the test fills in the absent dates, and says so

    read = [_column(table, columns, order, options, notes, cautions) for columns in series]
    groups = _series_numbers(order).repeat(across)
    single = len(read) == 1 and not ids
    keep = np.ones(len(index), bool)
    if all(np.isnan(column.values).all() for column in read):
        raise InputError(
            f"Column {quoted(read[0].name)} has no values. Choose another {option('column')}."
        )
    for column in read:
        stretch = _longest_stretch(table, order, column) if single and across == 1 else None
        said: list[str] = []
        kept = account_for(column, groups, options, stretch, said, cautions)
        notes += said if len(read) == 1 else [f"{quoted(column.name)}: {text}" for text in said]
        keep = kept if single else keep
    frame = pd.DataFrame({column.name: column.values for column in read}, index)[keep]
    exog = [_column(table, [column], order, options, notes, cautions) for column in regressors]
    for column in exog:
        _check_regressor(table, order, column, read)
    if isinstance(index, pd.RangeIndex):
        frame = frame.reset_index(drop=True)
    elif isinstance(index, pd.DatetimeIndex) and len(frame) > 2:
        frame.index = pd.DatetimeIndex(frame.index, freq="infer")
    labels = None if clock is None else np.array(table.cells(clock), object)[order.rows]
    return FileData(
        frame if len(read) > 1 else frame.iloc[:, 0],
        pd.DataFrame({c.name: c.values[keep] for c in exog}, frame.index) if exog else None,
        read[0].lines[keep],
        None if labels is None else labels.repeat(across)[keep],
        ", ".join(column.name for column in read),
        None,
        list(dict.fromkeys(notes)),
        list(dict.fromkeys(cautions)),
    )


def _rows_as_series(table: Table, columns: list[int]) -> list[str]:
    """A caution for rows that have labels and no times, where time may run across."""
    labels = [c for c in table.columns_of(Kind.TEXT) if not is_calendar(table, c)]
    times = [c for c, name in enumerate(table.names) if frequency(name)]
    if len(columns) == 1 and columns[0] in times and len(times) >= SHORTEST_SERIES:
        columns = times
    if len(columns) == 1 or labels != table.columns_of(Kind.TEXT) or not labels:
        return []
    span = f"{table.key(columns[0])}:{table.key(columns[-1])}"
    return [
        "The rows have no times, and were joined into one series. If each is a series, pass "
        f"{option('by', table.key(labels[0]))} with {option('column', span)}."
    ]


def _without_undated_end(table: Table, clock: int, notes: list[str]) -> Table:
    """A last row that alone has no time is a total without a label."""
    *rows, last = table.rows
    if last.cells[clock] or not rows or not all(row.cells[clock] for row in rows[-50:]):
        return table
    notes.append(f"Skipped line {last.line} below the data: its {table.title(clock)} is empty.")
    return replace(table, rows=rows)


def _order(
    table: Table,
    column: int | None,
    ids: list[int],
    taken: set[int],
    options: FileOptions,
    notes: list[str],
    cautions: list[str],
) -> Order:
    clock = None if column is None else read_clock(table, column)
    if ids:
        return by_series(table, ids, clock, notes)
    # Times that start again do not pass for a clock, but they do show a panel.
    other = column if options.time else time_column(table, taken, restarts=True)
    panel = clock if other in (column, None) else read_clock(table, other or 0)
    if not options.by:
        refuse_ids(table, panel, taken, notes, cautions)
    if panel and panel is not clock and all(map(YEAR.fullmatch, table.cells(panel.columns[0]))):
        refuse_restarts(table, panel, panel.readings[0])
    if clock is None:
        return Order(np.arange(len(table.rows)))
    return in_time_order(table, clock, options, notes, cautions)


def _series_numbers(order: Order) -> NDArray[np.intp]:
    changes = np.zeros(len(order.rows), bool)
    for ids in order.ids:
        changes[1:] |= ids[1:] != ids[:-1]
    return changes.cumsum()


def _index(table: Table, order: Order, clock: int | None, columns: list[int]) -> pd.Index:
    times, across = order.times, len(columns)
    name = None if clock is None else table.names[clock] or None
    if across > 1:
        unit = seasons(table, columns)
        if unit and isinstance(times, pd.PeriodIndex) and times.freqstr.startswith("Y"):
            times = periods(np.add.outer(times.asi8 * across, range(across)).ravel(), unit).labels
        else:
            times = None
    if not order.ids:
        return pd.RangeIndex(len(order.rows) * across) if times is None else times.rename(name)
    if times is None:
        groups = _series_numbers(order).repeat(across)
        times, name = pd.Index(np.arange(len(groups)) - np.searchsorted(groups, groups)), None
    levels = [ids.repeat(across) for ids in order.ids]
    return pd.MultiIndex.from_arrays([*levels, times.rename(name or "time")])


def _column(
    table: Table,
    columns: list[int],
    order: Order,
    options: FileOptions,
    notes: list[str],
    cautions: list[str],
) -> Column:
    cells = [row.cells[column] for row in table.rows for column in columns]
    lines = np.repeat([row.line for row in table.rows], len(columns))
    others = [column for column in table.columns_of(Kind.NUMBER) if column not in columns]
    neighbours = (row.cells[column] for row in table.rows[:1000] for column in others)
    values = parse_numbers(cells, lines.tolist(), neighbours, options, notes)
    cautions += suspicions(values, cells, lines)
    with np.errstate(all="ignore"):
        total = np.nansum(values[:-1]) if len(columns) == 1 and table.first else 0
        unlike = (values[:-1] != 0).sum() > 3 and values[-1] not in values[:-1]
        if unlike and total and abs(values[-1] / total - 1) < 1e-9:
            rest = table.keep(0, len(table.rows) - 1) if options.rows else option("rows", ":-2")
            cautions.append(
                f"The value on line {lines[-1]} equals the sum of those above it. If it is a "
                f"total, pass {rest}."
            )
    places = np.add.outer(order.rows * len(columns), range(len(columns))).ravel()
    name = ":".join(table.key(column) for column in dict.fromkeys((columns[0], columns[-1])))
    return Column(name, values[places], np.array(cells, object)[places], lines[places])


def _longest_stretch(table: Table, order: Order, column: Column) -> str | None:
    """The option that keeps the longest run of values."""
    edges = np.flatnonzero(np.diff(~np.isnan(column.values), prepend=False, append=False))
    start, stop = max(edges.reshape(-1, 2), key=lambda ends: ends[1] - ends[0], default=(0, 0))
    rows = order.rows[start:stop]
    together = rows.size and np.ptp(rows) + 1 == rows.size and table.first is not None
    return table.keep(rows.min(), rows.max() + 1) if together else None


def _check_regressor(table: Table, order: Order, regressor: Column, read: list[Column]) -> None:
    needed = np.logical_or.reduce([~np.isnan(column.values) for column in read])
    if (lacking := needed & np.isnan(regressor.values)).any():
        stretch = None if order.ids else _longest_stretch(table, order, regressor)
        raise InputError(
            f"The regressor {quoted(regressor.name)} is missing on {regressor.where(lacking)}, "
            "where the series is not. Fill it in"
            + (f", or keep its longest whole stretch with {stretch}." if stretch else ".")
        )
