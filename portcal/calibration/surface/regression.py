"""Fit one base statistic's surface by penalised least squares, and try it on held-out lengths."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy import linalg

from portcal.arrays import Floats
from portcal.calibration.surface.quantiles import score_variance
from portcal.calibration.surface.terms import FIRST_LAGS, LAST_LAGS, Terms, place

_SPACING, _HIGHEST_DEGREE = 0.35, 6
_WEAKEST, _USUAL, _STRONGEST = -2, 4, 10  # a family's penalty, as a power of ten
_RIDGE = 1e-6  # settles the terms that no cell reaches
_GROWTH = 0.1  # a higher power of m^(-1/2) is small at most lags, so it is penalised less
_CENTRAL_SCORES = (-1, 2)  # these set the weights and the penalties

Strengths = tuple[int, ...]


@dataclass(frozen=True)
class Curves:
    """What was measured at one length. Arrays are over (base, lag, score)."""

    n: int
    lags: np.ndarray
    replicates: int
    log_ratios: Floats
    slopes: Floats  # of the log quantile in the score


@dataclass(frozen=True)
class Regression:
    """`misses` maps each held-out length to the errors, in scores, of a fit made without it."""

    coefficients: Floats
    misses: dict[int, Floats]


def choose_terms(curves: Sequence[Curves], joins_limit: bool) -> Terms:
    lags = np.unique(np.concatenate([at.lags for at in curves]))
    lowest = place(1, 0, True) if joins_limit else place(curves[-1].n, lags[0], False)
    highest = place(max(lags[-1] + 1, curves[0].n), lags[-1], joins_limit)
    return Terms(
        joins_limit=joins_limit,
        spacing=_SPACING,
        first_knot=math.floor(lowest / _SPACING) - 1,
        last_knot=math.ceil(highest / _SPACING) + 1,
        degree=min(_HIGHEST_DEGREE, len(lags) - 1, len(curves) - 1),
        n_min=curves[0].n,
    )


def regress(curves: Sequence[Curves], base: int, terms: Terms, scores: Floats) -> Regression:
    """One smoother serves every score, so that neighbouring quantiles share their errors.

    The penalties are those that maximise the marginal likelihood.
    """
    central = (scores >= _CENTRAL_SCORES[0]) & (scores <= _CENTRAL_SCORES[1])
    designs = [terms.at(at.n, at.lags[:, None]) for at in curves]
    grams, moments, squares = [], [], 0.0
    for at, design in zip(curves, designs, strict=True):
        variances = at.slopes[base] ** 2 * score_variance(scores, at.replicates)
        weights = _independent_share(at) / np.median(variances[:, central], axis=1)
        grams.append((design.T * weights) @ design)
        moments.append((design.T * weights) @ at.log_ratios[base])
        squares += weights @ at.log_ratios[base] ** 2
    gram, moment, roughness = np.sum(grams, 0), np.sum(moments, 0), _roughness(terms)

    def penalised(strengths: Strengths) -> Floats:
        blocks = (10.0**power * block for power, block in zip(strengths, roughness, strict=True))
        return gram + linalg.block_diag(*blocks)

    @cache
    def deviance(strengths: Strengths) -> float:
        try:
            factor = linalg.cholesky(penalised(strengths), lower=True)
        except linalg.LinAlgError:  # too weak to tell the terms apart
            return math.inf
        explained = (linalg.solve_triangular(factor, moment, lower=True) ** 2).sum(axis=0)
        prior = np.log(10) * np.dot(strengths, [len(block) for block in roughness])
        return (squares - explained)[central].mean() + 2 * np.log(factor.diagonal()).sum() - prior

    normal = penalised(_descend(deviance, (_USUAL,) * len(roughness)))
    misses = {}
    # An end of the range is held out only where the surface is used beyond it.
    for k in range(1, len(curves) - (not terms.joins_limit)):
        predicted = designs[k] @ np.linalg.solve(normal - grams[k], moment - moments[k])
        misses[curves[k].n] = (predicted - curves[k].log_ratios[base]) / curves[k].slopes[base]
    return Regression(np.linalg.solve(normal, moment), misses)


def _descend(loss: Callable[[Strengths], float], start: Strengths) -> Strengths:
    """Step one strength at a time while that clearly helps, so that rounding decides nothing."""
    best, improved = start, True
    while improved:
        improved = False
        for family, step in product(range(len(start)), (1, -1)):
            trial = (*best[:family], best[family] + step, *best[family + 1 :])
            if _WEAKEST <= trial[family] <= _STRONGEST and loss(trial) < loss(best) - 0.2:
                best, improved = trial, True
    return best


def _independent_share(at: Curves) -> Floats:
    """Lags share their samples, so a lag counts by its distance from its neighbours."""
    if len(at.lags) == 1:
        return np.ones(1)
    return np.minimum(np.gradient(place(at.n, at.lags, False)), 1)


def _roughness(terms: Terms) -> list[Floats]:
    """Each family's penalty: on bends along the splines, and on the size of single lags' terms."""
    splines = np.eye(terms.shapes["smooth"][0])
    third = np.diff(splines, 3, axis=0)
    bends = third.T @ third + _RIDGE * splines
    along_and_growth = {
        "smooth": (bends, _GROWTH),
        "alternating": (bends, _GROWTH),
        "first": (np.diag(FIRST_LAGS**2.0), 30.0),
        "last": (np.diag(LAST_LAGS**4.0), 1.0),
    }
    return [
        np.kron(along, np.diag(growth ** np.arange(terms.shapes[family][1])))
        for family, (along, growth) in along_and_growth.items()
    ]
