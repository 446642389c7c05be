"""A pandas frame as a panel: time runs down, and series lie side by side or one below another."""

from typing import Any

import numpy as np
import pandas as pd

from portcal.arrays import Floats, Indices
from portcal.diagnostics.inputs.blocks import Block
from portcal.diagnostics.inputs.labels import dimension
from portcal.diagnostics.inputs.numbers import as_floats, is_numeric, require_values
from portcal.diagnostics.inputs.panel import Panel
from portcal.diagnostics.inputs.size import check_size
from portcal.diagnostics.inputs.tables.identifiers import by_advice, overlooked, repeated_time
from portcal.diagnostics.inputs.tables.long import Coded, by_shared_times, coded, row_order
from portcal.diagnostics.inputs.tables.roles import Roles, assign_roles, labels_of, names_in
from portcal.diagnostics.inputs.times.kinds import holds_dates, holds_time
from portcal.diagnostics.inputs.times.stamps import Stamps
from portcal.errors import InputError
from portcal.options import option
from portcal.wording import listed, quoted


def from_frame(
    frame: pd.DataFrame, by: Any, time: Any, value: Any, exog: Any, keys: list[pd.Index]
) -> Panel:
    require_values(frame.size)
    check_size(len(frame))
    roles = assign_roles(frame, by, time, value, exog, keys)
    if not roles.values:
        raise InputError("The table has no column of values to test.")
    check_size(len(frame) * len(roles.values))
    _require_numbers(frame, roles)
    variables = frame.columns[roles.values]
    one_named = value is not None and names_in(value, frame)[0] is value
    if roles.ids or roles.times:
        several = len(variables) > 1 or not (one_named or (roles.ids and value is None))
        return _sorted(frame, roles, variables if several else None)
    cautions = overlooked(frame, roles, None, None)
    if holds_dates(variables) and not holds_time(frame.index):
        cautions.append(
            "The columns are dates, but each was tested as a series. If time runs across, pass "
            "axis=1."
        )
    values = _side_by_side(frame, roles.values)
    block = Block(np.arange(len(values)), values, Stamps(_own_times(frame.index)))
    fields = {} if one_named else dimension(variables)
    return Panel.of([block], table=frame, cautions=tuple(cautions), **fields)


def _own_times(index: pd.Index) -> pd.Index:
    """Of levels that name no series, one of dates that all differ tells the time alone."""
    levels = map(index.get_level_values, range(index.nlevels)) if index.nlevels > 1 else ()
    return next((level for level in levels if holds_dates(level) and level.is_unique), index)


def _side_by_side(frame: pd.DataFrame, numbers: list[int]) -> Floats:
    chosen = frame if numbers == list(range(frame.shape[1])) else frame.iloc[:, numbers]
    dtypes = set(chosen.dtypes)
    kinds = {dtype.kind if isinstance(dtype, np.dtype) else "O" for dtype in dtypes}
    if kinds == {"f"} or (len(dtypes) == 1 and kinds <= {"b", "i", "u"}):
        return as_floats(chosen.to_numpy().T)
    return np.array([as_floats(np.asarray(c), f"Column {quoted(n)}") for n, c in chosen.items()])


def _sorted(frame: pd.DataFrame, roles: Roles, variables: pd.Index | None) -> Panel:
    one = Coded(np.zeros(len(frame), np.intp), pd.RangeIndex(1))
    series = coded(roles.ids, "by") if roles.ids else one
    times = coded(roles.times, "time") if roles.times else None
    if times is None and roles.unused == [] and len(roles.values) > 1:
        names = listed([quoted(name) for name in frame.columns[roles.values]])
        raise InputError(
            f"The table has no dates, and several columns of numbers: {names}. Name the time, if "
            f"it is one of them, with {option('time')}, and what to test with {option('value')}."
        )
    order = row_order(series, times)
    if order is None:
        assert times is not None
        raise repeated_time(frame, roles, series, times)
    stamps = None if times is None else Stamps(times.labels, timed=True)
    sets = by_shared_times(series, times, order)
    if roles.ids:
        columns = [(np.asarray(frame.iloc[:, k]), frame.columns[k]) for k in roles.values]
        named = [(array, f"Column {quoted(name)}") for array, name in columns]
        blocks = [_block(named, *found, stamps) for found in sets]
        fields = dimension(series.labels, variables)
    else:
        values = _side_by_side(frame, roles.values)
        values = values if (np.diff(order) == 1).all() else values[:, order]
        blocks = [Block(np.arange(len(values)), values, stamps, sets[0][1], order)]
        fields = {} if variables is None else dimension(variables)
    notes: tuple[str, ...] = ()
    if times is None:
        notes = ("Found no time column, so each series is in the order of its rows.",)
    elif roles.guessed:
        notes = (f"Sorted the rows by {listed([quoted(time.name) for time in roles.times])}.",)
    cautions = tuple(overlooked(frame, roles, series, order))
    return Panel.of(blocks, table=frame, notes=notes, cautions=cautions, **fields)


def _block(
    columns: list[tuple[np.ndarray, str]],
    numbers: Indices,
    ticks: Indices | None,
    rows: Indices,
    stamps: Stamps | None,
) -> Block:
    values = [as_floats(array[rows], name) for array, name in columns]
    count = len(columns)
    if count == 1:
        return Block(numbers, values[0], stamps, ticks, rows)
    positions = (numbers[:, None] * count + np.arange(count)).ravel()
    stacked = np.stack(values, axis=1).reshape(len(positions), -1)
    return Block(positions, stacked, stamps, ticks, rows.repeat(count, axis=0))


def _require_numbers(frame: pd.DataFrame, roles: Roles) -> None:
    """A column of text is never left out unasked: it may name series, or hold mistyped numbers."""
    kinds = [dtype.kind for dtype in frame.dtypes]
    doubtful = [k for k in roles.values if kinds[k] not in "biufc"]
    wrong = [k for k in doubtful if not is_numeric(np.asarray(frame.iloc[:100, k]))]
    if not wrong:
        return
    column = labels_of(frame, wrong[0])
    fault = f"Column {quoted(column.name)} holds {'dates' if holds_dates(column) else 'text'}"
    numeric = [frame.columns[k] for k in roles.values if k not in wrong]
    if not numeric:
        raise InputError(f"{fault}. Pass real numbers alone.")
    chosen = option("value", numeric[0] if len(numeric) == 1 else None)
    role = "" if roles.times else f" If it is the time, pass {option('time', column.name)}."
    raise InputError(
        f"{fault}. If it tells series apart, pass {by_advice(roles, column.name)}.{role} To leave "
        f"it out, name what to test with {chosen}."
    )
