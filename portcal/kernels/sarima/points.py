"""The coordinates in which the search moves, and where it starts.

An AR polynomial without holes has unbounded numbers that stand for its partial autocorrelations,
so that every point is stationary. All other coordinates are the coefficients themselves.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.kernels.arma.starts import starting_points
from portcal.stats.arma.orders import Lags, Orders


@dataclass(frozen=True)
class Coordinates:
    orders: Orders
    is_exact: bool = True  # least squares needs no stationarity

    @cached_property
    def partials(self) -> list[slice]:
        """The polynomials that are given by partial autocorrelations."""
        return self._without_holes(0) if self.is_exact else []

    @cached_property
    def mirrored(self) -> Integers:
        """(first, end) of the MA polynomials whose roots can be reflected at no loss."""
        parts = self._without_holes(1) if self.is_exact else []
        return np.array([(part.start, part.stop) for part in parts], np.int64).reshape(-1, 2)

    def _without_holes(self, first: int) -> list[slice]:
        pairs = list(zip(self.orders.factors, self.orders.slices, strict=True))[first::2]
        return [part for lags, part in pairs if lags and _is_evenly_spaced(lags)]

    @cached_property
    def terms(self) -> Integers:
        """The table that `expand` takes."""
        parts = zip(self.orders.factors, self.orders.slices, strict=True)
        rows = [
            (i, lag, 1 if i % 2 else -1, order * (part in self.partials), lags[0])
            for i, (lags, part) in enumerate(parts)
            for order, lag in enumerate(lags, start=1)
        ]
        return np.array(rows, np.int64).reshape(-1, 5)

    @cached_property
    def ar_reach(self) -> Floats:
        """Positive wherever the whole AR polynomial can be other than zero."""
        return self.orders.polynomials(-np.ones(self.orders.count))[0]

    def coefficients(self, points: Floats) -> Floats:
        """Both have shape (size, k)."""
        result = points.copy()
        for part in self.partials:
            z, terms = points[:, part] / 16, result[:, part]
            odds = z + np.sqrt(z * z + 1)
            for _ in range(5):
                odds *= odds
            terms[:] = (odds - 1) / (odds + 1)
            for order in range(1, terms.shape[1]):
                terms[:, :order] -= terms[:, order, None] * terms[:, order - 1 :: -1]
        return result

    def points(self, coefficients: Floats) -> Floats:
        """The inverse. It gives NaN where partial autocorrelations cannot be had."""
        result = np.array(coefficients, float)
        for part in self.partials:
            terms = result[:, part]
            with np.errstate(all="ignore"):
                for order in range(terms.shape[1] - 1, 0, -1):
                    last, a, b = terms[:, order, None], terms[:, :order], terms[:, order - 1 :: -1]
                    terms[:, :order] = ((a + b) / (1 - last) + (a - b) / (1 + last)) / 2
                odds = (1 + terms) / (1 - terms)
                for _ in range(5):
                    odds = np.sqrt(odds)
                terms[:] = 8 * (odds - 1 / odds)
        return result

    def starts(self, n: int) -> Floats:
        """White noise, then spare roots in the plain polynomials, and then in the seasonal ones."""
        slices, blocks = self.orders.slices, [np.zeros((1, self.orders.count))]
        for ar, ma in (slices[:2], slices[2:]):
            spare = starting_points(n, ar.stop - ar.start, ma.stop - ma.start)[1:]
            block = np.zeros((len(spare), self.orders.count))
            block[:, ar.start : ma.stop] = spare
            if ar not in self.partials:
                block[:, ar] *= 0.3
            blocks.append(block)
        return np.vstack(blocks)


coordinates = lru_cache(maxsize=64)(Coordinates)


def _is_evenly_spaced(lags: Lags) -> bool:
    """Lags 3, 6 and 9 make a whole polynomial in B^3."""
    return lags[-1] == lags[0] * len(lags) and not any(lag % lags[0] for lag in lags)
