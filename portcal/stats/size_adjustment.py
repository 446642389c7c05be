"""Size-adjusted power from counts above thresholds."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from portcal.arrays import Floats

Tail = tuple[Floats, Floats, int]  # thresholds (..., tail), exceedances (..., tail), replicates
_UNSEEN = 0.25  # stands for a count of none, which has no normal score


def size_adjusted_rate(null: Tail, alternative: Tail, levels: Floats) -> Floats:
    """How often the alternative exceeds the null's true critical values; shape (..., level).

    Both distributions are interpolated linearly in normal scores. A level outside the null's
    measured range gives NaN. A critical value outside the alternative's range gives the rate at
    the nearest threshold, which is only a bound: see `rate_bounds`.
    """
    rates = np.full((*null[0].shape[:-1], len(levels)), np.nan)
    null_scores, scores = _scores(null), _scores(alternative)
    for cell in np.ndindex(rates.shape[:-1]):
        inside = np.isfinite(null_scores[cell])
        if inside.sum() > 1 and not np.isnan(scores[cell]).any():
            known = null_scores[cell][inside], null[0][cell][inside]
            critical = np.interp(-ndtri(levels), *known, left=np.nan, right=np.nan)
            # Counts of none or all stand just past the last score that could be measured.
            bound = -ndtri(_UNSEEN / alternative[2])
            bounded = np.clip(scores[cell], -bound, bound)
            rates[cell] = ndtr(-np.interp(critical, alternative[0][cell], bounded))
    return rates


def rate_bounds(
    rates: Floats, levels: Floats, edges: Floats, trials: ArrayLike, classical: Sequence[Floats]
) -> tuple[Floats, Floats]:
    """What the counts prove of size-adjusted `rates` (..., level). Their middle is the estimate.

    `edges` (..., 2) counts the alternative's `trials` above its first and its last threshold.
    Between those, both bounds are the rate. Beyond them the classical test still counts: where it
    rejects the null less often than the level, it rejects the alternative less often than the
    adjusted test does. `classical` holds its rates (..., nominal level) under those two.
    """
    size, power = (values[..., None, :] for values in classical)
    low = np.fmax.reduce(np.where(size <= levels[:, None], power, 0), axis=-1, initial=0)
    high = np.fmin.reduce(np.where(size >= levels[:, None], power, 1), axis=-1, initial=1)
    count = np.asarray(trials)
    first, last, slack = edges[..., :1] / count, edges[..., 1:] / count, 0.5 / count
    beyond = [rates > first - slack, rates < last + slack]
    return (
        np.select(beyond, [np.maximum(low, first), np.minimum(low, last)], rates),
        np.select(beyond, [np.maximum(high, first), np.minimum(high, last)], rates),
    )


def _scores(tail: Tail) -> Floats:
    _, exceedances, replicates = tail
    return -ndtri(exceedances / (replicates or np.nan))
