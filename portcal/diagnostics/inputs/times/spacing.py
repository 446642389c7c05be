"""The regular grid that rising times lie on, if any: its seasonal period and its empty places."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from portcal.arrays import Flags, Floats, Integers

DAY = 86_400.0
_MONTH = 365.25 / 12 * DAY
_OFF_GRID = 0.25  # steps; a weekly date that a holiday moved stays on the grid
_LONGEST_HOLIDAY = 2  # working days
_MOST_PLACES = 10  # for each value; sparser times are no regular series with gaps
_STRAY = 0.1  # of the busiest weekday's days: a rare Saturday session opens no Saturdays
_YEAR_CODES = [(1, 10, 4), (1, 100, 12), (1, 100, 52), (10, 10, 4), (100, 100, 12)]
# For each cycle: its seconds, and the fewest and most steps that make it the season. Half-hourly
# data follow the day, not the hour.
_CYCLES = [(60, 60, 60), (3_600, 60, 360), (DAY, 2, 360), (7 * DAY, 7, 7), (12 * _MONTH, 2, 53)]
_THURSDAY = 3  # the weekday of 1970-01-01


@dataclass(frozen=True)
class Spacing:
    """`grid` has every time of a regular series that skips some, and `places` the given ones'."""

    period: int | None = None
    even: bool = False  # regular, and nothing is skipped
    places: Integers | None = None
    grid: Floats | None = None
    unit: Literal["given", "wall", "months"] = "given"


def spacing_of_numbers(times: Floats) -> Spacing:
    """Numbers such as 202012 or 2020.12 spell a year and its part, and 202101 comes next."""
    for scale, base, period in _YEAR_CODES:
        if not 1_000 * base <= times[0] * scale <= times[-1] * scale < 3_000 * base:
            continue
        codes = np.rint(times * scale)
        years, parts = np.divmod(codes, base)
        whole = np.abs(times * scale - codes).max() < 1e-6
        if whole and parts.min() >= 1 and parts.max() <= period + (period == 52):
            found = spacing_of_steps(years * period + parts - 1, period)
            if found.grid is None:
                return found
            years, parts = np.divmod(np.rint(found.grid), period)
            return replace(found, grid=(years * base + parts + 1) / scale)
    return spacing_of_steps(times)


def spacing_of_steps(times: Floats, period: int | None = None) -> Spacing:
    steps = np.diff(times)
    step = usual_step(steps)
    if step <= 0:
        return Spacing()
    counts = np.rint(steps / step)
    if counts.min() < 1 or np.abs(steps / step - counts).max() > _OFF_GRID:
        return Spacing(period if np.mean(counts == 1) > 0.8 else None)
    if counts.max() == 1:
        return Spacing(period, even=True)
    if counts.sum() > _MOST_PLACES * len(times):
        return Spacing(period if np.mean(counts == 1) > 0.8 else None)
    places = np.append(0, counts.cumsum()).astype(np.int64)
    return Spacing(period, False, places, np.interp(np.arange(places[-1] + 1), places, times))


def spacing_of_dates(instants: Floats, wall: Floats, months: Floats) -> Spacing:
    """From seconds since 1970, the same as a local clock shows them, and months since then."""
    steps = np.diff(instants)
    step = usual_step(steps)
    if step > 28.5 * DAY and (np.diff(wall) % step).any() and np.diff(months).min() > 0:
        period = _period(usual_step(np.diff(months)) * _MONTH)
        return replace(spacing_of_steps(months, period), unit="months")
    if step < 1.1 * DAY and steps.max() > 1.5 * step and (working := _working_times(wall)):
        return working
    if step > 0.9 * DAY:  # summer time makes some days shorter
        return replace(spacing_of_steps(wall, _period(usual_step(np.diff(wall)))), unit="wall")
    return spacing_of_steps(instants, _period(step))


def usual_step(steps: Floats) -> float:
    """The lower quartile, which is one step even when most times are absent."""
    quartile = len(steps) // 4
    return float(np.partition(steps, quartile)[quartile])


def _period(step: float) -> int | None:
    """The steps in the shortest cycle of the clock or the calendar that holds several."""
    for cycle, fewest, most in _CYCLES:
        count, slack = round(cycle / step), 0.05 if cycle > DAY else 0.001
        if fewest <= count <= most and abs(cycle / step / count - 1) <= slack:
            return count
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
    open_hours = _open(slots, per_day, np.zeros(per_day, bool)) if per_day > 1 else np.ones(1, bool)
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
    counts = np.maximum(np.diff(open_slots) - holidays * daily, 1)
    if counts.max() == 1 or counts.sum() > _MOST_PLACES * len(wall):
        return Spacing(period_or_none, even=bool(counts.max() == 1))
    places = np.append(0, counts.cumsum())
    shifts = np.repeat(open_slots - places, np.r_[counts, 1])
    day, hour = np.divmod(np.arange(places[-1] + 1) + shifts, daily)
    week, day = np.divmod(day, weekdays.sum())
    day = week * 7 + np.flatnonzero(weekdays)[day] - _THURSDAY
    grid = (day * per_day + np.flatnonzero(open_hours)[hour]) * step + origin
    return Spacing(period_or_none, False, places, grid, "wall")


def _open(slots: Integers, cycle: int, expected: Flags) -> Flags:
    """The places in a cycle that are in use. Others are closed, unless chance could empty them."""
    distinct = slots[np.append(True, slots[1:] > slots[:-1])]
    uses = np.bincount(distinct % cycle, minlength=cycle)
    used = uses > expected * _STRAY * uses.max()
    if used.all():
        return used
    passes = (distinct[-1] - np.arange(cycle)) // cycle - (
        distinct[0] - 1 - np.arange(cycle)
    ) // cycle
    absent = 1 - uses[used].sum() / passes[used].sum()  # the share, among the places in use
    by_chance = max(absent, 1 / len(distinct)) ** passes * cycle
    return used | ~(expected & (passes > 0) | (by_chance < 0.01))
