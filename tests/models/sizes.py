"""The size of a refitted p-value, from a few replicates of each of many series."""

import numpy as np

from portcal.models.noise import GaussianNoise
from portcal.stats.portmanteau import Reading, statistics

REPLICATES = 19  # a statistic beyond them all has the p-value 0.05


def size(model, series, lag, test="ljung_box", noise=GaussianNoise):
    """The share rejected at 5%, and its standard error."""
    rng, fits = np.random.default_rng(0), model.fit(series)
    reading = Reading(dimension=series.shape[1] if series.ndim == 3 else None)
    rejected = []
    for row in np.flatnonzero(fits.ok):
        fitted, residuals = fits.fitted(row), fits.residuals[row]
        others = fitted.refit(fitted.simulate(noise(residuals, rng), REPLICATES))
        values = statistics(np.r_[residuals[None], others], [test], [lag], 0, reading).ravel()
        rejected.append(values.argmax() == 0)
    assert len(rejected) > 0.99 * len(series)
    return np.mean(rejected), np.sqrt(0.05 * 0.95 / len(rejected))
