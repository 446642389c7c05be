"""The terms of a quantile surface: splines in m/n, times polynomials in a power of m."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from portcal.stats.correlations import Floats


def place(n: Any, m: Any, joins_limit: bool) -> Any:
    """Where m lies in the series, on a scale that resolves the last lags one by one.

    It is 0 at m = n/2, where the moments have a kink. If the surface joins the limit law, it is
    smooth in m/n down to 0; otherwise it goes like log(m/n) there.
    """
    return np.log((m + n / 4) / (1.5 * (n - m)) if joins_limit else m / (n - m))


@dataclass(frozen=True)
class Terms:
    """Shipped sets are read through this class, so what it computes must never change.

    Cubic B-splines in `place`, centred on `first_knot .. last_knot` times `spacing`, multiply
    Chebyshev polynomials in m^(-1/4) up to `degree`, for m from `m_min` to `m_max`. If
    `joins_limit`, every term has the factor m/n, and so vanishes as n grows.
    """

    joins_limit: bool
    spacing: float
    first_knot: int
    last_knot: int
    degree: int
    m_min: int
    m_max: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.last_knot - self.first_knot + 1, self.degree + 1

    @cached_property
    def _grid(self) -> tuple[Floats, Floats]:
        return np.arange(self.first_knot, self.last_knot + 1.0), np.arange(self.degree + 1.0)

    def at(self, n: int, m: Any) -> Floats:
        """(..., term), for one lag or a column of them."""
        knots, degrees = self._grid
        near = np.maximum(2 - np.abs(place(n, m, self.joins_limit) / self.spacing - knots), 0)
        splines = (near**3 - 4 * np.maximum(near - 1, 0) ** 3) * (
            (m / n if self.joins_limit else 1) / 6
        )
        low, high = (self.m_max + 0.5) ** -0.25, (self.m_min - 0.01) ** -0.25
        polynomials = np.cos(degrees * np.arccos(2 * (m**-0.25 - low) / (high - low) - 1))
        return (splines[..., None] * polynomials[..., None, :]).reshape(*splines.shape[:-1], -1)
