"""Size-adjusted rates with their Monte Carlo error, which the store does not hold."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.report.hypotheses import Role

if TYPE_CHECKING:
    from portcal.report.analysis.results import Results


def size_adjusted(results: "Results") -> tuple[Floats, Floats]:
    """(scenario, test, n, m): the rate and its standard error; NaN without a true null.

    The critical value is itself estimated. Its noise enters through the slope of power against
    level, which is read from the neighbouring levels in normal scores.
    """
    if "size_adjusted_rate" not in results.totals:
        raise InputError("These results are not size-adjusted. Run with size_adjusted = true.")
    alpha, scores = results.alpha, ndtri(results.levels)
    around = [int(np.abs(scores - ndtri(alpha) - step).argmin()) for step in (-0.3, 0, 0.3)]
    curve = results.read("size_adjusted_rate", alpha=around)
    rate, null_trials = curve[..., 1].copy(), np.full(results.trials.shape, np.nan)
    for row, scenario in enumerate(results.scenarios):
        if scenario.null is None or results.hypotheses[scenario.null].role is Role.POWER:
            rate[row] = np.nan
        else:  # a selection may lack the null, which has the same budget
            kept = scenario.null in results.names
            null_trials[row] = results.trials[results.names.index(scenario.null) if kept else row]
    with np.errstate(divide="ignore", invalid="ignore"):
        z = ndtri(curve)
        steepness = (z[..., 2] - z[..., 0]) / (scores[around[2]] - scores[around[0]])
        steepness = np.where(np.isfinite(steepness), steepness, 1.0)
        slope = steepness * np.exp((ndtri(alpha) ** 2 - z[..., 1] ** 2) / 2)
    variance = rate * (1 - rate) / results.trials[:, None, :, None]
    variance += slope**2 * alpha * (1 - alpha) / null_trials[:, None, :, None]
    return rate, np.sqrt(variance)
