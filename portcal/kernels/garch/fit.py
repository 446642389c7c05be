"""Fit GARCH models as arch does: from least squares, a backcast and the best of a grid."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from portcal.arrays import Floats
from portcal.kernels.garch.recursion import Form, evaluate, standardise
from portcal.kernels.scoring import Search

_LEAST_OMEGA, _MOST_OMEGA = 1e-8, 10.0  # relative to the variance
_BACKCAST = np.cumprod(np.full(75, 0.94))


@dataclass(frozen=True)
class GarchFit:
    """One fit a row, in units of `scales`. Residuals are NaN where it failed."""

    residuals: Floats
    omega: Floats
    alpha: Floats
    gamma: Floats
    beta: Floats
    mean: Floats  # the coefficients of the lags, then of the fixed terms
    starts: Floats


def backcast(errors: Floats) -> Floats:
    """A variance for the times before each row: a mean of its first squares, the earliest most."""
    weights = _BACKCAST[: errors.shape[-1]]
    return (errors[..., : len(weights)] ** 2 * weights).sum(axis=-1) / weights.sum()


def fit_garch(form: Form, series: Floats, mean: Floats, errors: Floats, rises: int) -> GarchFit:
    """`mean` and `errors` are those of least squares, and the errors have a mean square of 1.

    Squares of rises count at the first `rises` lags alone.
    """
    p, shares = form.squares, form.squares + form.falls + form.variances
    points = np.hstack([np.zeros((len(series), 1 + shares)), mean])
    low, high = np.full(points.shape[1], -np.inf), np.full(points.shape[1], np.inf)
    low[: 1 + shares], high[: 1 + shares] = 0, 1
    low[0], high[0] = _LEAST_OMEGA, _MOST_OMEGA
    free = np.delete(np.arange(len(low), dtype=np.int64), range(1 + rises, 1 + p))
    starts = backcast(errors)
    search = Search(partial(evaluate, form, series, starts), free, low, high)
    losses = search.run(points, _grid(form, rises))
    residuals, weights = standardise(form, series, starts, points)
    residuals[~np.isfinite(losses)] = np.nan
    alpha, falls, beta = np.split(weights, [p, 2 * p], axis=1)
    return GarchFit(
        residuals, points[:, 0], alpha, falls - alpha, beta, points[:, 1 + shares :], starts
    )


def _grid(form: Form, rises: int) -> Floats:
    """Omega and the shares, for some sums of the alphas and some persistences."""
    news = np.repeat([0.01, 0.05, 0.1, 0.2], 4)
    memory = np.tile([0.5, 0.7, 0.9, 0.98], 4) - news
    if not form.variances:
        news, memory = np.array([0.02, 0.1, 0.2, 0.3, 0.45, 0.6, 0.75, 0.9]), np.zeros(8)
    is_news = np.r_[np.arange(form.squares) < rises, np.ones(form.falls)]
    parts = np.hstack(
        [
            np.outer(news, is_news / max(1, is_news.sum())),
            np.outer(memory, np.ones(form.variances) / max(1, form.variances)),
        ]
    )
    left = 1 - (parts.cumsum(axis=1) - parts)
    return np.column_stack([1 - parts.sum(axis=1), parts / left])
