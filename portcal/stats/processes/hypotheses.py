"""Whether the null hypothesis holds after a fit, which decides what rates are called."""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

_SAME_ROOT = 1e-6


class Role(StrEnum):
    SIZE = "size"
    POWER = "power"
    UNKNOWN = "rejection rate"


class Hypothesis(NamedTuple):
    role: Role
    reason: str


@dataclass(frozen=True)
class Removed:
    """What is taken out of a series before it is tested. The default is nothing but the mean."""

    ar: tuple[int, ...] = ()  # the lags that have a coefficient
    ma: tuple[int, ...] = ()
    seasonal_ar: tuple[int, ...] = ()  # in periods
    seasonal_ma: tuple[int, ...] = ()
    differences: int = 0
    seasonal_differences: int = 0
    period: int = 1
    trend: int = 0  # the degree of a fitted polynomial in time; -1 without even a mean
    dummies: int = 1  # the period of fitted seasonal means
    garch: tuple[int, int] = (0, 0)  # the lags of squares and of variances that standardise it
    sizes: bool = False  # squares or absolute values are tested, in place of the values
    leverage: bool = False  # the fitted variance has GJR's term too

    @property
    def has_arma(self) -> bool:
        return bool(self.ar or self.ma or self.seasonal_ar or self.seasonal_ma)

    @property
    def removed_degree(self) -> int:
        """The highest degree of a polynomial in time that does not change what is tested."""
        # Tests take out a constant themselves, but not before an ARMA fit or a transform.
        lost = self.differences + self.seasonal_differences - (self.has_arma or self.sizes)
        return max(self.trend, lost)


class Factors(NamedTuple):
    """The inverse roots of a filter's two polynomials. NaN is a factor that is a matrix."""

    ar: Sequence[complex] = ()
    ma: Sequence[complex] = ()


def inverse_roots(coefficients: Sequence[float], period: int = 1) -> list[complex]:
    """Those of 1 + c_1 z^period + c_2 z^(2 period) + ..."""
    roots = np.roots(np.trim_zeros(np.array([1.0, *coefficients]), "b")).astype(complex)
    return [turned for root in roots.tolist() for turned in _turns(root ** (1 / period), period)]


def unit_roots(differences: int, seasonal_differences: int, period: int) -> list[complex]:
    return [1 + 0j] * differences + _turns(1, period) * seasonal_differences


def linear_hypothesis(factors: Factors, removed: Removed, gaussian: bool) -> Hypothesis:
    """Whether the fit undoes a linear filter of independent noise."""
    ma = [
        *factors.ma,
        *unit_roots(removed.differences, removed.seasonal_differences, removed.period),
    ]
    # A root and its reflection in the unit circle give the same autocorrelations.
    reflected = [1 / root.conjugate() if abs(root) > 1 else root for root in ma]
    ar_left, ma_left = _without(factors.ar, reflected), _without(reflected, factors.ar)
    if not (
        _nests(ar_left, removed.ar, removed.seasonal_ar, removed.period)
        and _nests(ma_left, removed.ma, removed.seasonal_ma, removed.period)
    ):
        missed = "the fitted order misses the process"
        return Hypothesis(
            Role.POWER, missed if removed.has_arma else "the series is autocorrelated"
        )
    if any(abs(root) > 1 - 1e-14 for root in ar_left):
        return Hypothesis(Role.UNKNOWN, "a stationary fit only approaches the process's unit root")
    if not gaussian and any(abs(root) > 1 + _SAME_ROOT for root in ma):
        return Hypothesis(
            Role.UNKNOWN, "a non-invertible MA part leaves noise uncorrelated but not independent"
        )
    nests = removed.has_arma or removed.differences or removed.seasonal_differences
    return Hypothesis(Role.SIZE, "the fitted order nests the process" if nests else "white noise")


def _turns(root: complex, period: int) -> list[complex]:
    return [root * cmath.exp(2j * cmath.pi * k / period) for k in range(period)]


def _without(roots: Sequence[complex], others: Sequence[complex]) -> list[complex]:
    """What is left when each of `others` cancels at most one of `roots`."""
    left = np.array(roots, complex)
    for other in others:
        left = np.delete(left, np.flatnonzero(abs(left - other) < _SAME_ROOT)[:1])
    return left.tolist()


def _nests(roots: list[complex], lags: Sequence[int], seasons: Sequence[int], period: int) -> bool:
    """Whether the roots are those of a polynomial with these lags times a seasonal one."""
    if _has_only(roots, lags):
        return True
    seasonal: list[complex] = []
    for root in roots if seasons else ():
        rest = _without(roots, _turns(root, period))
        if len(rest) == len(roots) - period and len(seasonal) < max(seasons):
            roots = rest
            seasonal.append(root**period)
    return _has_only(roots, lags) and _has_only(seasonal, seasons)


def _has_only(roots: list[complex], lags: Sequence[int]) -> bool:
    if len(roots) > max(lags, default=0):
        return False
    holes = [lag for lag in range(1, len(roots) + 1) if lag not in lags]
    return not holes or bool((abs(np.poly(roots)[holes]) < _SAME_ROOT).all())
