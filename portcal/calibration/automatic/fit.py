"""From the counts above a test's landmarks to the table of an `AutomaticLaw`."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from portcal.arrays import Floats, Integers
from portcal.calibration.automatic.law import interpolate, limit_odds
from portcal.calibration.surface.rules import (
    FEWEST_LENGTHS,
    LENGTH_A_LAG,
    LONGEST_TABULATED,
    STANDARD_ERRORS,
    TOLERATED,
    WIDEST_GAP,
    compact,
)
from portcal.errors import CannotFit
from portcal.stats.portmanteau import Test
from portcal.wording import spans

if TYPE_CHECKING:
    import xarray as xr

    from portcal.study.schema import Study

_MEASURED, _WELL_MEASURED = 10, 100  # counts
_LAG_RATIO, _DENSE_LAGS = 1.2, 12  # the law changes slowly at later lags
_WINDOW, _FEWEST_POOLED = 0.7, 6  # each side in log n, and the lengths in it
_SHORTEST_JOINED = 1000


def fit_automatic(
    totals: "xr.Dataset", study: "Study", test: Test, lengths: list[int], start_up: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The variables and the attributes of its law."""
    assert test.landmarks
    scenario, season = study.scenario[0], test.family.reading.season
    n = np.array(lengths) - start_up
    lags = totals.m.values[totals.m.values <= test.largest_lag(n[-1])]
    every_lag = study.lags != "sqrt" and len(lags) == lags[-1] > 1
    lags = _thinned(int(lags[-1])) if every_lag else lags
    cells = totals.sel(test=test.name, n=lengths)
    tested = (cells.replicates - cells.failures).values[:, None, None]
    x = np.array([test.landmarks(length) for length in n])[:, None]
    counts = np.empty((len(n), len(lags), x.shape[-1]))
    for row, length in enumerate(n.tolist()):
        # A lag past the series stands for its last one, so that neighbouring lengths can be joined.
        at = np.minimum(lags, max(1, test.largest_lag(length))) if every_lag else lags
        cell = cells.isel(n=row).sel(m=at)
        if (np.abs(cell.thresholds.values / x[row] - 1) > 1e-6).any():
            raise CannotFit(f"{test.name} needs its own thresholds. Leave out the study's tails.")
        counts[row] = np.where(np.isnan(cell.thresholds), np.nan, cell.exceedances)
    excess = _odds(counts, tested, x) - limit_odds(x)

    first, misses = _joined_from(n, excess, x, tested)
    errors = [3 * np.sqrt(0.05 * 0.95 / tested.min()), 1.5 / np.sqrt(tested.min())]
    is_joined = len(n) - first >= FEWEST_LENGTHS
    if is_joined:
        tails = (counts / tested)[first + 1 : -1]
        near = misses[(tails > 0.03) & (tails < 0.08)]
        errors = [max(errors[0], near.max(initial=0)), max(errors[1], misses.max())]
        excess[first:] = _smoothed(n[first:], excess[first:], counts[first:], tested[first:, 0, 0])
    is_long = n[-1] >= max(_SHORTEST_JOINED, LENGTH_A_LAG * lags[-1])
    joins_limit = bool(is_joined and every_lag and is_long and scenario.is_gaussian_noise)
    joined = [
        f"{lengths[first]} and up" if joins_limit else f"{lengths[first]} to {lengths[-1]}"
    ] * is_joined
    alone = lengths[:first] if is_joined else lengths
    held = range(1, lags[-1] + 1) if every_lag else lags.tolist()
    variables = {
        "automatic_multiple": (("automatic_multiple",), (x[0, 0] / np.log(n[0])).round(8)),
        "automatic_n": (("automatic_n",), n),
        "automatic_m": (("automatic_m",), lags),
        "automatic_excess": (
            ("automatic_n", "automatic_m", "automatic_multiple"),
            compact(excess, 4),
        ),
    }
    return variables, {
        "base": test.base,
        "law": {
            "every_lag": bool(every_lag),
            "n_min": int(n[first]) if is_joined else None,
            "joins_limit": joins_limit,
            "season": season,
        },
        "range": f"n = {', '.join([spans(alone)] * bool(alone) + joined)}, "
        f"with m = {spans([*held])} and below n",
        "errors": [float(error) for error in errors],
    }


def _thinned(last: int) -> Integers:
    lags = [1]
    while lags[-1] < last:
        step = lags[-1] + 1 if lags[-1] < _DENSE_LAGS else round(lags[-1] * _LAG_RATIO)
        lags.append(min(step, last))
    return np.array(lags)


def _odds(counts: Floats, tested: np.ndarray, x: Floats) -> Floats:
    """Log odds of the tails. Where counts run out, they go on falling along a straight line."""
    odds = special.logit((counts + 0.5) / (tested + 1))
    for j in range(2, odds.shape[-1]):
        slope = (odds[..., j - 1] - odds[..., j - 2]) / (x[..., j - 1] - x[..., j - 2])
        line = odds[..., j - 1] + np.minimum(slope, -0.1) * (x[..., j] - x[..., j - 1])
        most = special.logit(_MEASURED / tested[..., 0])
        odds[..., j] = np.where(counts[..., j] < _MEASURED, np.minimum(line, most), odds[..., j])
    return odds


def _joined_from(n: Integers, excess: Floats, x: Floats, tested: np.ndarray) -> tuple[int, Floats]:
    """The first of the last lengths that predict each other, and each inner one's miss."""
    breaks = np.isnan(excess).any(axis=(1, 2)) | np.r_[n[1:] > WIDEST_GAP * n[:-1], False]
    first, misses = int(np.flatnonzero(np.r_[True, breaks])[-1]), []
    for row in range(len(n) - 2, first, -1):
        others = [i for i in range(first, len(n)) if i != row]
        predicted = interpolate(np.log(n[others]), excess[others], np.log(n[[row]]))[0]
        tails, guess = special.expit(np.array([excess[row], predicted]) + limit_odds(x[row]))
        noise = np.sqrt(tails * (1 - tails) / tested.min())
        if (np.abs(guess - tails) > TOLERATED + STANDARD_ERRORS * noise).any():
            first = row
            break
        misses.append(np.abs(guess - tails))
    return first, np.array(misses[::-1])


def _smoothed(n: Integers, excess: Floats, counts: Floats, tested: np.ndarray) -> Floats:
    """Each longer length takes a local cubic in log n, where all in its window counted enough."""
    smoothed = excess.copy()
    for row in np.flatnonzero(n > LONGEST_TABULATED) if len(n) > _FEWEST_POOLED else ():
        distance = np.log(n / n[row])
        near = np.abs(distance) <= max(_WINDOW, np.sort(np.abs(distance))[_FEWEST_POOLED - 1])
        root = np.sqrt(tested[near])
        weights = np.linalg.pinv(np.vander(distance[near], 4) * root[:, None])[-1] * root
        is_measured = (counts[near] >= _WELL_MEASURED).all(axis=0)
        smoothed[row] = np.where(is_measured, np.tensordot(weights, excess[near], 1), excess[row])
    return smoothed
