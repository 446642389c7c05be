"""Linear filters: ARMA, its seasonal form, fractional and whole integration.

MA terms are added, y_t = e_t + ma_1 e_(t-1) + ... portes and Box and Jenkins use the opposite sign.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.stats.processes.hypotheses import (
    Factors,
    Hypothesis,
    Removed,
    Role,
    inverse_roots,
    unit_roots,
)
from portcal.stats.processes.parameters import (
    FORGOTTEN,
    LONGEST_BURN_IN,
    Terms,
    coefficients,
    number,
    too_persistent,
    whole,
)
from portcal.stats.processes.parts import Batch, Part, Stage, register

LARGEST_AR_VARIANCE = 1e12  # of u, in units of the noise's; rounding hides unit roots beyond it


@register
class Arma(Part):
    """y = theta(B) u, where phi(B) u = e.

    The first p values of u come from its stationary covariance, one conditional law after another,
    so Gaussian series need no burn-in.
    """

    stage, nanoseconds = Stage.LINEAR, 2.0
    ar: Terms = ()
    ma: Terms = ()

    def checked(self) -> dict[str, Any]:
        ar = coefficients("ar", self.ar)
        predictors(ar)
        return {"ar": ar, "ma": coefficients("ma", self.ma)}

    def burn_in(self, gaussian: bool) -> int:
        return 0 if gaussian else _ar_memory(self.ar, "ar", 1)

    @property
    def presample(self) -> int:
        return len(self.ma)

    def apply(self, x: Floats, batch: Batch) -> Floats:
        return arma_filter(x, self.ar, self.ma, 1, batch)

    def factors(self) -> Factors:
        return Factors(inverse_roots([-a for a in self.ar]), inverse_roots(self.ma))


@register
class SeasonalArma(Part):
    """The same in B^period. It multiplies the polynomials of `ar` and `ma`."""

    stage, nanoseconds = Stage.SEASONAL, 2.0
    seasonal_ar: Terms = ()
    seasonal_ma: Terms = ()
    period: int = 0

    def checked(self) -> dict[str, Any]:
        terms = {key: coefficients(key, value, 10) for key, value in self.parameters.items()}
        require_period(self.period, *(key for key in terms if terms[key]))
        predictors(terms["seasonal_ar"], "seasonal_ar")
        return terms

    def burn_in(self, gaussian: bool) -> int:
        return 0 if gaussian else _ar_memory(self.seasonal_ar, "seasonal_ar", self.period)

    @property
    def presample(self) -> int:
        return len(self.seasonal_ma) * self.period

    def apply(self, x: Floats, batch: Batch) -> Floats:
        return arma_filter(x, self.seasonal_ar, self.seasonal_ma, self.period, batch)

    def factors(self) -> Factors:
        ar = inverse_roots([-a for a in self.seasonal_ar], self.period)
        return Factors(ar, inverse_roots(self.seasonal_ma, self.period))


@register
class Fractional(Part):
    """(1 - B)^fractional y = e, with its stationary covariance from the first value."""

    stage, nanoseconds = Stage.SEASONAL, 50.0
    fractional: float = 0.0

    def checked(self) -> dict[str, Any]:
        return {"fractional": number("fractional", self.fractional, -0.499, 0.499)}

    def apply(self, x: Floats, batch: Batch) -> Floats:
        # Hosking's (1981) predictor of y_t gives y_(t-j) the weight -pi_j g_(t-j) / g_t, where
        # pi(B) = (1 - B)^d. So g y is a plain convolution of the weighted forecast errors.
        d, length = self.fractional, x.shape[1]
        t = np.arange(1.0, length)
        g = np.cumprod(np.r_[1, (t - d) / t])
        first = math.gamma(1 - 2 * d) / math.gamma(1 - d) ** 2
        spreads = np.sqrt(np.cumprod(np.r_[first, 1 - (d / (t - d)) ** 2]))
        padded = 1 << (2 * length - 2).bit_length()
        response = np.fft.rfft(np.cumprod(np.r_[1, (t - 1 + d) / t]), padded)
        return (
            np.fft.irfft(np.fft.rfft(x * (g * spreads), padded) * response, padded)[:, :length] / g
        )

    def departure(self, removed: Removed) -> Hypothesis | None:
        return (
            Hypothesis(Role.POWER, "the series is fractionally integrated")
            if self.fractional
            else None
        )


@register
class Integration(Part):
    """Running sums from zero, which these differences undo."""

    stage, nanoseconds = Stage.INTEGRATION, 3.0
    differences: int = 0
    seasonal_differences: int = 0
    period: int = 0

    def checked(self) -> dict[str, Any]:
        orders = {key: whole(key, value, 0, 2) for key, value in self.parameters.items()}
        if self.seasonal_differences:
            require_period(self.period, "seasonal_differences")
        return orders

    def apply(self, x: Floats, batch: Batch) -> Floats:
        y, s = x[:, -batch.n :], self.period
        for _ in range(self.seasonal_differences):
            for t in range(s, batch.n, s):
                y[:, t : t + s] += y[:, t - s : min(t, batch.n - s)]
        for _ in range(self.differences):
            y = y.cumsum(axis=1)
        return y

    def factors(self) -> Factors:
        return Factors(unit_roots(self.differences, self.seasonal_differences, self.period))


def require_period(period: int, *keys: str) -> None:
    if keys and not period:
        raise InputError(f"{keys[0]} needs the length of a season. Add, say, period = 12.")


def arma_filter(x: Floats, ar: Terms, ma: Terms, step: int, batch: Batch) -> Floats:
    if ar:
        x = np.ascontiguousarray(x)
        batch.run(autoregress, x, *predictors(ar), step)
    return batch.run(moving_average, np.ascontiguousarray(x), np.array(ma), step) if ma else x


def autoregress(u: Floats, weights: Floats, spreads: Floats, step: int) -> None:
    for t in range(u.shape[1]):
        order = min(t // step, weights.shape[1])
        u[:, t] *= spreads[order]
        for lag in range(order, 0, -1):
            u[:, t] += weights[order, lag - 1] * u[:, t - lag * step]


def moving_average(u: Floats, ma: Floats, step: int) -> Floats:
    first, length = len(ma) * step, u.shape[1]
    series = u[:, first:].copy()
    for lag, theta in enumerate(ma, start=1):
        series += theta * u[:, first - lag * step : length - lag * step]
    return series


@lru_cache(maxsize=256)
def predictors(ar: Terms, key: str = "ar") -> tuple[Floats, Floats]:
    """The best predictors of an AR(p) process from its last 0 .. p values.

    Returns their weights (p + 1, p) and their errors' standard deviations (p + 1,), by running the
    Durbin-Levinson recursion backwards. Raises InputError unless the process is stationary.
    """
    p = len(ar)
    weights, variances = np.zeros((p + 1, p)), np.ones(p + 1)
    weights[p] = ar
    for order in range(p, 0, -1):
        partial, rest = weights[order, order - 1], weights[order, : order - 1]
        kept = (1 - partial) * (1 + partial)
        if kept * LARGEST_AR_VARIANCE <= variances[order]:
            raise InputError(
                f"{key} = {list(ar)} is not stationary, or too nearly so to simulate. The roots of "
                "1 - ar_1 z - ar_2 z^2 - .. must lie outside the unit circle: use smaller values."
            )
        weights[order - 1, : order - 1] = (rest + partial * rest[::-1]) / kept
        variances[order - 1] = variances[order] / kept
    return weights, np.sqrt(variances)


@lru_cache(maxsize=1024)
def _ar_memory(ar: Terms, key: str, step: int) -> int:
    """Steps after which the rest of the impulse response has a relative norm below FORGOTTEN."""
    gain = math.fsum(map(abs, ar))
    if not gain:
        return 0
    recent = [1.0] + [0.0] * (len(ar) - 1)
    for steps in range(LONGEST_BURN_IN // step):
        if gain * math.fsum(map(abs, recent)) <= FORGOTTEN:
            return (steps + 1) * step
        recent = [math.fsum(map(float.__mul__, ar, recent)), *recent[:-1]]
    fix = "Use smaller values. Only a single filter of Gaussian white noise needs none."
    raise too_persistent(f"{key} = {list(ar)}", fix)
