"""A least-squares regression on fixed terms and on its own past."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.models import keys
from portcal.models.model import Fits, Fitted, Model
from portcal.models.noise import Noise
from portcal.models.terms import Terms, read_columns
from portcal.stats.arma.orders import polynomial
from portcal.stats.processes import Removed
from portcal.wording import counted

_ROUNDING = 1e-14  # of a residual, relative to the largest value


@dataclass(frozen=True, eq=False)
class Regression(Model):
    """Without lags, the law of its residuals is free of the coefficients: simulation is exact.

    `exog` and `weights` have a row for every value, those of the start-up too. Residuals are
    multiplied by the roots of their weights.
    """

    lags: Any = ()
    mean: bool = True
    exog: Any = field(default=None, repr=False)
    weights: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        lags, mean = keys.lag_list("lags", self.lags), keys.flag("mean", self.mean)
        keys.settle(self, lags=lags, mean=mean, exog=read_columns(self.exog))
        if self.weights is not None:
            keys.settle(self, weights=np.array(self.weights, float).ravel())

    @property
    def fitdf(self) -> int:
        return len(self.lags)

    @property
    def start_up(self) -> int:
        return max(self.lags, default=0)

    @property
    def least_length(self) -> int:
        return self.start_up + 2 * self.fitdf + len(self._terms) + 2

    @property
    def removed(self) -> Removed | None:
        return Removed(self.lags, trend=self.mean - 1) if self.weights is None else None

    @cached_property
    def _terms(self) -> Terms:
        return Terms(self.mean, self.exog, self.start_up)

    def describe(self) -> str:
        parts = [counted(self.fitdf, "lag")] * bool(self.lags) + ["a constant"] * self.mean
        parts += [] if self.exog is None else [counted(self.exog.shape[1], "regressor")]
        return f"regression on {' and '.join(parts) or 'nothing'}"

    def seconds(self, n: int) -> float:
        lags = self.fitdf
        return 1e-9 * n * (30 + (15 + lags + len(self._terms)) * lags)

    def fit(self, series: Floats) -> Fits:
        n, weights = series.shape[1], self.weights
        if weights is not None and (len(weights) != n or not (weights > 0).all()):
            raise InputError(f"The series has {n:,} values. Give each a positive weight.")
        parts = max(1, self.fitdf)  # so that the regressors take no more memory than the series
        residuals = np.concatenate([*map(self._residuals, np.array_split(series, parts))])
        largest = abs(self._weighted(series[:, self.start_up :])).max(axis=1)
        ok = abs(residuals).max(axis=1) > _ROUNDING * largest
        residuals[~ok] = np.nan

        def fitted(row: int) -> FittedRegression:
            own, past = self._partialled(series[row, None])
            ar = np.linalg.lstsq(past[0].T, own[0])[0]
            return FittedRegression(self, ar, series[row], residuals[row])

        return Fits(residuals, ok, fitted)

    @cached_property
    def roots(self) -> Floats | float:
        """Of the weights, after the start-up."""
        return 1.0 if self.weights is None else np.sqrt(self.weights[self.start_up :])

    def _weighted(self, rows: Floats) -> Floats:
        return rows if self.weights is None else rows * self.roots

    def _residuals(self, series: Floats) -> Floats:
        residuals, past = self._partialled(series)
        if not self.lags:
            return residuals
        directions = np.linalg.qr(past.mT)[0]
        return residuals - (directions @ (residuals[:, None] @ directions).mT)[..., 0]

    def _partialled(self, series: Floats) -> tuple[Floats, Floats]:
        """Each series and its lags, weighted, less their regressions on the fixed terms."""
        n, basis = series.shape[1], self._terms.basis(series.shape[1], self.roots)
        rows = [series[:, self.start_up - lag : n - lag] for lag in (0, *self.lags)]
        stacked = self._weighted(np.stack(rows, axis=1)).reshape(-1, n - self.start_up)
        stacked -= stacked @ basis @ basis.T
        left = stacked.reshape(len(series), len(rows), n - self.start_up)
        return left[:, 0], left[:, 1:]


@dataclass(frozen=True, eq=False)
class FittedRegression(Fitted):
    """Replicates start from the data's first values, and have the same regressors."""

    model: Regression
    ar: Floats  # one for each lag
    series: Floats
    residuals: Floats

    def parameters(self) -> dict[str, Any]:
        return {"ar": tuple(self.ar.tolist())} if self.model.lags else {}

    def simulate(self, noise: Noise, size: int) -> Floats:
        model = self.model
        shocks = noise.draw_with_spread(size, float(self.residuals.std())) / model.roots
        if not model.lags:
            return shocks  # the fitted values would only add rounding errors
        past = np.convolve(self.series, polynomial(model.lags, -self.ar), "valid")
        drift = past - self.residuals / model.roots
        return autoregressed(shocks + drift, model.lags, self.ar, self.series[: model.start_up])


def autoregressed(inputs: Floats, lags: tuple[int, ...], ar: Floats, start: Floats) -> Floats:
    """Series that begin with `start`, and then add each input to what their past gives."""
    if not lags:
        return inputs
    from scipy.signal import lfilter, lfiltic

    terms, size = polynomial(lags, -ar), len(inputs)
    state = np.tile(lfiltic([1], terms, start[::-1]), (size, 1))
    return np.hstack([np.tile(start, (size, 1)), lfilter([1], terms, inputs, zi=state)[0]])
