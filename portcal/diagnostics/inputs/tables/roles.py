"""Which of a table's columns and index levels name the series, tell the time and hold values."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from portcal.diagnostics.inputs.times.kinds import (
    CYCLES,
    TIME_NAMES,
    as_dates,
    coarsest_first,
    holds_dates,
    is_calendar_field,
    time_part,
)
from portcal.errors import InputError, suggest
from portcal.options import option
from portcal.wording import listed, quoted


@dataclass(frozen=True)
class Roles:
    ids: list[pd.Index]  # each has a label for every row
    times: list[pd.Index]  # the coarsest first; none if the rows are taken as they stand
    values: list[int]  # numbers of columns
    unused: list[int]
    unsplit: bool  # by=[] says that the rows are one series
    guessed: bool  # the times are numbers that were chosen by their names alone


def names_in(given: Any, frame: pd.DataFrame) -> list[Any]:
    """One name or several, as a list."""
    if given is None:
        return []
    if isinstance(given, tuple):
        return [given] if given in frame.columns.to_flat_index() else list(given)
    return list(given) if isinstance(given, list | pd.Index | np.ndarray) else [given]


def regressor_names(exog: Any) -> list[str]:
    """The columns that `exog` names, or none if it holds the regressors themselves."""
    names = list(exog) if isinstance(exog, list | tuple | pd.Index) else [exog]
    return names if all(isinstance(name, str) for name in names) else []


def column_number(frame: pd.DataFrame, name: Any, keyword: str) -> int:
    if not isinstance(name, Hashable):
        raise InputError(f"{option(keyword)} takes names of columns, not a {type(name).__name__}.")
    found = [k for k, column in enumerate(frame.columns) if column == name]
    if len(found) > 1:
        raise InputError(f"The table has {len(found)} columns {quoted(name)}. Rename them.")
    if not found:
        levels = [] if keyword in ("value", "exog") else frame.index.names
        known = [str(known) for known in (*frame.columns[:50], *levels) if known is not None]
        hint = suggest(name, known)
        raise InputError(f"The table has no column {quoted(name)}, for {option(keyword)}. {hint}")
    return found[0]


def labels_of(frame: pd.DataFrame, number: int) -> pd.Index:
    column = frame.iloc[:, number]
    return pd.Index(column.astype(float) if column.dtype == np.float16 else column, copy=False)


def assign_roles(
    frame: pd.DataFrame, by: Any, time: Any, value: Any, exog: Any, keys: list[pd.Index]
) -> Roles:
    """`keys` are those of a groupby."""
    free = _Free(frame)
    free.discard(keys)
    ids = keys or [free.take(name, "by") for name in names_in(by, frame)]
    times = [free.take(name, "time") for name in names_in(time, frame)]
    values = [free.take_column(name, "value") for name in names_in(value, frame)]
    for name in regressor_names(exog):
        free.take_column(name, "exog")
    if value is not None and not values:
        raise InputError(f"{option('value')} is empty. Name a column, or leave it out.")
    times = times or free.take_dates()
    in_index, guessed = not times, []
    times = times or free.take_time_levels()
    if not times and ids:
        times = guessed = free.take_counter()
    if by is None and not ids and times:
        ids = free.take_id_levels(times[0])
    if in_index and not ids:
        times = []
    rest = list(free.columns)
    return Roles(
        ids,
        coarsest_first(times),
        values or rest,
        rest if values else [],
        by is not None and not ids,
        bool(guessed),
    )


class _Free:
    """The columns and levels that have no role yet."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame, self.kinds = frame, [dtype.kind for dtype in frame.dtypes]
        self.columns = dict.fromkeys(range(frame.shape[1]))
        self.levels = {k: frame.index.get_level_values(k) for k in range(frame.index.nlevels)}

    def discard(self, keys: list[pd.Index]) -> None:
        """By value as well as by name: the years of some dates have the name of those dates."""
        for key in keys:
            for k in [k for k in self.columns if self.frame.columns[k] == key.name]:
                if labels_of(self.frame, k).equals(key):
                    del self.columns[k]
            self.levels = {k: level for k, level in self.levels.items() if not level.equals(key)}

    def take(self, name: Any, keyword: str) -> pd.Index:
        index = self.frame.index
        if isinstance(name, Hashable) and name not in self.frame.columns:
            numbered = type(name) is int and 0 <= name < index.nlevels
            if name in index.names or numbered:
                level = index.names.index(name) if name in index.names else name
                if level not in self.levels:
                    raise _named_twice(name)
                return self.levels.pop(level)
        return labels_of(self.frame, self.take_column(name, keyword))

    def take_column(self, name: Any, keyword: str) -> int:
        number = column_number(self.frame, name, keyword)
        if number not in self.columns:
            raise _named_twice(name)
        del self.columns[number]
        return number

    def take_dates(self) -> list[pd.Index]:
        """The column of dates, if there is one."""
        columns = {k: labels_of(self.frame, k) for k in self.columns if self.kinds[k] in "OUM"}
        dated = {k: c for k, c in columns.items() if as_dates(c[:20]) is not None}
        if not dated:
            return []
        levels = [
            level
            for level in self.levels.values()
            if holds_dates(level) and not any(level.equals(column) for column in dated.values())
        ]
        choices = [*dated.values(), *levels]
        if len(choices) > 1:
            choices = [c for c in choices if str(c.name).lower() in TIME_NAMES]
        if len(choices) != 1:
            names = [c.name if c.name is not None else 0 for c in (*levels, *dated.values())]
            raise InputError(
                f"{listed([quoted(name) for name in names])} all hold dates. Name the time, as in "
                f"{option('time', names[0])}, and the columns to test with {option('value')}."
            )
        for k, column in dated.items():
            if column is choices[0]:
                del self.columns[k]
        self.levels = {k: v for k, v in self.levels.items() if not v.equals(choices[0])}
        return choices

    def take_time_levels(self) -> list[pd.Index]:
        if self.frame.index.nlevels == 1:
            timed = [k for k, level in self.levels.items() if time_part(level)]
            return [self.levels.pop(k) for k in timed]
        parts = {k: part for k, level in self.levels.items() if (part := time_part(level))}
        dated = [k for k in parts if parts[k] == "date"]
        if len(dated) > 1 and not any(self.levels[k].is_unique for k in dated):
            # Such as forecasts, by their origin and their date.
            named = [k for k in dated if str(self.levels[k].name).lower() in TIME_NAMES]
            parts = {named[0]: "date"} if len(named) == 1 else {}
        others = [level for k, level in self.levels.items() if k not in parts]
        if list(parts.values()) == ["year"] and any(map(_may_be_seasons, others)):
            return []
        return [self.levels.pop(k) for k in parts]

    def take_counter(self) -> list[pd.Index]:
        """Columns of whole numbers that are named for the time, unless they are all there is."""
        named = {k: labels_of(self.frame, k) for k in self.columns if self.kinds[k] in "iuf"}
        timed = {k: c for k, c in named.items() if time_part(c) and not any(np.unique(c) % 1)}
        parts = {time_part(column) for column in timed.values()}
        if parts <= CYCLES or (len(timed) == len(self.columns) and self.frame.shape[1] == 2):
            return []
        for k in timed:
            del self.columns[k]
        return list(timed.values())

    def take_id_levels(self, time: pd.Index) -> list[pd.Index]:
        """The index's other levels, less any last ones that only number the rows."""
        levels = [v for v in self.levels.values() if holds_dates(v) or not time_part(v)]
        levels = [
            v for v in levels if v.name not in (None, time.name) or not is_calendar_field(v, time)
        ]
        if self.frame.index.nlevels == 1:
            levels = [v for v in levels if v.name is not None or v.dtype.kind not in "iuf"]
        while levels and _all_differ(levels):
            levels.pop()
        return levels if any((level != level[0]).any() for level in levels) else []


def _all_differ(levels: list[pd.Index]) -> bool:
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(levels).is_unique
    return levels[0][:1_000].is_unique and levels[0].is_unique


def _may_be_seasons(level: pd.Index) -> bool:
    return level.name is None and set(level.unique()) in ({*range(1, 5)}, {*range(1, 13)})


def _named_twice(name: Any) -> InputError:
    return InputError(f"{quoted(name)} is named twice. Give each column one role.")
