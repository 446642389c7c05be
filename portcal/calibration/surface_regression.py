"""Fit one base statistic's surface by penalised least squares, judged on held-out lengths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import linalg

from portcal.calibration.surface_terms import Terms, place
from portcal.stats.correlations import Floats

_SPACING, _HIGHEST_DEGREE = 0.35, 8
_STRENGTHS = 10.0 ** np.arange(-2, 7)
_GROWTHS = (3.0, 10.0)  # of the penalty, from one polynomial degree to the next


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
    places = [place(at.n, at.lags, joins_limit) for at in curves]
    lags = np.unique(np.concatenate([at.lags for at in curves]))
    # The longest lag may be used at a shorter length than any at which it was simulated.
    lowest = place(1, 0, True) if joins_limit else min(p.min() for p in places)
    highest = place(lags[-1] + 1, lags[-1], joins_limit)
    return Terms(
        joins_limit=joins_limit,
        spacing=_SPACING,
        first_knot=math.floor(lowest / _SPACING) - 1,
        last_knot=math.ceil(highest / _SPACING) + 1,
        degree=min(_HIGHEST_DEGREE, len(lags) - 1),
        m_min=int(lags[0]),
        m_max=int(lags[-1]),
    )


def regress(curves: Sequence[Curves], base: int, terms: Terms) -> Regression:
    """One smoother serves every score, so that neighbouring quantiles share their errors."""
    designs = [terms.at(at.n, at.lags[:, None]) for at in curves]
    shares = [_independent_share(at) for at in curves]
    grams, moments = [], []
    for at, design, share in zip(curves, designs, shares, strict=True):
        weighted = design.T * (at.replicates * share / np.median(at.slopes[base], axis=1) ** 2)
        grams.append(weighted @ design)
        moments.append(weighted @ at.log_ratios[base])
    gram, moment = sum(grams), sum(moments)
    # An end of the range is held out only where the surface is used beyond it.
    held_out = range(1, len(curves) - (not terms.joins_limit))

    def misses(penalty: Floats) -> dict[int, Floats]:
        return {
            k: (
                designs[k] @ _solve(gram - grams[k] + penalty, moment - moments[k])
                - curves[k].log_ratios[base]
            )
            / curves[k].slopes[base]
            for k in held_out
        }

    def loss(penalty: Floats) -> float:
        return sum(
            curves[k].replicates * shares[k] @ np.median(miss**2, axis=1)
            for k, miss in misses(penalty).items()
        )

    penalty = min((s * _roughness(terms, g) for s, g in product(_STRENGTHS, _GROWTHS)), key=loss)
    by_length = {curves[k].n: miss for k, miss in misses(penalty).items()}
    return Regression(_solve(gram + penalty, moment), by_length)


def _independent_share(at: Curves) -> Floats:
    """Lags share their samples, so a lag counts by its distance from its neighbours."""
    if len(at.lags) == 1:
        return np.ones(1)
    return np.minimum(np.gradient(place(at.n, at.lags, False)), 1)


def _roughness(terms: Terms, growth: float) -> Floats:
    splines, polynomials = terms.shape
    differences = [np.diff(np.eye(splines), order, axis=0) for order in (0, 2, 4)]
    along = sum(w * d.T @ d for w, d in zip((1e-5, 1e-2, 1), differences, strict=True))
    return np.kron(along, np.diag(growth ** np.arange(polynomials)))


def _solve(matrix: Floats, right: Floats) -> Floats:
    return linalg.cho_solve(linalg.cho_factor(matrix, check_finite=False), right)
