"""Noise under the null hypothesis, like the residuals of one fit."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from portcal.arrays import Flags, Floats


@dataclass(frozen=True)
class Noise(ABC):
    """`residuals` has the shape (n,), with NaN in any gaps, or (K, n).

    Replicates are drawn one after another, so that their number at a time does not matter.
    """

    residuals: Floats
    rng: np.random.Generator

    @property
    def n(self) -> int:
        return self.residuals.shape[-1]

    @cached_property
    def gaps(self) -> Flags | None:
        missing = np.isnan(self.residuals)
        return missing if missing.any() else None

    @cached_property
    def observed(self) -> Floats:
        """The residuals without their gaps."""
        return self.residuals if self.gaps is None else self.residuals[~self.gaps]

    def draw(self, size: int) -> Floats:
        """Shape (size, *residuals.shape), with the residuals' scale, and NaN in their gaps."""
        return self._placed(self._observed_draws(size))

    def draw_in_units(self, size: int) -> Floats:
        """The same with the residuals' mean and variance exactly."""
        return self.in_units(self.draw(size))

    def in_units(self, series: Floats) -> Floats:
        """Given its mean and variance, a Gaussian series has the law of any other so rescaled."""
        centred = series - np.nanmean(series, axis=-1, keepdims=True)
        scaled = centred / np.nanstd(centred, axis=-1, keepdims=True)
        return scaled * self.observed.std(-1, keepdims=True) + self.observed.mean(-1, keepdims=True)

    def shocks(self, size: int) -> Floats:
        """The same with a shock in each gap too, to drive a model through it."""
        shocks = self.draw(size)
        if self.gaps is not None:
            shocks[:, self.gaps] = self._unobserved_draws(size, int(self.gaps.sum()))
        return shocks

    def draw_with_spread(self, size: int, spread: float) -> Floats:
        """`shocks` of one series, with this standard deviation."""
        return self.shocks(size) * (spread / self.observed.std())

    @abstractmethod
    def _observed_draws(self, size: int) -> Floats:
        """Shape (size, *observed.shape), about 0."""

    def _unobserved_draws(self, size: int, count: int) -> Floats:
        return self.rng.choice(self.observed - self.observed.mean(), (size, count))

    def _placed(self, draws: Floats) -> Floats:
        if self.gaps is None:
            return draws
        placed = np.full((len(draws), self.n), np.nan)
        placed[:, ~self.gaps] = draws
        return placed


class GaussianNoise(Noise):
    """Independent in time. A model may draw from `rng` itself, to start stationary."""

    def _observed_draws(self, size: int) -> Floats:
        draws = self.rng.standard_normal((size, *self.observed.shape))
        if self.residuals.ndim == 1:
            return np.multiply(draws, self.observed.std(), out=draws)
        return np.linalg.cholesky(np.atleast_2d(np.cov(self.residuals, bias=True))) @ draws

    def _unobserved_draws(self, size: int, count: int) -> Floats:
        return self.rng.standard_normal((size, count)) * self.observed.std()


class ShuffledNoise(Noise):
    """The residuals in a random order. The components of a time point stay together."""

    def draw_in_units(self, size: int) -> Floats:
        return self._placed(self._shuffles(self.observed, size))

    def _observed_draws(self, size: int) -> Floats:
        return self._shuffles(self.observed - self.observed.mean(axis=-1, keepdims=True), size)

    def _shuffles(self, values: Floats, size: int) -> Floats:
        if values.ndim == 1:
            copies = np.tile(values, (size, 1))
            return self.rng.permuted(copies, axis=1, out=copies)
        times = self.rng.permuted(np.tile(np.arange(self.n), (size, 1)), axis=1)
        return np.ascontiguousarray(values[:, times].swapaxes(0, 1))


class SignedNoise(Noise):
    """The residuals in their places, with a random sign at each time."""

    def _observed_draws(self, size: int) -> Floats:
        coins = self.rng.random((size, self.observed.shape[-1])) - 0.5
        if self.residuals.ndim == 1:
            return np.copysign(self._deviations, coins)
        return self._deviations * np.copysign(1.0, coins)[:, None]

    @cached_property
    def _deviations(self) -> Floats:
        """From the mean of the middle half; for several series, from their plain mean.

        Signs are random about the centre of symmetry, which the plain mean misses when tails are
        heavy: with it, the size on t(3) noise at n = 30 falls to 0.043. But only the plain mean
        follows a linear map of several series.
        """
        values, n = self.observed, self.observed.shape[-1]
        if values.ndim > 1:
            return values - values.mean(axis=-1, keepdims=True)
        return values - np.sort(values)[n // 4 : n - n // 4].mean()
