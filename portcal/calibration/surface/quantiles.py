"""Turn counts above thresholds into quantiles at fixed normal scores."""

import numpy as np
from scipy import special

from portcal.arrays import Floats
from portcal.calibration.surface.distribution import SCORES, cubic_weights

_FEWEST_COUNTS = 10  # expected beyond a score, for it to count as measured
_USUAL_THIRD_DERIVATIVE = 0.5  # of a log quantile in its score, relative to the first
_FEWEST_THRESHOLDS = 6


def measurable_scores(replicates: float) -> Floats:
    """The scores that so many replicates reach."""
    return SCORES[special.ndtr(-np.abs(SCORES)) * replicates >= _FEWEST_COUNTS]


def score_variance(scores: Floats, replicates: float) -> Floats:
    """The Monte Carlo variance of a measured score."""
    tails = special.ndtr(-scores)
    return tails * (1 - tails) * 2 * np.pi * np.exp(scores**2) / replicates


def log_quantiles(thresholds: Floats, counts: Floats, replicates: float, scores: Floats) -> Floats:
    """(cell, score), from thresholds and counts over (cell, tail). NaN where too few are usable.

    Weighted least squares of the log threshold on its measured score. A penalty on third
    differences smooths as much as the noise asks for, and bridges gaps between thresholds.
    """
    step = scores[1] - scores[0]
    with np.errstate(all="ignore"):
        measured, logs = -special.ndtri(counts / replicates), np.log(thresholds)
    usable = np.isfinite(logs) & (measured > scores[0] - step) & (measured < scores[-1] + step)
    measured, logs = np.where(usable, measured, 0), np.where(usable, logs, 0)
    design = cubic_weights((measured - scores[0]) / step, len(scores))
    weighted = design.mT * (usable / score_variance(measured, replicates))[:, None]
    roughness = np.diff(np.eye(len(scores)), 3, axis=0) / (step**3 * _USUAL_THIRD_DERIVATIVE)
    normal = weighted @ design + roughness.T @ roughness
    # Equal counts say nothing of a slope: a law with atoms has many.
    distinct = np.diff(np.sort(np.where(usable, measured, np.nan)), axis=-1) > 0
    enough = distinct.sum(axis=-1) + 1 >= _FEWEST_THRESHOLDS
    quantiles = np.full((len(counts), len(scores)), np.nan)
    quantiles[enough] = np.linalg.solve(normal[enough], (weighted @ logs[..., None])[enough])[
        ..., 0
    ]
    return quantiles
