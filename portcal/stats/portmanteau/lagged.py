"""Series as a `Reading` sees them: whitened, with zeros in their gaps, at the lags that count."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.errors import InputError
from portcal.stats.correlations import lagged_sums, whitened
from portcal.stats.portmanteau.base import Reading


@dataclass(frozen=True)
class Lagged:
    """A time is missing when any of its components is."""

    y: Floats  # (size, component, time)
    lags: Integers
    n: Floats  # (size, 1): the times observed
    pairs: Floats  # (size, lag): the complete ones

    @classmethod
    def of(cls, series: Floats, reading: Reading, m: int) -> "Lagged":
        x, lags = as_components(series, reading), reading.season * np.arange(1, m + 1)
        if not reading.gaps:
            n = np.full((len(x), 1), float(x.shape[-1]))
            return cls(whitened(x), lags, n, n - lags)
        seen = ~np.isnan(x).any(axis=1, keepdims=True)
        ones = np.squeeze(seen, 1).astype(float)
        y = whitened(x, np.broadcast_to(seen, x.shape))
        return cls(y, lags, ones.sum(axis=-1, keepdims=True), lagged_sums(ones, ones, lags))

    @cached_property
    def full_pairs(self) -> Floats:
        """The pairs that the observed values would make without gaps, or 1."""
        return np.maximum(self.n - self.lags, 1)

    @cached_property
    def gain(self) -> Floats:
        """Gives r_k^2 the mean that it has without gaps. A lag with no pair adds nothing."""
        return np.where(self.pairs > 0, self.full_pairs / np.maximum(self.pairs, 1), 0)

    def products(self) -> Floats:
        """sum_t y_t y'_(t-k), with the shape (size, lag, component, component)."""
        return np.moveaxis(lagged_sums(self.y[:, :, None], self.y[:, None], self.lags), -1, 1)


def as_components(series: Floats, reading: Reading) -> Floats:
    """With the shape (size, component, time)."""
    x, between = np.asarray(series, float), (reading.dimension,) * bool(reading.dimension)
    if x.ndim < 2 or x.shape[1:-1] != between:
        wanted = ", ".join(map(str, ("size", *between, "n")))
        raise InputError(f"The series have shape {x.shape}; give shape ({wanted}).")
    return x if between else x[:, None]


def lagged_seconds(reading: Reading, n: int, sums: float, compiled: bool) -> float:
    """The nominal cost of one series, with so many lagged sums for each pair of components."""
    passes = reading.components**2 * sums + reading.gaps * sums
    cleaning = reading.components * (reading.components + 1) / 2
    return 1e-9 * n * (0.06 * passes + 1.5 * cleaning if compiled else 0.3 * passes + 5 * cleaning)
