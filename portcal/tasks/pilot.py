"""Place a unit's thresholds along each statistic's own distribution, from a seeded pilot run."""

import numpy as np
from scipy.special import ndtr

from portcal.arrays import Floats
from portcal.stats.portmanteau import TESTS
from portcal.storage.blocks import UnitBlocks
from portcal.storage.chunks import Damaged
from portcal.study.custom import Statistic
from portcal.study.units import PILOT_BLOCK, Block, Unit
from portcal.tasks import user_code
from portcal.tasks.samples import testable_series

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
    thresholds = user_code.chosen_thresholds(unit) if unit.chosen_tails else _place(unit)
    try:
        return blocks.freeze_thresholds(thresholds)
    except Damaged:
        blocks.set_aside([blocks.thresholds_key])
        return blocks.freeze_thresholds(thresholds)


def _place(unit: Unit) -> Floats:
    thresholds = np.empty((len(unit.tests), len(unit.lags), unit.tail_count))
    sources = [TESTS[test].base if isinstance(test, str) else test for test in unit.tests]
    distinct = list(dict.fromkeys(sources))
    step = max(1, _LAGS_AT_ONCE // len(distinct))
    for first in range(0, len(unit.lags), step):
        part = slice(first, first + step)
        placed = _quantiles(_pilot_values(unit, distinct, part), unit.tail_count)
        thresholds[:, part] = placed[[distinct.index(source) for source in sources]]
    # Single precision hides the last bits, where one machine's logarithm differs from another's.
    thresholds = thresholds.astype(np.float32).astype(np.float64)
    for row, test in enumerate(unit.tests):
        if isinstance(test, str):
            lags, fitdf = unit.lags[:, None], unit.scenario.lost_freedom
            thresholds[row] = TESTS[test].from_base(thresholds[row], unit.n, lags, fitdf)
    return thresholds


def _pilot_values(unit: Unit, sources: list[str | Statistic], part: slice) -> np.ndarray:
    """(source, lag, replicate)."""
    from portcal.kernels.statistics.portmanteau import base_statistics

    lags = unit.lags[part]
    bases = {row: source for row, source in enumerate(sources) if isinstance(source, str)}
    values, filled = np.empty((len(sources), len(lags), _PILOT.size), np.float32), 0
    for series in testable_series(unit, _PILOT):
        batch = values[..., filled : filled + len(series)]
        if bases:
            batch[[*bases]] = np.moveaxis(base_statistics(series, [*bases.values()], lags), 0, -1)
        for row, source in enumerate(sources):
            if isinstance(source, Statistic):
                batch[row] = user_code.evaluate(unit, source, series)[:, part].T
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
