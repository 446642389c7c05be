"""Put the rows of one series in time order."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portcal.errors import InputError
from portcal.limits import SHORTEST_SERIES
from portcal.options import option
from portcal.readers.columns.clocks import Clock, read_clock
from portcal.readers.columns.dates import Reading
from portcal.readers.options import NONE, FileOptions
from portcal.readers.tables.table import Table
from portcal.readers.timing import find_gaps, gap_note
from portcal.wording import quoted


class Order(NamedTuple):
    rows: NDArray[np.intp]
    times: pd.Index | None = None  # of those rows, if each has its own
    ids: tuple[pd.Index, ...] = ()
    gaps: str | None = None  # a note on absent times


def most_regular(readings: list[Reading], clock: Clock, notes: list[str]) -> Reading:
    """The reading with the fewest gaps: 01/02/2020 among firsts of months is 1 February."""
    gaps = [len(find_gaps(np.unique(r.times), r.in_days)) for r in readings]
    best, *rivals = (r for r, count in zip(readings, gaps, strict=True) if count == min(gaps))
    for differ in (np.flatnonzero(best.times != rival.times) for rival in rivals):
        if differ.size:
            cell, time = clock.cells[differ[0]], str(best.labels[differ[0]])
            time = time.removesuffix(" 00:00:00")
            notes.append(f"The dates can be read in several ways; took {quoted(cell)} as {time}.")
            break
    return best


def in_time_order(
    table: Table, clock: Clock, options: FileOptions, notes: list[str], cautions: list[str]
) -> Order:
    rows, title = np.arange(len(table.rows)), table.title(clock.columns[0])
    complete = len(clock.rows) == len(rows)
    steps = [np.diff(reading.times) for reading in clock.readings]
    rising = [r for r, step in zip(clock.readings, steps, strict=True) if (step >= 0).all()]
    falling = [
        reading
        for reading, step in zip(clock.readings, steps, strict=True)
        # Rows that share a year may run either way within it.
        if step.any() and ((step <= 0) if clock.are_dates else (step < 0)).all()
    ]
    if not clock.readings or (rising and falling):
        notes.append(
            f"Could not tell the order of the times in column {title}; took the rows to run from "
            "the oldest to the newest."
        )
        return Order(rows)
    if len(clock.columns) > 1 and not (rising or falling or options.time):
        # A financial year may start with its tenth month.
        years = read_clock(table, clock.columns[0], whole=False)
        if any((np.diff(reading.times) >= 0).all() for reading in years.readings):
            return Order(rows)
    reading = most_regular(rising or falling or clock.readings, clock, notes)
    places = np.arange(len(clock.rows))
    if falling:
        notes.append("The rows run from the newest to the oldest; reversed them.")
        rows, places = rows[::-1], places[::-1]
    elif not rising:
        refuse_restarts(table, clock, reading)
        if not (options.time and complete):
            index = 1 + max(int((step < 0).argmax()) for step in steps)
            cautions.append(
                f"The dates are out of order: {quoted(clock.cells[index])} on line "
                f"{table.rows[clock.rows[index]].line} follows {quoted(clock.cells[index - 1])}. "
                "The rows were tested as they stand. "
                + (f"Sort them with {option('time', table.key(clock.columns[0]))}, or " * complete)
                + f"{'k' if complete else 'K'}eep those above with "
                f"{table.keep(0, clock.rows[index])}."
            )
            return Order(rows, reading.labels if complete else None)
        notes.append(f"Sorted the rows by column {title}.")
        rows = places = np.argsort(reading.times, kind="stable")
    reading = reading.take(places)
    repeats = np.flatnonzero(np.diff(reading.times) == 0)
    if repeats.size and clock.are_dates:
        place = places[repeats[0] + 1]
        cautions.append(
            f"The date {quoted(clock.cells[place])} is repeated on line "
            f"{table.rows[clock.rows[place]].line}. Check that the column holds one series, once."
        )
    elif repeats.size and isinstance(reading.labels, pd.PeriodIndex):
        count = np.median(np.unique(reading.times, return_counts=True)[1])
        if count in (5, 13):
            cautions.append(
                f"Most years have {count:g} rows. If one of them is the year's total or mean, "
                "remove those rows, or label them Total."
            )
    if not complete:
        return Order(rows)
    gaps = find_gaps(reading.times, reading.in_days)
    note = gap_note(gaps, lambda index: clock.cells[places[index]]) if gaps.size else None
    return Order(rows, reading.labels if clock.are_dates or not repeats.size else None, (), note)


def refuse_restarts(table: Table, clock: Clock, reading: Reading) -> None:
    """Stop at times that run their course and then start again."""
    times = reading.times
    steps = np.sign(np.diff(times))
    turns = np.flatnonzero(steps == (-1 if steps.sum() >= 0 else 1))
    if not 0 < turns.size < len(times) / SHORTEST_SERIES or turns[0] + 1 < SHORTEST_SERIES:
        return
    index = turns[0] + 1
    later = np.unique(times[index:][: (turns[1] + 1 - index) if turns.size > 1 else None])
    # One mistyped date also turns back, but the times after it are new.
    shared = np.isin(later, times[:index]).sum()
    if shared >= max(min(len(later), len(np.unique(times[:index]))) / 2, 3):
        raise InputError(
            f"The times start again with {quoted(clock.cells[index])} on line "
            f"{table.rows[clock.rows[index]].line}, so the rows are not one series. Pass "
            f"{table.keep(0, clock.rows[index])} for the first, or {option('time', NONE)} to take "
            "the rows as they stand."
        )
