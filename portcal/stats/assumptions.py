"""Quick checks of what the classical p-values assume. Series are centred, along the last axis."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from portcal.arrays import Flags, Floats

_LARGEST_SIZE = 4.0  # mean deviations; so that one outlier is not a burst of volatility
_STANDS_OUT = 0.1  # standard deviations from the median
_MOST_EVENTS, _FEW_MEETINGS = 0.2, 25
_LONGEST_ORDER = 13
_FITTED_VALUES = 20_000


def sizes(centred: Floats) -> Floats:
    """Absolute values, in units of their mean."""
    absolute = np.abs(centred)
    absolute /= absolute.mean(axis=-1, keepdims=True)
    return absolute


def unequal_stretches(size: Floats, length: int) -> Floats:
    """Levene's p-value that consecutive stretches of this length have one spread."""
    count = size.shape[-1] // length
    clipped = np.minimum(size[:, : count * length], _LARGEST_SIZE)
    clipped -= clipped.mean(axis=-1, keepdims=True)
    sums = clipped.reshape(len(size), count, length) @ np.ones(length)
    between, total = np.vecdot(sums, sums) / length, np.vecdot(clipped, clipped)
    share = between / np.maximum(total, 1e-12)  # two values in equal numbers have one size
    return special.betainc(count * (length - 1) / 2, (count - 1) / 2, np.maximum(1 - share, 0))


def geary_ratio(size: Floats) -> Floats:
    """The mean deviation over the standard deviation: 0.8 if Gaussian, less if tails are heavy."""
    return np.sqrt(size.shape[-1] / np.vecdot(size, size))


def heavy_tails(ratio: Floats, n: int) -> Floats:
    """The p-value of Geary's ratio, from a gamma law with the simulated moments of ratio^-2."""
    mean, spread, skewness = np.pi / 2 * (1 - 0.3 / n), 0.836 / np.sqrt(n), 4.35 / np.sqrt(n)
    shape = 4 / skewness**2
    score = (ratio**-2 - mean) / spread
    return special.gammaincc(shape, np.maximum(shape + score * np.sqrt(shape), 0))


def has_rare_events(series: Floats) -> Flags:
    """Whether so few values stand out that two seldom meet at any lag. NaN marks a gap."""
    has_gaps = np.isnan(series).any()
    median, spread = (np.nanmedian, np.nanstd) if has_gaps else (np.median, np.std)
    distance = np.abs(series - median(series, axis=-1, keepdims=True))
    events = (distance > _STANDS_OUT * spread(series, axis=-1, keepdims=True)).sum(axis=-1)
    n = series.shape[-1] - np.isnan(series).sum(axis=-1)
    return (events <= _MOST_EVENTS * n) & (events**2 < _FEW_MEETINGS * n)


def prewhitened(centred: Floats) -> Floats:
    """The residuals of a long autoregression. Autocorrelated values have correlated sizes too."""
    order = min(_LONGEST_ORDER, centred.shape[-1] // 10)
    residuals = np.empty((len(centred), centred.shape[-1] - order))
    for series, out in zip(centred, residuals, strict=True):
        windows = sliding_window_view(series, order + 1)[:_FITTED_VALUES]
        windows = windows - windows.mean(axis=0)
        weights = np.linalg.lstsq(windows[:, :-1], windows[:, -1])[0]
        out[:] = np.correlate(series, np.append(-weights, 1))
    return residuals - residuals.mean(axis=-1, keepdims=True)
