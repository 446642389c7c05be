"""Size-adjusted rates with their Monte Carlo error, which the store does not hold."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.report.analysis.results import Results
from portcal.stats.processes import Role
from portcal.stats.size_adjustment import rate_bounds

_FEWEST = 2.5  # with this count, 1.96 standard errors span the 3 / N that seeing none leaves open
_KEPT: WeakKeyDictionary[Results, tuple[Floats, Floats]] = WeakKeyDictionary()


def measured(results: Results, adjusted: bool) -> tuple[Floats, Floats]:
    """(scenario, test, n, m): the rate, raw or size-adjusted, and its standard error."""
    if not adjusted:
        return results.rate, results.stderr
    if results not in _KEPT:
        _KEPT[results] = _size_adjusted(results)
    return _KEPT[results]


def _size_adjusted(results: Results) -> tuple[Floats, Floats]:
    """NaN without a true null.

    The critical value is itself estimated. Its noise enters through the slope of power against
    level, which is read from the neighbouring levels in normal scores.
    """
    if "size_adjusted_rate" not in results.totals:
        raise InputError("These results are not size-adjusted. Run with size_adjusted = true.")
    alpha, scores = results.alpha, ndtri(results.levels)
    around = [int(np.abs(scores - ndtri(alpha) - step).argmin()) for step in (-0.3, 0, 0.3)]
    curve = results.read("size_adjusted_rate", alpha=around)
    low, high = np.full((2, *curve.shape[:-1]), np.nan)
    trials = results.trials[:, None, :, None]
    null_trials = trials.copy()  # a selection may lack the null, which has the same budget
    for row, scenario in enumerate(results.scenarios):
        if scenario.null is not None and results.hypotheses[scenario.null].role is not Role.POWER:
            null = results.names.index(scenario.null) if scenario.null in results.names else None
            low[row], high[row] = _bounds(results, row, null, curve[row, ..., 1])
            null_trials[row] = trials[row if null is None else null]
    rate = (low + high) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        z = ndtri(curve)
        steepness = (z[..., 2] - z[..., 0]) / (scores[around[2]] - scores[around[0]])
        steepness = np.where(np.isfinite(steepness), steepness, 1.0)
        slope = steepness * np.exp((ndtri(alpha) ** 2 - ndtri(rate) ** 2) / 2)
    variance = np.maximum(rate * (1 - rate), np.minimum(_FEWEST / trials, 0.25)) / trials
    variance += slope**2 * alpha * (1 - alpha) / null_trials + (high - low) ** 2 / 12
    return rate, np.sqrt(variance)


def _bounds(results: Results, row: int, null: int | None, rate: Floats) -> tuple[Floats, Floats]:
    if "exceedances" not in results.totals or "tail" not in results.totals.dims:
        return rate, rate
    power = results.read("rate", scenario=row)
    size = np.full_like(power, np.nan) if null is None else results.read("rate", scenario=null)
    edges = results.read("exceedances", scenario=row, tail=[0, -1])
    trials, level = results.trials[row, :, None, None], np.array([results.alpha])
    low, high = rate_bounds(rate[..., None], level, edges, trials, (size, power))
    return low[..., 0], high[..., 0]
