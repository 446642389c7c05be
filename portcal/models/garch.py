"""A GARCH or GJR model of the variance, about a constant or autoregressive mean."""

from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.models import keys
from portcal.models.model import Fits, Fitted, Model
from portcal.models.noise import GaussianNoise, Noise
from portcal.models.regression import autoregressed
from portcal.models.terms import Terms, read_columns
from portcal.stats.processes import Removed
from portcal.wording import quoted

_LONGEST = 50  # lag of the variance
_VALUES_A_PARAMETER = 5
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Garch(Model):
    """Its residuals are standardised. docs/fitted-models.md describes its arguments."""

    models_variance = True

    order: Any = (1, 1)
    leverage: int = 0
    ar: Any = ()
    mean: bool = True
    df: float | None = None
    exog: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if np.shape(self.order) != (2,):
            raise InputError(
                f"The order {quoted(self.order)} is not [p, q], the lags of the squares and of the "
                "variances. Write [1, 1], or [2, 0] for an ARCH(2)."
            )
        p, q = (keys.whole("A GARCH order", lags, 0, _LONGEST) for lags in self.order)
        leverage = int(self.leverage) if isinstance(self.leverage, bool) else self.leverage
        keys.settle(self, order=(p, q), leverage=keys.whole("leverage", leverage, 0, _LONGEST))
        keys.settle(self, ar=keys.lag_list("ar", self.ar), mean=keys.flag("mean", self.mean))
        keys.settle(self, exog=read_columns(self.exog))
        if q and not (p or leverage):
            raise InputError("Past variances say nothing without past squares. Use p of 1 or more.")
        if self.df is not None and not (isinstance(self.df, Real) and 2 < self.df < np.inf):
            raise InputError(f"df is {quoted(self.df)}. Use a number above 2, or leave it out.")

    @property
    def fitdf(self) -> int:
        return len(self.ar)

    @property
    def variance_fitdf(self) -> int:
        """The lags that the classical Li-Mak test leaves out."""
        return max(self.order[0], self.leverage) + self.order[1]

    @property
    def start_up(self) -> int:
        return max(self.ar, default=0)

    @property
    def least_length(self) -> int:
        return self.start_up + _VALUES_A_PARAMETER * self._count

    @property
    def removed(self) -> Removed:
        return Removed(self.ar, trend=self.mean - 1, garch=self.order, leverage=bool(self.leverage))

    @property
    def _count(self) -> int:
        return 1 + sum(self.order) + self.leverage + self.fitdf + len(self._terms)

    @cached_property
    def _terms(self) -> Terms:
        return Terms(self.mean, self.exog, self.start_up)

    def describe(self) -> str:
        p, q = self.order
        name = "GJR-" * bool(self.leverage) + (f"GARCH({p}, {q})" if q else f"ARCH({p})")
        return f"AR({self.start_up})-{name}" if self.ar else name

    def seconds(self, n: int) -> float:
        return 1e-9 * n * (150 + 40 * self._count) * -(-self._count // 7)

    def fit(self, series: Floats) -> Fits:
        from portcal.kernels.garch.fit import fit_garch
        from portcal.kernels.garch.recursion import Form

        terms = self._terms.columns(series.shape[1])
        sizes = np.maximum(abs(terms).max(axis=0), np.finfo(float).tiny)
        terms = np.ascontiguousarray(terms / sizes)
        with np.errstate(all="ignore"):
            centres = series.mean(axis=1, keepdims=True) * self.mean
            y = np.nan_to_num(series - centres, nan=0, posinf=0, neginf=0)
            mean, errors = self._least_squares(y, terms)
            scales = np.sqrt((errors * errors).mean(axis=1, keepdims=True))
            scales[scales <= _ROUNDING * abs(series).max(axis=1, keepdims=True)] = np.nan
            mean[:, self.fitdf :] /= scales
            (p, q), lags = self.order, np.array(self.ar, np.int64)
            form = Form(max(p, self.leverage), self.leverage, q, lags, terms, float(self.df or 0))
            fit = fit_garch(form, np.ascontiguousarray(y / scales), mean, errors / scales, p)

        def fitted(row: int) -> FittedGarch:
            scale, centre = scales[row, 0], centres[row, 0]
            ar, fixed = np.split(fit.mean[row], [self.fitdf])
            level = centre * (1 - ar.sum())
            variance = fit.omega[row] * scale**2, fit.alpha[row], fit.gamma[row], fit.beta[row]
            start, drift = series[row, : self.start_up], level + scale * terms @ fixed
            return FittedGarch(self, *variance, fit.starts[row] * scale**2, ar, start, drift)

        return Fits(fit.residuals, np.isfinite(fit.residuals.sum(axis=1)), fitted)

    def _least_squares(self, y: Floats, terms: Floats) -> tuple[Floats, Floats]:
        """The coefficients of the lags and the terms, and the errors."""
        inverse, errors = np.linalg.pinv(terms).T, y[:, self.start_up :]
        ar = np.empty((len(y), 0))
        if self.ar:
            past = np.stack([y[:, self.start_up - lag : -lag] for lag in self.ar], axis=1)
            own = past - past @ inverse @ terms.T
            ar = np.matvec(np.linalg.pinv(np.nan_to_num(own @ own.mT)), np.matvec(own, errors))
            errors = errors - np.vecmat(ar, past)
        fixed = errors @ inverse
        return np.hstack([ar, fixed]), errors - fixed @ terms.T


@dataclass(frozen=True, eq=False)
class FittedGarch(Fitted):
    """Replicates start from the data's first values and volatility."""

    model: Garch
    omega: float
    alpha: Floats
    gamma: Floats  # what a fall adds to alpha, at each of its lags
    beta: Floats
    first_variance: float
    ar: Floats
    start: Floats  # the values that get no residual
    drift: Floats  # what the fixed terms add at each later time

    def parameters(self) -> dict[str, Any]:
        model = self.model
        has_constant = model.mean and model.exog is None
        lists = {"alpha": self.alpha, "gamma": self.gamma[: model.leverage], "beta": self.beta}
        return (
            ({"constant": float(self.drift[0])} if has_constant else {})
            | ({"ar": tuple(self.ar.tolist())} if model.ar else {})
            | {"omega": float(self.omega)}
            | {name: tuple(terms.tolist()) for name, terms in lists.items() if len(terms)}
        )

    def simulate(self, noise: Noise, size: int) -> Floats:
        from portcal.kernels.garch.recursion import errors_of

        if (df := self.model.df) and isinstance(noise, GaussianNoise):
            shocks = noise.rng.standard_t(df, (size, noise.n)) * np.sqrt(1 - 2 / df)
        else:
            shocks = noise.draw_with_spread(size, 1.0)
        weights = (np.array(terms, float) for terms in (self.alpha, self.gamma, self.beta))
        errors = errors_of(shocks, float(self.omega), *weights, float(self.first_variance))
        return autoregressed(errors + self.drift, self.model.ar, self.ar, self.start)
