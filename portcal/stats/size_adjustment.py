"""Size-adjusted power from counts above thresholds."""

import numpy as np
from scipy.special import ndtr, ndtri

from portcal.arrays import Floats

Tail = tuple[Floats, Floats, int]  # thresholds (..., tail), exceedances (..., tail), replicates


def size_adjusted_rate(null: Tail, alternative: Tail, levels: Floats) -> Floats:
    """How often the alternative exceeds the null's true critical values; shape (..., level).

    Both distributions are interpolated linearly in normal scores. A level outside the null's
    measured range gives NaN. A critical value outside the alternative's range gives the rate at
    the nearest threshold, which lies within about 1e-3 of 0 or 1.
    """
    rates = np.full((*null[0].shape[:-1], len(levels)), np.nan)
    null_scores, scores = _scores(null), _scores(alternative)
    for cell in np.ndindex(rates.shape[:-1]):
        inside = np.isfinite(null_scores[cell])
        if inside.sum() > 1 and not np.isnan(scores[cell]).any():
            known = null_scores[cell][inside], null[0][cell][inside]
            critical = np.interp(-ndtri(levels), *known, left=np.nan, right=np.nan)
            # Counts of none or all stand just past the last score that could be measured.
            bound = -ndtri(0.25 / alternative[2])
            bounded = np.clip(scores[cell], -bound, bound)
            rates[cell] = ndtr(-np.interp(critical, alternative[0][cell], bounded))
    return rates


def _scores(tail: Tail) -> Floats:
    _, exceedances, replicates = tail
    return -ndtri(exceedances / (replicates or np.nan))
