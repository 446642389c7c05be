"""Refits by statsmodels itself, for an ARIMA model that is not stationary or is past the limits."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.models.model import Fits, Fitted, Model
from portcal.models.noise import Noise


@dataclass(frozen=True)
class StateSpace(Model):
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
        return Fits(residuals, np.isfinite(residuals.sum(axis=1)), lambda row: None)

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

    @cached_property
    def _smoothed(self) -> Any:
        """A result of low_memory or of `filter` has no smoothed state."""
        results = self.model.results
        return results.model.smooth(np.asarray(results.params), cov_type="none")

    def _one_series(self, noise: Noise) -> Floats:
        results, dropped = self._smoothed, self.model.dropped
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
