"""The regression of equation 10 in Danioko et al. (2022), and the search for its exponents."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from portcal.arrays import Floats

TEST, ALPHA, FIRST_LAG = "adjusted_box_pierce", 0.05, 2
TERMS = ("n^s", "m^p", "n^s m^p", "n^2s m^2p", "n^2s", "n^3s m^2p", "n^3s m^3p", "m^4p", "m^5p")
_N_POWERS = np.array([1, 0, 1, 2, 2, 3, 3, 0, 0])
_M_POWERS = np.array([0, 1, 1, 2, 0, 2, 3, 4, 5])
_S_GRID = np.array([s / 4 for s in range(-8, 9) if s])
_P_GRID = np.array([p / 20 for p in range(-10, 21) if p])
_LOSS_POWER = 4  # near the worst error, which is what matters, yet not decided by one noisy lag

Curves = Mapping[int, Floats]  # for each n, the response at m = FIRST_LAG .. n - 1


@dataclass(frozen=True)
class Regression:
    s: float
    p: float
    estimate: Floats
    stderr: Floats
    freedom: int
    worst_error: float  # at lengths left out in turn; at the two ends, in the fit itself


def terms(n: ArrayLike, m: ArrayLike, s: ArrayLike, p: ArrayLike) -> Floats:
    """The nine regressors, along a new last axis."""
    n_s, m_p = np.power(n, s, dtype=float), np.power(m, p, dtype=float)
    return n_s[..., None] ** _N_POWERS * m_p[..., None] ** _M_POWERS


def regress(curves: Curves) -> Regression:
    """Least squares, at the exponents that best predict each inner length from the others."""
    losses, worsts = np.stack([_held_out_errors(curves, p) for p in _P_GRID], axis=1)
    best = np.unravel_index(np.nanargmin(losses), losses.shape)
    p, s = _P_GRID[best[0]], _S_GRID[best[1]]
    design = np.vstack([terms(n, np.arange(FIRST_LAG, n), s, p) for n in curves])
    response = np.concatenate([*curves.values()])
    scale = np.linalg.norm(design, axis=0)  # raw columns differ by many orders of magnitude
    inverse = np.linalg.pinv(design / scale) / scale[:, None]
    estimate, freedom = inverse @ response, len(response) - len(TERMS)
    sigma = np.linalg.norm(response - design @ estimate) / np.sqrt(freedom)
    stderr = sigma * np.linalg.norm(inverse, axis=1)
    return Regression(float(s), float(p), estimate, stderr, freedom, float(worsts[best]))


def _held_out_errors(curves: Curves, p: float) -> tuple[Floats, Floats]:
    """The loss and the worst error for each s.

    At one n every term is a multiple of one of six powers of m^p. So each curve shrinks to six
    coordinates, and leaving it out is a 6 x 6 solve instead of a new regression.
    """
    lengths = np.array([*curves], float)
    powers = np.arange(_M_POWERS.max() + 1)
    bases = [np.linalg.qr(np.arange(FIRST_LAG, n)[:, None] ** (p * powers)) for n in curves]
    observed = np.array([q.T @ y for (q, _), y in zip(bases, curves.values(), strict=True)])
    n_terms = lengths[:, None, None] ** (_S_GRID[:, None, None, None] * _N_POWERS)
    design = n_terms * np.array([r[:, _M_POWERS] for _, r in bases])  # (s, n, coordinate, term)
    stacked = design.reshape(len(_S_GRID), -1, len(TERMS))
    span = np.linalg.qr(stacked / np.linalg.norm(stacked, axis=1, keepdims=True)).Q
    fitted = span @ (observed.ravel() @ span)[..., None]
    residual = observed[..., None] - fitted.reshape(*design.shape[:3], 1)
    inner = span.reshape(design.shape)[:, 1:-1]
    leverage = inner @ inner.mT
    residual[:, 1:-1] = np.linalg.solve(
        np.eye(len(powers)) * (1 + 1e-12) - leverage, residual[:, 1:-1]
    )
    predicted = observed - residual[..., 0]
    pairs = enumerate(zip(bases, curves.values(), strict=True))
    errors = np.abs(np.hstack([y - predicted[:, row] @ q.T for row, ((q, _), y) in pairs]))
    return np.mean(errors**_LOSS_POWER, axis=1), errors.max(axis=1)
