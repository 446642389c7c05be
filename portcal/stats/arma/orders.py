"""The form of a seasonal ARIMA model: which lags it has, and what it differences."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from portcal.arrays import Floats

Lags = tuple[int, ...]


@dataclass(frozen=True)
class Orders:
    """phi(B) Phi(B^s) (1 - B)^d (1 - B^s)^D y = theta(B) Theta(B^s) e, with s the period.

    Lags increase, and seasonal ones count periods. Coefficients are kept in one row, in the order
    of the first four fields. AR terms are subtracted in their polynomials, and MA terms added.
    """

    ar: Lags = ()
    ma: Lags = ()
    seasonal_ar: Lags = ()
    seasonal_ma: Lags = ()
    differences: int = 0
    seasonal_differences: int = 0
    period: int = 1

    @cached_property
    def factors(self) -> tuple[Lags, ...]:
        """The powers of B in each of the four polynomials."""
        seasonal = self.seasonal_ar, self.seasonal_ma
        return self.ar, self.ma, *(tuple(self.period * lag for lag in lags) for lags in seasonal)

    @cached_property
    def slices(self) -> list[slice]:
        """Where each polynomial's coefficients are in a row."""
        return [slice(*ends) for ends in pairwise(accumulate(map(len, self.factors), initial=0))]

    @cached_property
    def count(self) -> int:
        return sum(map(len, self.factors))

    @cached_property
    def degrees(self) -> tuple[int, int]:
        """Of the whole AR and MA polynomials."""
        ar, ma, seasonal_ar, seasonal_ma = (max(lags, default=0) for lags in self.factors)
        return ar + seasonal_ar, ma + seasonal_ma

    @cached_property
    def start_up(self) -> int:
        return self.differences + self.period * self.seasonal_differences

    @cached_property
    def difference_lags(self) -> Lags:
        return (1,) * self.differences + (self.period,) * self.seasonal_differences

    def differencing(self) -> Floats:
        """(1 - B)^d (1 - B^s)^D, from the constant term up."""
        product = np.ones(1)
        for lag in self.difference_lags:
            product = np.convolve(product, polynomial((lag,), (-1.0,)))
        return product

    def integrate(self, rows: Floats) -> Floats:
        """Undo the differencing of each row in place, as if zeros came before it."""
        for lag in self.difference_lags:
            for season in range(lag):
                np.cumsum(rows[:, season::lag], axis=1, out=rows[:, season::lag])
        return rows

    def polynomials(self, coefficients: Sequence[float] | Floats) -> tuple[Floats, Floats]:
        """phi(B) Phi(B^s) and theta(B) Theta(B^s)."""
        ar, ma, seasonal_ar, seasonal_ma = (
            polynomial(lags, sign * np.asarray(coefficients, float)[part])
            for lags, part, sign in zip(self.factors, self.slices, (-1, 1, -1, 1), strict=True)
        )
        return np.convolve(ar, seasonal_ar), np.convolve(ma, seasonal_ma)


def polynomial(lags: Lags, terms: Sequence[float] | Floats) -> Floats:
    """1 + the sum of term B^lag, from the constant term up."""
    dense = np.zeros(max(lags, default=0) + 1)
    dense[0], dense[list(lags)] = 1.0, terms
    return dense
