"""Place a unit's thresholds along each statistic's own distribution, from a seeded pilot run."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from portcal.arrays import Floats
from portcal.inference.battery import Battery
from portcal.storage.blocks import UnitBlocks
from portcal.storage.chunks import Damaged
from portcal.study.units import PILOT_BLOCK, Block, Unit
from portcal.tasks.counting import user_code
from portcal.tasks.counting.rows import batteries, rows_of
from portcal.tasks.counting.samples import Sampler

_LOWEST_SCORE, _HIGHEST_SCORE = -3.5, 4.25  # normal scores: tails of 0.9998 and 1e-5
# By the pilot's size. Past the second score it is too small: go on at the slope between them.
_MEASURED = {256: (1.4, 2.1), 2048: (1.8, 2.5), 8192: (2.0, 2.8)}
_VALUES_AT_ONCE = 2**23


def frozen_thresholds(blocks: UnitBlocks) -> Floats:
    """(test, lag, tail), on each test's own scale. The first caller places and stores them."""
    unit = blocks.unit
    try:
        return blocks.read_thresholds()
    except Damaged:
        unit.refuse_missing_code()
    with user_code.blamed_on(unit):
        thresholds = user_code.chosen_thresholds(unit) if unit.chosen_tails else _place(unit)
    try:
        return blocks.freeze_thresholds(thresholds)
    except Damaged:
        blocks.set_aside([blocks.thresholds_key])
        return blocks.freeze_thresholds(thresholds)


def lags_at_once(unit: Unit, bases: int) -> int:
    """More would take too much memory, so the pilot is drawn again for each band of lags."""
    return max(1, _VALUES_AT_ONCE // (unit.pilot * max(1, bases)))


def _place(unit: Unit) -> Floats:
    """NaN for the rows of p-value methods, which have no one distribution."""
    thresholds = np.full((len(unit.tests), len(unit.lags), unit.tail_count), np.nan)
    groups = batteries(rows_of(unit))
    # With gaps, tests of one base differ by more than a change of scale.
    distinct = [
        {test.name if unit.scenario.reading.gaps else test.base: test for test in battery.tests}
        for _, battery in groups
    ]
    step = lags_at_once(unit, sum(map(len, distinct)))
    for first in range(0, len(unit.lags), step):
        bands = {
            index: replace(battery, tests=(*distinct[index].values(),), lags=lags)
            for index, (_, battery) in enumerate(groups)
            if (lags := battery.lags[first : first + step])
        }
        for index, values in _pilot_values(unit, bands).items():
            (positions, battery), keys = groups[index], list(distinct[index])
            rows = [keys.index(t.name if t.name in keys else t.base) for t in battery.tests]
            quantiles = _quantiles(values, unit.tail_count)[rows]
            thresholds[positions, first : first + values.shape[1]] = quantiles
    n = unit.tested_length
    for positions, battery in groups:
        for position, test in zip(positions, battery.tests, strict=True):
            row = thresholds[position, : len(battery.lags)]
            if test.landmarks:
                row[:] = test.landmarks(n)
            # Single precision hides the last bits, where machines' logarithms differ.
            rounded = row.astype(np.float32).astype(np.float64)
            row[:] = test.from_base(rounded, n, battery.m[:, None], battery.fitdf)
    return thresholds


def _pilot_values(unit: Unit, bands: dict[int, Battery]) -> dict[int, np.ndarray]:
    """For each, (base, lag, replicate). NaN stands for a failure."""
    values = {
        index: np.full((len(band.tests), len(band.lags), unit.pilot), np.nan, np.float32)
        for index, band in bands.items()
    }
    for samples in Sampler(unit).samples(Block(PILOT_BLOCK, unit.pilot)) if bands else ():
        for index, band in bands.items():
            bases = samples.comparable_bases(band, unit.season)
            first = samples.places[0]
            values[index][..., first : first + len(samples)] = np.moveaxis(bases, 0, -1)
    return values


def _quantiles(values: np.ndarray, count: int) -> Floats:
    values.sort(axis=-1)
    known = values.shape[-1] - np.isnan(values).sum(axis=-1, keepdims=True)
    scores = np.linspace(_LOWEST_SCORE, _HIGHEST_SCORE, count)
    inner, outer = _MEASURED[values.shape[-1]]

    def at(score: Floats) -> Floats:
        return np.take_along_axis(values, (ndtr(score) * known).astype(int), -1).astype(np.float64)

    edge, inside = at(np.clip(scores, -outer, outer)), at(np.sign(scores) * inner)
    steps = np.maximum(np.abs(scores) - outer, 0) / (outer - inner)
    with np.errstate(all="ignore"):
        # By ratios where possible, so that a positive statistic keeps positive thresholds.
        by_ratio = edge * (edge / inside) ** steps
        beyond = np.where((edge > 0) & (inside > 0), by_ratio, edge + (edge - inside) * steps)
    return np.where(steps > 0, beyond, edge)
