"""The terms of a quantile surface. Shipped sets are read through them, so they never change."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from portcal.arrays import Floats

FIRST_LAGS, LAST_LAGS = np.arange(1, 9), np.arange(1, 5)
_ALTERNATING_DEGREE = 2
_FIRST_POWERS = np.arange(3.0)
_LAST_POWERS, _LAST_ALTERNATES = np.array([0, 0.5, 1, 1.5, 1, 2]), np.array([0, 0, 0, 0, 1, 1])


def place(n: Any, m: Any, joins_limit: bool) -> Any:
    """Where m lies in the series, on a scale that resolves the last lags one by one.

    It is 0 at m = n/2, where the moments have a kink. If the surface joins the limit law, it is
    smooth in m/n down to 0; otherwise it goes like log(m/n) there.
    """
    return np.log((m + n / 4) / (1.5 * (n - m)) if joins_limit else m / (n - m))


@dataclass(frozen=True)
class Terms:
    """Four families of terms, each the products of two sets of functions.

    smooth
        Cubic B-splines in `place`, centred on `first_knot .. last_knot` times `spacing`, by
        powers of m^(-1/2) up to `degree`, as in an expansion about the normal law.
    alternating
        The first of those, times (-1)^m / n: partial autocorrelations differ at odd and even lags.
    first, last
        Each of the first and of the last lags, by powers of 1/n.

    If `joins_limit`, every term vanishes as n grows.
    """

    joins_limit: bool
    spacing: float
    first_knot: int
    last_knot: int
    degree: int
    n_min: int

    @cached_property
    def shapes(self) -> dict[str, tuple[int, int]]:
        """The sizes of each family's two sets, in the order of `at`."""
        splines = self.last_knot - self.first_knot + 1
        return {
            "smooth": (splines, self.degree + 1),
            "alternating": (splines, min(self.degree, _ALTERNATING_DEGREE) + 1),
            "first": (len(FIRST_LAGS), len(_FIRST_POWERS)),
            "last": (len(LAST_LAGS), len(_LAST_POWERS)),
        }

    def at(self, n: int, m: Any) -> Floats:
        """(..., term), for one lag or a column of them."""
        knots = np.arange(self.first_knot, self.last_knot + 1.0)
        near = np.maximum(2 - np.abs(place(n, m, self.joins_limit) / self.spacing - knots), 0)
        splines = (near**3 - 4 * np.maximum(near - 1, 0) ** 3) / 6
        powers = m ** (np.arange(self.degree + 1) / -2)
        sign, shortness = 1 - 2 * (m % 2), self.n_min / n
        families = (
            (splines, powers * (m / n if self.joins_limit else 1)),
            (splines, powers[..., : _ALTERNATING_DEGREE + 1] * (sign / n)),
            (m == FIRST_LAGS, shortness ** (_FIRST_POWERS + self.joins_limit)),
            (n - m == LAST_LAGS, shortness**_LAST_POWERS * sign**_LAST_ALTERNATES),
        )
        shape = (*splines.shape[:-1], -1)
        products = [(a[..., None] * b[..., None, :]).reshape(shape) for a, b in families]
        return np.concatenate(products, axis=-1)
