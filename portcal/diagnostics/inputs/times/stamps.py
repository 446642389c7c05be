"""The labels along time: how they are spaced, and which they skip."""

from functools import cached_property

import numpy as np
import pandas as pd

from portcal.arrays import Floats, Indices
from portcal.diagnostics.inputs.times.kinds import as_dates, holds_time
from portcal.diagnostics.inputs.times.spacing import (
    DAY,
    Spacing,
    spacing_of_dates,
    spacing_of_numbers,
    spacing_of_steps,
)

_EPOCH = np.datetime64(0, "s")
_SECOND = np.timedelta64(1, "s")


class Stamps:
    """An index along time, which many series may share, each taking some of it."""

    def __init__(self, index: pd.Index, timed: bool | None = None) -> None:
        self.index = index
        self.timed = holds_time(index) if timed is None else timed
        self._spacings: dict[bytes | None, Spacing] = {}

    @cached_property
    def dates(self) -> pd.DatetimeIndex | None:
        return as_dates(self.index) if self.timed else None

    @cached_property
    def clocks(self) -> tuple[Floats, ...]:
        """The times as numbers: three clocks for dates, one for other numbers, or none."""
        if self.dates is not None:
            wall = self.dates.tz_localize(None).to_numpy()
            instants = wall if self.dates.tz is None else self.dates.tz_convert(None).to_numpy()
            months = wall.astype("datetime64[M]").astype(float)
            return (instants - _EPOCH) / _SECOND, (wall - _EPOCH) / _SECOND, months
        if self.timed and self.index.dtype.kind == "m":
            return (self.index.to_numpy() / _SECOND,)
        if self.timed and self.index.dtype.kind in "iuf":
            return (self.index.to_numpy(float, na_value=np.nan),)
        return ()

    def spacing(self, ticks: Indices | None = None) -> Spacing:
        if ticks is not None:
            unbroken = len(ticks) > 1 and ticks[-1] - ticks[0] == len(ticks) - 1
            if unbroken and self.spacing().even:
                return self.spacing()
        key = None if ticks is None else ticks.tobytes()
        if key not in self._spacings:
            self._spacings[key] = self._measure(ticks)
        return self._spacings[key]

    def _measure(self, ticks: Indices | None) -> Spacing:
        clocks = [clock if ticks is None else clock[ticks] for clock in self.clocks]
        if not clocks or len(clocks[0]) < 2:
            return Spacing()
        if not (np.diff(clocks[0]) > 0).all():
            # Times out of order still have a period, but no places to fill.
            first = np.unique(clocks[0], return_index=True)[1]
            if len(first) < len(clocks[0]) or not np.isfinite(clocks[0]).all():
                return Spacing()
            return Spacing(self._measure(first if ticks is None else ticks[first]).period)
        if self.index.dtype.kind == "m":
            return spacing_of_steps(clocks[0])
        if len(clocks) == 1:
            return spacing_of_numbers(clocks[0])
        return spacing_of_dates(*clocks)

    def filled(self, ticks: Indices | None) -> pd.Index:
        """These times, with the ones that they skip."""
        spacing, part = self.spacing(ticks), slice(None) if ticks is None else ticks
        assert spacing.grid is not None and spacing.places is not None
        index, grid = self.index, spacing.grid
        if self.dates is None:
            if index.dtype.kind == "m":
                return pd.to_timedelta(grid, "s").rename(index.name)
            whole = index.dtype.kind in "iu"
            numbers = np.rint(grid).astype(np.int64) if whole else grid.copy()
            numbers[spacing.places] = index[part]
            return pd.Index(numbers, name=index.name)
        given = self.dates[part]
        zone, in_utc = given.tz, spacing.unit == "given"
        naive = given.tz_convert(None) if zone and in_utc else given.tz_localize(None)
        if spacing.unit == "months":
            starts = np.rint(grid).astype(np.int64).astype("datetime64[M]")
            last = (starts + 1).astype(naive.dtype) - _SECOND * int(DAY)
            into = naive.to_numpy()[0] - starts[0]
            times = last if given.is_month_end.all() else np.minimum(starts + into, last)
        else:
            times = np.rint(grid * 1e6).astype(np.int64).astype("datetime64[us]")
        times = times.astype(naive.dtype)
        times[spacing.places] = naive.to_numpy()
        dates = pd.DatetimeIndex(times, name=index.name)
        if zone and in_utc:
            return dates.tz_localize("UTC").tz_convert(zone)
        if zone:
            return dates.tz_localize(zone, np.ones(len(dates), bool), "shift_forward")
        return dates.to_period(index.freq) if isinstance(index, pd.PeriodIndex) else dates
