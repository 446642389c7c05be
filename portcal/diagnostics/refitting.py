"""Models that are simulated and fitted again for each replicate (Lin and McLeod 2006)."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portcal.arrays import Floats
from portcal.diagnostics.resampling import Noise
from portcal.errors import InputError
from portcal.stats.processes import Process

_SETTLED = 1e-6
_LONGEST_START = 500  # even with a unit MA root, forecast variances are then near their limit


@dataclass(frozen=True)
class Arma:
    """An ARMA model, refitted by the compiled exact likelihood.

    `standardized` tells whether residuals are scaled to equal variance, as in R, or are the raw
    forecast errors of statsmodels, whose first few vary more.
    """

    ar: tuple[float, ...]
    ma: tuple[float, ...]
    standardized: bool = True
    mean: bool = True

    def seconds(self, n: int) -> float:
        p, q = len(self.ar), len(self.ma)
        per_value = {(1, 0): 20, (0, 1): 150}.get((p, q), 250 * (p + q) ** 3 if q else 150 * p)
        return 1e-9 * n * per_value

    def replicate(self, noise: Noise, size: int) -> Floats:
        from portcal.kernels.arma.fit import fit_arma

        fit = fit_arma(self._simulate(noise, size), len(self.ar), len(self.ma), mean=self.mean)
        residuals = fit.residuals[fit.ok]
        if not self.standardized and len(residuals):
            residuals *= forecast_spreads(fit.ar[fit.ok], fit.ma[fit.ok], noise.n)
        return residuals

    def _simulate(self, noise: Noise, size: int) -> Floats:
        if noise.method == "monte_carlo":
            from portcal.kernels.noise.series import draw

            return draw(Process(self.ar, self.ma), noise.rng, noise.n, size)
        from scipy.signal import lfilter

        if not self.standardized:
            spreads = forecast_spreads(np.array([self.ar]), np.array([self.ma]), noise.n)[0]
            noise = replace(noise, residuals=noise.residuals / spreads)
        shocks = noise.draw(2 * size).reshape(size, -1)  # the first half is a burn-in
        return lfilter([1, *self.ma], [1, *np.negative(self.ar)], shocks)[:, noise.n :]


def is_stationary(ar: tuple[float, ...]) -> bool:
    with suppress(InputError):
        return bool(Process(ar))
    return False


def fit_order(series: Floats, p: int, q: int) -> tuple[NDArray[np.bool_], Floats, list[Arma]]:
    """Which rows could be fitted, and their residuals and models."""
    from portcal.kernels.arma.fit import fit_arma

    fit = fit_arma(series, p, q)
    models = [
        Arma(tuple(ar), tuple(ma)) for ar, ma in zip(fit.ar.tolist(), fit.ma.tolist(), strict=True)
    ]
    ok = np.array([good and is_stationary(m.ar) for good, m in zip(fit.ok, models, strict=True)])
    return ok, fit.residuals[ok], [models[row] for row in np.flatnonzero(ok)]


def forecast_spreads(ar: Floats, ma: Floats, n: int) -> Floats:
    """Standard deviations of one-step forecast errors over that of the noise; shape (size, n).

    This is the variance half of the Kalman filter, from the stationary state.
    """
    (size, p), q = ar.shape, ma.shape[1]
    r = max(p, q + 1)
    transition = np.tile(np.eye(r, k=1), (size, 1, 1))
    transition[:, :p, 0] = ar
    loading = np.zeros((size, r, 1))
    loading[:, 0], loading[:, 1 : q + 1, 0] = 1, ma
    shock = loading @ loading.mT
    state, power = shock, transition
    while np.abs(power).max() > _SETTLED:  # each doubling adds as many terms of the stationary sum
        state, power = state + power @ state @ power.mT, power @ power
    variances = np.ones((size, n))
    active = np.arange(size)
    for t in range(min(n, _LONGEST_START)):
        variances[active, t] = np.maximum(state[:, 0, 0], 1)
        keep = variances[active, t] > 1 + _SETTLED
        if not keep.all():
            active, state, transition, shock = (a[keep] for a in (active, state, transition, shock))
            if not active.size:
                break
        state = state - state[:, :, :1] * state[:, :1, :] / state[:, :1, :1]
        state = transition @ state @ transition.mT + shock
    return np.sqrt(variances)


@dataclass(frozen=True)
class Autoregression:
    """A regression on its own past and on fixed terms, refitted by least squares."""

    lags: tuple[int, ...]
    polynomial: Floats  # 1, -ar_1, -ar_2 ..
    start: Floats  # the values before the first fitted one, as many as the largest lag
    drift: Floats  # what the fixed terms add at each time
    basis: Floats  # orthonormal columns that span the fixed terms
    spread: float  # the residuals' standard deviation

    def seconds(self, n: int) -> float:
        return 1e-9 * n * (30 + (15 + len(self.lags) + self.basis.shape[1]) * len(self.lags))

    def replicate(self, noise: Noise, size: int) -> Floats:
        from scipy.signal import lfilter, lfiltic

        shocks = noise.draw_with_spread(size, self.spread)
        state = np.tile(lfiltic([1], self.polynomial, self.start[::-1]), (size, 1))
        series = shocks + self.drift
        if self.lags:
            series = lfilter([1], self.polynomial, series, zi=state)[0]
        series = np.hstack([np.tile(self.start, (size, 1)), series])
        parts = max(1, len(self.lags))  # so that the regressors take no more memory than the series
        pairs = zip(np.array_split(series, parts), np.array_split(shocks, parts), strict=True)
        residuals = np.concatenate([self._regress(*pair) for pair in pairs])
        return residuals[np.isfinite(residuals).all(axis=1)]

    def _regress(self, series: Floats, shocks: Floats) -> Floats:
        # The series differs from its shocks by regressors alone, so both leave the same residuals.
        residuals = self._without_fixed_terms(shocks)
        if not self.lags:
            return residuals
        first = len(self.start)
        past = np.stack([series[:, first - lag : -lag] for lag in self.lags], axis=1)
        directions = np.linalg.qr(self._without_fixed_terms(past).mT)[0]
        return residuals - (directions @ (residuals[:, None] @ directions).mT)[..., 0]

    def _without_fixed_terms(self, series: Floats) -> Floats:
        return series - series @ self.basis @ self.basis.T


@dataclass(frozen=True)
class StateSpace:
    """Any other ARIMA or SARIMAX result, which statsmodels itself simulates and refits."""

    results: Any
    dropped: int  # start-up residuals

    def seconds(self, n: int) -> float:
        return 0.03 + 1e-6 * n * len(self.results.params) * (100 + self.results.model.k_states**2)

    def replicate(self, noise: Noise, size: int) -> Floats:
        spread = float(np.sqrt(self.results.filter_results.state_cov[0, 0, -1]))
        rows = []
        for _ in range(size):
            # Each shock moves the next state, so the residuals' own shocks start one step early.
            draws = noise.draw_with_spread(2 + self.dropped // noise.n, spread).ravel()
            shocks = np.append(draws[-(noise.n + self.dropped) :][1:], 0)
            with warnings.catch_warnings(), suppress(np.linalg.LinAlgError):
                warnings.simplefilter("ignore")
                rows.append(self._refit(shocks)[self.dropped :])
        residuals = np.array(rows).reshape(-1, noise.n)
        return residuals[np.isfinite(residuals).all(axis=1)]

    def _refit(self, shocks: Floats) -> Floats:
        results, model = self.results, self.results.model
        series = results.simulate(
            len(shocks),
            measurement_shocks=np.zeros(len(shocks)),
            state_shocks=shocks,
            initial_state=results.smoothed_state[:, 0],
        )
        wraps_sarimax = type(model).__name__ == "ARIMA"
        exog = model._input_exog if wraps_sarimax else model.data.orig_exog
        twin = model.clone(np.asarray(series), exog=None if exog is None else np.asarray(exog))
        quiet = {} if wraps_sarimax else {"disp": False}
        params = twin.fit(np.asarray(results.params), return_params=True, **quiet)
        return np.asarray(twin.filter(params, cov_type="none").resid)
