"""P-values from replicates: Gaussian noise, permutations or random signs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from portcal.arrays import Floats
from portcal.diagnostics.values import transformed
from portcal.stats import portmanteau as definition

_VALUES_IN_BATCH = 250_000
_WORTH_COMPILING = 1.5  # seconds; below this NumPy is done before Numba has loaded
# A rearrangement that ties with the data, such as its reversal, must count however it rounds.
_TIE = 1e-9


@dataclass(frozen=True)
class Noise:
    """Noise under the null hypothesis, like one series of residuals."""

    method: str
    residuals: Floats
    rng: np.random.Generator

    @property
    def n(self) -> int:
        return len(self.residuals)

    def draw(self, size: int) -> Floats:
        """Shape (size, n). Gaussian noise has variance 1; the others keep the residuals' scale."""
        if self.method == "monte_carlo":
            return self.rng.standard_normal((size, self.n))
        if self.method == "wild":
            return np.copysign(self._deviations, self.rng.random((size, self.n)) - 0.5)
        copies = np.tile(self.residuals - self.residuals.mean(), (size, 1))
        return self.rng.permuted(copies, axis=1, out=copies)

    @cached_property
    def _deviations(self) -> Floats:
        """From the mean of the middle half.

        Signs are random about the centre of symmetry, which the plain mean misses when tails are
        heavy: with it, the size on t(3) noise at n = 30 falls to 0.043.
        """
        quarter = self.n // 4
        return self.residuals - np.sort(self.residuals)[quarter : self.n - quarter].mean()

    def draw_with_spread(self, size: int, spread: float) -> Floats:
        """The same with this standard deviation."""
        own = 1.0 if self.method == "monte_carlo" else self.residuals.std()
        return self.draw(size) * (spread / own)


class Refitter(Protocol):
    """A fitted model that can be simulated and fitted again."""

    def seconds(self, n: int) -> float:
        """A rough cost of one replicate."""

    def replicate(self, noise: Noise, size: int) -> Floats:
        """The residuals of `size` series driven by `noise`, less those whose fit failed."""


def new_noise(method: str, residuals: Floats, seed: int) -> Noise:
    """Every series starts the stream anew, so its p-value does not depend on its neighbours."""
    rng = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed)))
    return Noise(method, residuals, rng)


def seconds_per_replicate(n: int, bases: Sequence[str], max_lag: int) -> float:
    """A rough cost. It is a formula, not a timing, so that choices based on it are repeatable."""
    recursion = max_lag**2 if definition.PARTIAL_BASES.intersection(bases) else 0
    return 1e-9 * (n * (20 + 0.3 * min(max_lag, 200)) + recursion)


@dataclass(frozen=True)
class Simulation:
    """How replicates become statistics."""

    bases: Sequence[str]
    lags: Sequence[int]
    transform: str | None
    centre: bool  # before the transform
    replicates: int
    seconds: float  # for all series together

    def pvalues(
        self, observed: Floats, noise: Noise, model: Refitter | None = None
    ) -> tuple[Floats, int]:
        """(1 + count) / (B + 1) for `observed`, of shape (series, base, lag), and B."""
        thresholds = (observed * (1 - _TIE) - _TIE**2).reshape(len(observed), -1)
        counts, done = np.zeros(thresholds.shape), 0
        statistics = self._statistics()
        batch = max(8, _VALUES_IN_BATCH // max(noise.n, thresholds.shape[1]))
        for first in range(0, self.replicates, batch):
            size = min(batch, self.replicates - first)
            series = model.replicate(noise, size) if model else noise.draw(size)
            if len(series):
                if self.transform and self.centre:
                    series = series - series.mean(axis=1, keepdims=True)
                with np.errstate(invalid="ignore"):
                    values = statistics(transformed(series, self.transform))
                counts += _at_least(values.reshape(len(series), -1), thresholds)
                done += len(series)
        pvalues = (1 + counts) / (done + 1) if done else counts * np.nan
        return pvalues.reshape(observed.shape), done

    def _statistics(self) -> Callable[[Floats], Floats]:
        if self.seconds < _WORTH_COMPILING:
            return lambda series: definition.base_statistics(series, self.bases, self.lags)
        from portcal.kernels.statistics.portmanteau import base_statistics

        lags, order = np.unique(self.lags, return_inverse=True)
        return lambda series: base_statistics(series, self.bases, lags)[..., order]


def _at_least(values: Floats, thresholds: Floats) -> Floats:
    """For each threshold, how many values of its column reach it.

    A constant replicate has the statistic NaN. It counts, which errs toward a larger p-value.
    """
    if len(thresholds) == 1:
        return len(values) - (values < thresholds).sum(axis=0, keepdims=True)
    columns = zip(np.sort(values.T), thresholds.T, strict=True)
    return len(values) - np.array([np.searchsorted(*column) for column in columns]).T
