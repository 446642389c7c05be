"""Place a unit's thresholds along each statistic's own distribution, from a seeded pilot run."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from portcal.arrays import Floats
from portcal.inference.battery import Battery
from portcal.storage.blocks import UnitBlocks
from portcal.storage.chunks import Damaged
from portcal.study.units import PILOT_BLOCK, Block, Unit
from portcal.tasks import user_code
from portcal.tasks.samples import battery_of, testable_series

_PILOT = Block(PILOT_BLOCK, 8192)
_LOWEST_SCORE, _HIGHEST_SCORE = -3.5, 4.25  # normal scores: tails of 0.9998 and 1e-5
_MEASURED = (2.0, 2.8)  # past the second, the pilot is too small: go on at the slope between them
_LAGS_AT_ONCE = 1024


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


def _place(unit: Unit) -> Floats:
    battery = battery_of(unit)
    thresholds = np.empty((len(unit.tests), len(unit.lags), unit.tail_count))
    distinct = {(test.family, test.base): test for test in battery.tests}
    rows = [list(distinct).index((test.family, test.base)) for test in battery.tests]
    step = max(1, _LAGS_AT_ONCE // len(distinct))
    for first in range(0, len(unit.lags), step):
        part = slice(first, first + step)
        band = replace(battery, tests=(*distinct.values(),), lags=battery.lags[part])
        thresholds[:, part] = _quantiles(_pilot_values(unit, band), unit.tail_count)[rows]
    # Single precision hides the last bits, where one machine's logarithm differs from another's.
    thresholds = thresholds.astype(np.float32).astype(np.float64)
    for row, test in enumerate(battery.tests):
        thresholds[row] = test.from_base(thresholds[row], unit.n, unit.lags[:, None], battery.fitdf)
    return thresholds


def _pilot_values(unit: Unit, battery: Battery) -> np.ndarray:
    """(base, lag, replicate)."""
    values, filled = np.empty((len(battery.tests), len(battery.lags), _PILOT.size), np.float32), 0
    for series in testable_series(unit, _PILOT):
        bases = battery.bases(series, compiled=True)
        values[..., filled : filled + len(series)] = np.moveaxis(bases, 0, -1)
        filled += len(series)
    return values[..., :filled]


def _quantiles(values: np.ndarray, count: int) -> Floats:
    if not values.shape[-1]:
        return np.full((*values.shape[:-1], count), np.nan)
    values.sort(axis=-1)
    scores = np.linspace(_LOWEST_SCORE, _HIGHEST_SCORE, count)
    inner, outer = _MEASURED

    def at(score: Floats) -> Floats:
        return values[..., (ndtr(score) * values.shape[-1]).astype(int)].astype(np.float64)

    edge, inside = at(np.clip(scores, -outer, outer)), at(np.sign(scores) * inner)
    steps = np.maximum(np.abs(scores) - outer, 0) / (outer - inner)
    with np.errstate(all="ignore"):
        # By ratios where possible, so that a positive statistic keeps positive thresholds.
        by_ratio = edge * (edge / inside) ** steps
        beyond = np.where((edge > 0) & (inside > 0), by_ratio, edge + (edge - inside) * steps)
    return np.where(steps > 0, beyond, edge)
