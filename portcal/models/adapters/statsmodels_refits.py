"""The models of statsmodels that are not plain ARMA."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.models.model import Fits, Fitted, Model
from portcal.models.noise import Noise


@dataclass(frozen=True)
class Autoregression(Model):
    """A regression on its own past and on fixed terms, fitted by least squares."""

    stops_early = False

    lags: tuple[int, ...]
    basis: Floats  # orthonormal columns that span the fixed terms

    @property
    def fitdf(self) -> int:
        return len(self.lags)

    @property
    def start_up(self) -> int:
        return max(self.lags, default=0)

    def describe(self) -> str:
        return f"AR({self.start_up})"

    def seconds(self, n: int) -> float:
        return 1e-9 * n * (30 + (15 + len(self.lags) + self.basis.shape[1]) * len(self.lags))

    def fit(self, series: Floats) -> Fits:
        parts = max(1, len(self.lags))  # so that the regressors take no more memory than the series
        residuals = np.concatenate([*map(self._residuals, np.array_split(series, parts))])
        return Fits(residuals, np.isfinite(residuals).all(axis=1), lambda row: None)

    def _residuals(self, series: Floats) -> Floats:
        residuals = self._without_fixed_terms(series[:, self.start_up :])
        if not self.lags:
            return residuals
        past = np.stack([series[:, self.start_up - lag : -lag] for lag in self.lags], axis=1)
        directions = np.linalg.qr(self._without_fixed_terms(past).mT)[0]
        return residuals - (directions @ (residuals[:, None] @ directions).mT)[..., 0]

    def _without_fixed_terms(self, series: Floats) -> Floats:
        return series - series @ self.basis @ self.basis.T


@dataclass(frozen=True)
class FittedAutoregression(Fitted):
    model: Autoregression
    polynomial: Floats  # 1, -ar_1, -ar_2 ..
    start: Floats  # the values before the first fitted one, as many as the largest lag
    drift: Floats  # what the fixed terms add at each time
    spread: float  # the residuals' standard deviation

    def simulate(self, noise: Noise, size: int) -> Floats:
        from scipy.signal import lfilter, lfiltic

        shocks = noise.draw_with_spread(size, self.spread)
        state = np.tile(lfiltic([1], self.polynomial, self.start[::-1]), (size, 1))
        series = shocks + self.drift
        if self.model.lags:
            series = lfilter([1], self.polynomial, series, zi=state)[0]
        return np.hstack([np.tile(self.start, (size, 1)), series])


@dataclass(frozen=True)
class StateSpace(Model):
    """Any other ARIMA or SARIMAX result, which statsmodels itself simulates and refits."""

    is_quick = False

    results: Any
    dropped: int  # start-up residuals
    coefficients: int

    @property
    def fitdf(self) -> int:
        return self.coefficients

    def describe(self) -> str:
        return type(self.results.model).__name__

    def seconds(self, n: int) -> float:
        return 0.03 + 1e-6 * n * len(self.results.params) * (100 + self.results.model.k_states**2)

    def fit(self, series: Floats) -> Fits:
        residuals = np.full_like(series[:, self.dropped :], np.nan)
        for row, values in enumerate(series):
            with warnings.catch_warnings(), suppress(np.linalg.LinAlgError):
                warnings.simplefilter("ignore")
                residuals[row] = self._residuals(values)[self.dropped :]
        return Fits(residuals, np.isfinite(residuals).all(axis=1), lambda row: None)

    def _residuals(self, series: Floats) -> Floats:
        model = self.results.model
        wraps_sarimax = type(model).__name__ == "ARIMA"
        exog = model._input_exog if wraps_sarimax else model.data.orig_exog
        twin = model.clone(series, exog=None if exog is None else np.asarray(exog))
        quiet = {} if wraps_sarimax else {"disp": False}
        params = twin.fit(np.asarray(self.results.params), return_params=True, **quiet)
        return np.asarray(twin.filter(params, cov_type="none").resid)


@dataclass(frozen=True)
class FittedStateSpace(Fitted):
    model: StateSpace

    def simulate(self, noise: Noise, size: int) -> Floats:
        return np.array([self._one_series(noise) for _ in range(size)])

    def _one_series(self, noise: Noise) -> Floats:
        results, dropped = self.model.results, self.model.dropped
        spread = float(np.sqrt(results.filter_results.state_cov[0, 0, -1]))
        # Each shock moves the next state, so the residuals' own shocks start one step early.
        draws = noise.draw_with_spread(2 + dropped // noise.n, spread).ravel()
        shocks = np.append(draws[-(noise.n + dropped) :][1:], 0)
        series = results.simulate(
            len(shocks),
            measurement_shocks=np.zeros(len(shocks)),
            state_shocks=shocks,
            initial_state=results.smoothed_state[:, 0],
        )
        return np.asarray(series)
