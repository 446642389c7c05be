"""ARMA(p, q), fitted by a global search of the exact likelihood."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.limits import LARGEST_ARMA_ORDER
from portcal.models.arima.roots import spare_roots_notes
from portcal.models.model import Fits, Fitted, Model
from portcal.models.noise import GaussianNoise, Noise
from portcal.stats.processes import Process
from portcal.wording import listed

_SETTLED = 1e-6
_LONGEST_START = 500  # even with a unit MA root, forecast variances are then near their limit


@dataclass(frozen=True)
class Arma(Model):
    """`standardized` residuals have equal variance, as in R.

    Otherwise they are the raw forecast errors of statsmodels, whose first few vary more.
    """

    is_invariant = True
    stops_early = False

    p: int
    q: int
    mean: bool = True
    standardized: bool = True

    def __post_init__(self) -> None:
        if min(self.p, self.q) < 0 or self.fitdf > LARGEST_ARMA_ORDER:
            raise InputError(
                f"{self.describe()} needs p, q >= 0 and p + q <= {LARGEST_ARMA_ORDER}. Use a lower "
                "order."
            )

    @property
    def fitdf(self) -> int:
        return self.p + self.q

    def describe(self) -> str:
        return f"ARMA({self.p}, {self.q})"

    def seconds(self, n: int) -> float:
        p, q = self.p, self.q
        per_value = {(1, 0): 20, (0, 1): 150}.get((p, q), 250 * (p + q) ** 3 if q else 150 * p)
        return 1e-9 * n * per_value

    def fit(self, series: Floats) -> Fits:
        from portcal.kernels.arma.fit import fit_arma

        fit = fit_arma(series, self.p, self.q, mean=self.mean)
        if not self.standardized and fit.ok.any():
            n = series.shape[1]
            fit.residuals[fit.ok] *= forecast_spreads(fit.ar[fit.ok], fit.ma[fit.ok], n)

        def fitted(row: int) -> FittedArma | None:
            ar, ma = tuple(fit.ar[row].tolist()), tuple(fit.ma[row].tolist())
            return FittedArma(self, ar, ma, series.shape[1]) if is_stationary(ar, ma) else None

        return Fits(fit.residuals, fit.ok, fitted)


@dataclass(frozen=True)
class FittedArma(Fitted):
    model: Arma
    ar: tuple[float, ...]
    ma: tuple[float, ...]
    n: int = 0  # values fitted, if known

    def parameters(self) -> dict[str, Any]:
        return {"ar": self.ar, "ma": self.ma}

    def describe(self) -> str:
        terms = ((name, terms) for name, terms in self.parameters().items() if terms)
        shown = [f"{name} = {listed([f'{c:.3f}' for c in cs])}" for name, cs in terms]
        return f"with a mean: {'; '.join(shown)}"

    def notes(self) -> list[str]:
        is_mixed = self.n and self.ar and self.ma
        return spare_roots_notes(np.array(self.ar), np.array(self.ma), self.n) if is_mixed else []

    def simulate(self, noise: Noise, size: int) -> Floats:
        if isinstance(noise, GaussianNoise):
            from portcal.kernels.noise.series import draw

            return draw(_process(self.ar, self.ma), noise.rng, noise.n, size)
        from scipy.signal import lfilter

        if not self.model.standardized:
            spreads = forecast_spreads(np.array([self.ar]), np.array([self.ma]), noise.n)[0]
            noise = replace(noise, residuals=noise.residuals / spreads)
        shocks = noise.draw(2 * size).reshape(size, -1)  # the first half is a burn-in
        return lfilter([1, *self.ma], [1, *np.negative(self.ar)], shocks)[:, noise.n :]


_process = lru_cache(maxsize=4096)(Process)  # checking one takes longer than a batch of draws


def is_stationary(ar: tuple[float, ...], ma: tuple[float, ...] = ()) -> bool:
    with suppress(InputError):
        return bool(_process(ar, ma))
    return False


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
