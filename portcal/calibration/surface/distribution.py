"""A statistic's distribution, rebuilt from its quantiles at evenly spaced normal scores.

The score of a tail probability p is the z that a standard normal exceeds with probability p.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from portcal.arrays import Floats

# Shipped sets are read through this module, so what it computes must never change.
SCORES = np.arange(-10, 13) / 3  # tail probabilities from 0.9996 to 0.00003
_REFINEMENT = 16
_LEAST_RISE = 1e-9
_EDGE = 2 * _REFINEMENT  # an extrapolation continues the slope of the last two steps


def cubic_weights(positions: Floats, count: int) -> Floats:
    """(..., count): the weights that interpolate values at 0 .. count - 1, four at a time."""
    first = np.clip(np.floor(positions).astype(int) - 1, 0, count - 4)[..., None]
    t = positions[..., None] - first
    a, b, c, d = t, t - 1, t - 2, t - 3
    local = np.concatenate([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6], axis=-1)
    weights = np.zeros((*positions.shape, count))
    np.put_along_axis(weights, first + np.arange(4), local, axis=-1)
    return weights


@lru_cache(maxsize=32)
def _fine_grid(first: float, last: float, count: int) -> tuple[Floats, Floats, Floats]:
    positions = np.arange((count - 1) * _REFINEMENT + 1) / _REFINEMENT
    rise = _LEAST_RISE * np.arange(len(positions), dtype=np.float64)
    return np.linspace(first, last, len(positions)), cubic_weights(positions, count), rise


class Curve:
    """A continuous, strictly monotone law on the positive numbers.

    Rising scores and their log quantiles are joined by straight lines, so that `isf` inverts `sf`
    exactly. Past the outer scores, a gamma law of the given `shape` takes over, stretched to meet
    the curve with its slope; a chi-square law is thus continued exactly.
    """

    def __init__(self, scores: Floats, log_quantiles: Floats, shape: float) -> None:
        self._scores, self._logs, self._shape = scores, log_quantiles, shape

    def sf(self, values: Floats) -> Floats:
        """The probability of a larger value, for a one-dimensional array."""
        logs = np.log(np.maximum(values, 1e-300))
        tails = special.ndtr(-np.interp(logs, self._logs, self._scores))
        if (above := logs > self._logs[-1]).any():
            edge, gamma_edge, slope = self._upper_join()
            with np.errstate(over="ignore"):
                gamma = gamma_edge + slope * (values[above] - edge)
            tails[above] = special.gammaincc(self._shape, gamma)
        if (below := logs < self._logs[0]).any():
            edge, gamma_edge, slope = self._lower_join()
            gamma = np.exp(gamma_edge + slope * (logs[below] - edge))
            tails[below] = special.gammaincc(self._shape, gamma)
        return tails

    def isf(self, tails: Floats) -> Floats:
        """The values exceeded with these probabilities, for a one-dimensional array."""
        scores = -special.ndtri(tails)
        values = np.exp(np.interp(scores, self._scores, self._logs))
        if (above := scores > self._scores[-1]).any():
            edge, gamma_edge, slope = self._upper_join()
            gamma = special.gammainccinv(self._shape, tails[above])
            values[above] = edge + (gamma - gamma_edge) / slope
        if (below := scores < self._scores[0]).any():
            edge, gamma_edge, slope = self._lower_join()
            gamma = special.gammainccinv(self._shape, tails[below])
            values[below] = np.exp(edge + (np.log(gamma) - gamma_edge) / slope)
        return values

    def _upper_join(self) -> tuple[float, float, float]:
        at = [-1, -1 - _EDGE]
        return _line(np.exp(self._logs[at]), self._gamma_quantiles(at))

    def _lower_join(self) -> tuple[float, float, float]:
        at = [0, _EDGE]  # in logarithms, so that the support stays positive
        return _line(self._logs[at], np.log(self._gamma_quantiles(at)))

    def _gamma_quantiles(self, at: list[int]) -> Floats:
        return special.gammainccinv(self._shape, special.ndtr(-self._scores[at]))


class Distribution(Curve):
    """The curve through quantiles at evenly spaced scores, refined by cubics."""

    def __init__(self, scores: Floats, log_quantiles: Floats, shape: float) -> None:
        fine, weights, rise = _fine_grid(scores[0], scores[-1], len(scores))
        super().__init__(fine, np.maximum.accumulate(weights @ log_quantiles) + rise, shape)


def _line(x: Floats, y: Floats) -> tuple[float, float, float]:
    """The first of two points, and the slope between them."""
    return x[0], y[0], (y[1] - y[0]) / (x[1] - x[0])
