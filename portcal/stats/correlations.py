"""Sample autocorrelations and partial autocorrelations along the last axis."""

import numpy as np
from numpy.typing import ArrayLike

from portcal.arrays import Floats

_MOST_DIRECT_LAGS = 64


def autocorrelations(series: ArrayLike, max_lag: int) -> Floats:
    """r_1 .. r_max_lag of the demeaned series, over its full sum of squares, as in R."""
    x = np.asarray(series, dtype=np.float64)
    x = x - x.mean(axis=-1, keepdims=True)
    n = x.shape[-1]
    if max_lag <= _MOST_DIRECT_LAGS:
        sums = np.stack([np.vecdot(x[..., k:], x[..., : n - k]) for k in range(max_lag + 1)], -1)
    else:
        from scipy import fft  # slow to import, and few lags do not need it

        size = fft.next_fast_len(n + max_lag, real=True)
        spectrum = fft.rfft(x, size)
        sums = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., : max_lag + 1]
    return sums[..., 1:] / sums[..., :1]


def partial_autocorrelations(r: Floats) -> Floats:
    """pi_1 .. pi_m from r_1 .. r_m, by the Durbin-Levinson recursion."""
    partial = np.empty_like(r)
    ar = np.zeros_like(r)
    variance = np.ones(r.shape[:-1])
    for k in range(r.shape[-1]):
        reversed_ar = ar[..., :k][..., ::-1]
        pi = (r[..., k] - np.vecdot(reversed_ar, r[..., :k])) / variance
        ar[..., :k] -= pi[..., None] * reversed_ar
        ar[..., k] = partial[..., k] = pi
        variance = variance * (1 - pi**2)
    return partial
