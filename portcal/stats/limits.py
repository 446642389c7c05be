"""The exact laws of the base statistics as n grows, for independent noise and a fixed m.

Each is a weighted sum of independent chi2(1). For the weighted and determinant tests, the
classical reference law only matches its first two moments.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from portcal.arrays import Floats

LIMITS = ("unweighted", "weighted", "determinant")

# Along this ray both exp(-sx) and a nearly normal generating function decay, and they go on doing
# so within pi/8 of it. So the trapezoid rule in log |s| errs by about exp(-pi^2 / (4 * step)).
_ANGLE, _STEP = 3 * np.pi / 8, 0.1
_SMALLEST_TAIL = 1e-6


def limit_quantiles(limit: str, m: int, tails: ArrayLike, copies: int = 1) -> Floats:
    """What a sum of copies of a limit law exceeds with probabilities from 1e-6 to 1 - 1e-6."""
    tails = np.asarray(tails, float)
    if np.minimum(tails, 1 - tails).min() < _SMALLEST_TAIL:
        raise ValueError(f"tails must lie between {_SMALLEST_TAIL} and 1 - {_SMALLEST_TAIL}")
    if limit == "unweighted":
        return special.chdtri(copies * m, tails)
    scale = {"weighted": 1, "determinant": 3 * m / (2 * m + 1)}[limit]
    return scale * _weighted_quantiles(m, tuple(tails.tolist()), copies)


def gamma_shape(limit: str, m: int, copies: int = 1) -> float:
    """The shape of the gamma law with a limit law's mean and variance."""
    return copies * (m / 2 if limit == "unweighted" else 3 * m * (m + 1) / (4 * (2 * m + 1)))


@lru_cache(maxsize=1024)
def _weighted_quantiles(m: int, tails: tuple[float, ...], copies: int) -> Floats:
    """For weights 1/m .. m/m: Gil-Pelaez's inversion formula, solved by Newton's method."""
    weights, shape = np.arange(1, m + 1) / m, gamma_shape("weighted", m, copies)
    x = special.gammainccinv(shape, tails) * weights.sum() * copies / shape
    radii = np.exp(np.arange(np.log(1e-12 / x.max()), np.log(200 / x.min()), _STEP))
    s = radii * np.exp(1j * _ANGLE)
    terms = -2 * np.outer(s, weights)  # in real arithmetic, which is several times faster
    log_modulus = np.log1p(2 * terms.real + terms.real**2 + terms.imag**2).sum(axis=1) / 2
    cumulants = -(log_modulus + 1j * np.arctan2(terms.imag, 1 + terms.real).sum(axis=1)) / 2
    cumulants *= copies
    wanted = special.ndtri(tails)
    for _ in range(50):
        integrand = np.exp(cumulants - np.outer(x, s)) * (_STEP / np.pi)
        score = special.ndtri(_ANGLE / np.pi + integrand.imag.sum(axis=1))
        # Normal scores are nearly linear in log x, so the steps are taken there.
        slope = x * (integrand * s).imag.sum(axis=1) * np.sqrt(2 * np.pi) * np.exp(score**2 / 2)
        step = (score - wanted) / slope
        x = x * np.exp(step)
        if np.abs(step).max() < 1e-5:  # the error left is about its square
            return x
    raise ArithmeticError(f"the weighted limit law at m = {m} did not converge")
