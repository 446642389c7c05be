"""The regular grid that rising times lie on, if any: its seasonal period and its empty places."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from portcal.arrays import Flags, Floats, Integers

DAY = 86_400.0
_MONTH = 365.25 / 12 * DAY
_OFF_GRID = 0.25  # steps; a weekly date that a holiday moved stays on the grid
_LONGEST_HOLIDAY = 2  # working days
_MOST_PLACES = 10  # for each value; sparser times are no regular series with gaps
_THURSDAY = 3  # the weekday of 1970-01-01


@dataclass(frozen=True)
class Spacing:
    """`grid` has every time of a regular series that skips some, and `places` the given ones'."""

    period: int | None = None
    even: bool = False  # every step is the same
    places: Integers | None = None
    grid: Floats | None = None
    unit: Literal["given", "wall", "months"] = "given"


def spacing_of_numbers(times: Floats, period: int | None = None) -> Spacing:
    steps = np.diff(times)
    step = usual_step(steps)
    counts = np.rint(steps / step)
    if counts.min() < 1 or np.abs(steps / step - counts).max() > _OFF_GRID:
        return Spacing(period if np.mean(counts == 1) > 0.8 else None)
    if counts.max() == 1:
        return Spacing(period, even=True)
    if counts.sum() > _MOST_PLACES * len(times):
        return Spacing(period if np.mean(counts == 1) > 0.8 else None)
    places = np.r_[0, counts.cumsum()].astype(np.int64)
    return Spacing(period, False, places, np.interp(np.arange(places[-1] + 1), places, times))


def spacing_of_dates(instants: Floats, wall: Floats, months: Floats) -> Spacing:
    """From seconds since 1970, the same as a local clock shows them, and months since then."""
    steps = np.diff(instants)
    step = usual_step(steps)
    if step > 28.5 * DAY and (np.diff(wall) % step).any() and np.diff(months).min() > 0:
        found = spacing_of_numbers(months, _period(usual_step(np.diff(months)) * _MONTH))
        return Spacing(found.period, found.even, found.places, found.grid, "months")
    if step < 1.1 * DAY and steps.max() > 1.5 * step and (working := _working_times(wall)):
        return working
    return spacing_of_numbers(instants, _period(step))


def usual_step(steps: Floats) -> float:
    """The lower quartile, which is one step even when most times are absent."""
    quartile = len(steps) // 4
    return float(np.partition(steps, quartile)[quartile])


def _period(step: float) -> int | None:
    """The steps in the shortest cycle of the clock or the calendar that holds several."""
    for cycle, slack in (
        (60, 1e-3),
        (3600, 1e-3),
        (DAY, 1e-3),
        (7 * DAY, 0.05),
        (12 * _MONTH, 0.05),
    ):
        count = round(cycle / step)
        fewest = 60 if cycle < DAY else 2  # half-hourly data follow the day, not the hour
        if count >= fewest and abs(cycle / step / count - 1) <= slack:
            return count if count <= 366 and (cycle != 7 * DAY or count == 7) else None
    return None


def _working_times(wall: Floats) -> Spacing | None:
    """The spacing of times that keep to some days of the week, or some hours of the day."""
    steps = np.diff(wall)
    if steps.min() <= 0:  # the hour that summer time repeats
        return None
    step = usual_step(steps)
    if step > 0.9 * DAY:
        step = DAY
    per_day = round(DAY / step)
    if step < 1 or abs(DAY / step - per_day) > 1e-6:
        return None
    origin = wall[0] % step
    exact = (wall - origin) / step
    slots = np.rint(exact).astype(np.int64)
    if np.abs(exact - slots).max() > _OFF_GRID or np.diff(slots).min() < 1:
        return None
    days, hours = np.divmod(slots, per_day)
    weekdays = _open(days + _THURSDAY, 7, expected=np.arange(7) >= 5)
    open_hours = _open(slots, per_day, expected=np.zeros(per_day, bool))
    if weekdays.all() and open_hours.all():
        return None
    weeks, weekday = np.divmod(days + _THURSDAY, 7)
    day_places = weeks * weekdays.sum() + weekdays.cumsum()[weekday] - 1
    daily = int(open_hours.sum())
    period = daily if per_day > 1 else int(weekdays.sum())
    period_or_none = period if 1 < period <= 366 else None
    open_slots = day_places * daily + open_hours.cumsum()[hours] - 1
    closed_days = np.maximum(np.diff(day_places) - 1, 0)
    holidays = np.where(closed_days <= _LONGEST_HOLIDAY, closed_days, 0) * (not weekdays.all())
    counts = np.diff(open_slots) - holidays * daily
    if counts.max() == 1 or counts.sum() > _MOST_PLACES * len(wall):
        return Spacing(period_or_none)
    places = np.r_[0, counts.cumsum()]
    shifts = np.repeat(open_slots - places, np.r_[counts, 1])
    day, hour = np.divmod(np.arange(places[-1] + 1) + shifts, daily)
    week, day = np.divmod(day, weekdays.sum())
    day = week * 7 + np.flatnonzero(weekdays)[day] - _THURSDAY
    grid = (day * per_day + np.flatnonzero(open_hours)[hour]) * step + origin
    return Spacing(period_or_none, False, places, grid, "wall")


def _open(slots: Integers, cycle: int, expected: Flags) -> Flags:
    """The places in a cycle that are in use. Others are closed, unless chance could empty them."""
    distinct = slots[np.r_[True, np.diff(slots) > 0]]
    used = np.bincount(distinct % cycle, minlength=cycle) > 0
    passes = (distinct[-1] - np.arange(cycle)) // cycle - (
        distinct[0] - 1 - np.arange(cycle)
    ) // cycle
    absent = 1 - len(distinct) / passes[used].sum()  # the share, among the places in use
    by_chance = max(absent, 1 / len(distinct)) ** passes * cycle
    return used | ~(expected & (passes > 0) | (by_chance < 0.01))
