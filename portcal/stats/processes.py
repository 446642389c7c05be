"""The built-in ways to generate series: the readable definition of each random stream.

A series is y = theta(B) u, where phi(B) u = e. The first p values of u come from its stationary
covariance, one conditional law after another, so Gaussian series need no burn-in.

Streams are frozen. Everything here is made of correctly rounded operations in a fixed order, so
the same noise gives the same series on every CPU.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portcal.errors import InputError, suggest

NOISES = ("normal", "t", "exponential", "uniform", "garch")
MOST_TERMS = 100
LARGEST_COEFFICIENT = 1e6
LARGEST_AR_VARIANCE = 1e12  # of u, in units of the noise's; rounding hides unit roots beyond it
LONGEST_BURN_IN = 100_000
FORGOTTEN = 1e-8  # the relative weight that a burn-in leaves to the start


@dataclass(frozen=True)
class Process:
    """A stationary ARMA process: y_t = ar_1 y_(t-1) + .. + e_t + ma_1 e_(t-1) + ...

    Parameters
    ----------
    ar, ma
        The coefficients. The MA part need not be invertible.
    noise
        The law of e_t, centred on 0. All but "t" have variance 1.
    df
        Degrees of freedom of "t" noise, at least 1. The default is 5.
    garch
        (alpha, beta) of "garch" noise, whose conditional variance is
        h_t = 1 - alpha - beta + alpha e_(t-1)^2 + beta h_(t-1). The default is (0.1, 0.85).
    """

    ar: tuple[float, ...] = ()
    ma: tuple[float, ...] = ()
    noise: str = "normal"
    df: float | None = None
    garch: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.noise, str) or self.noise not in NOISES:
            raise InputError(f"noise = {self.noise!r} is unknown. {suggest(self.noise, NOISES)}")
        for field, owner in (("df", "t"), ("garch", "garch")):
            if getattr(self, field) is not None and self.noise != owner:
                raise InputError(
                    f'{field} has no effect on {self.noise} noise. Set noise = "{owner}".'
                )
        object.__setattr__(self, "ar", _coefficients("ar", self.ar))
        object.__setattr__(self, "ma", _coefficients("ma", self.ma))
        if self.noise == "t":
            object.__setattr__(self, "df", _freedom(self.df))
        if self.noise == "garch":
            object.__setattr__(self, "garch", _garch_weights(self.garch))
        predictors(self.ar)
        _ = self.burn_in

    @property
    def burn_in(self) -> int:
        """The number of values dropped before a series starts."""
        if self.noise == "normal":
            return 0
        return _ar_memory(self.ar) + (_garch_memory(*self.garch) if self.garch else 0)

    def draws_per_series(self, n: int) -> int:
        """The number of random values that a series of length n takes."""
        return self.burn_in + len(self.ma) + n

    def shocks(self, rng: np.random.Generator, shape: tuple[int, int]) -> NDArray[np.float64]:
        """The independent draws behind the noise."""
        if self.df is not None:
            return rng.standard_t(self.df, shape)
        if self.noise == "exponential":
            return rng.standard_exponential(shape) - 1
        if self.noise == "uniform":
            return (rng.random(shape) - 0.5) * math.sqrt(12)
        return rng.standard_normal(shape)

    def draw(self, rng: np.random.Generator, n: int, size: int) -> NDArray[np.float64]:
        """`size` series of length n, drawn one after another, with shape (size, n)."""
        length = self.draws_per_series(n)
        u = self.shocks(rng, (size, length))
        if self.garch:
            alpha, beta = self.garch
            variance = np.ones(size)
            for e in u.T:
                e *= np.sqrt(variance)
                variance = (1 - alpha - beta) + alpha * (e * e) + beta * variance
        if self.ar:
            weights, spreads = predictors(self.ar)
            for t in range(length):
                order = min(t, len(self.ar))
                u[:, t] *= spreads[order]
                for lag in range(order, 0, -1):
                    u[:, t] += weights[order, lag - 1] * u[:, t - lag]
        series = u[:, length - n :].copy()
        for lag, theta in enumerate(self.ma, start=1):
            series += theta * u[:, length - n - lag : length - lag]
        return series


@lru_cache(maxsize=256)
def predictors(ar: tuple[float, ...]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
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
                f"ar = {list(ar)} is not stationary, or too nearly so to simulate. The roots of "
                "1 - ar_1 z - ar_2 z^2 - .. must lie outside the unit circle: use smaller values."
            )
        weights[order - 1, : order - 1] = (rest + partial * rest[::-1]) / kept
        variances[order - 1] = variances[order] / kept
    return weights, np.sqrt(variances)


@lru_cache(maxsize=256)
def _ar_memory(ar: tuple[float, ...]) -> int:
    """Steps after which the rest of the impulse response has a relative norm below FORGOTTEN."""
    gain = math.fsum(map(abs, ar))
    recent = [1.0] + [0.0] * (len(ar) - 1)
    for steps in range(LONGEST_BURN_IN):
        if gain * math.fsum(map(abs, recent)) <= FORGOTTEN:
            return steps + 1 if gain else 0
        recent = [math.fsum(map(float.__mul__, ar, recent)), *recent[:-1]]
    raise InputError(
        f"ar = {list(ar)} is so near a unit root that it needs a burn-in of over "
        f'{LONGEST_BURN_IN:,} steps. Use smaller values, or noise = "normal", which needs none.'
    )


@lru_cache(maxsize=256)
def _garch_memory(alpha: float, beta: float) -> int:
    """Steps after which the first variance has an expected weight below FORGOTTEN."""
    weight = 1.0
    for steps in range(LONGEST_BURN_IN):
        if weight <= FORGOTTEN:
            return steps
        weight *= alpha + beta
    raise InputError(
        f"garch = {[alpha, beta]} is so nearly non-stationary that it needs a burn-in of over "
        f"{LONGEST_BURN_IN:,} steps. Keep alpha + beta at 0.9998 or less."
    )


def _is_number(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low <= value <= high  # type: ignore[operator]


def _coefficients(name: str, values: Iterable[float]) -> tuple[float, ...]:
    if isinstance(values, str | bytes) or not np.iterable(values):
        raise InputError(f"{name} = {values!r} is not a list. Write it as [0.5, 0.2].")
    terms = list(values)
    if len(terms) > MOST_TERMS:
        raise InputError(f"{name} has {len(terms):,} terms. Use at most {MOST_TERMS}.")
    for term in terms:
        if not _is_number(term, -LARGEST_COEFFICIENT, LARGEST_COEFFICIENT):
            raise InputError(
                f"{name} holds {term!r}. Use numbers no larger than {LARGEST_COEFFICIENT:g}."
            )
    return tuple(float(term) + 0.0 for term in terms)  # adding 0.0 turns -0.0 into 0.0


def _freedom(df: float | None) -> float:
    if df is not None and not _is_number(df, 1, 1e9):
        raise InputError(f"df = {df!r} is out of range. Use degrees of freedom from 1 to 1e9.")
    return 5.0 if df is None else float(df)


def _garch_weights(garch: Sequence[float] | None) -> tuple[float, ...]:
    weights = (0.1, 0.85) if garch is None else _coefficients("garch", garch)
    if len(weights) != 2:
        raise InputError(f"garch = {list(weights)} is not a pair. Write it as [alpha, beta].")
    if min(weights) < 0 or weights[0] + weights[1] >= 1:
        raise InputError(
            f"garch = {list(weights)} is not stationary. Use alpha, beta >= 0 with a sum below 1."
        )
    return weights
