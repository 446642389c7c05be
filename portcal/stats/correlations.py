"""Sample autocorrelations and partial autocorrelations along the last axis."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from portcal.arrays import Flags, Floats, Integers

_MOST_DIRECT_LAGS = 64
COLLINEAR = 1e-14  # a share of variance left unexplained that may be rounding alone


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


def lagged_sums(now: Floats, before: Floats, lags: Integers) -> Floats:
    """sum_t now_t before_(t-k) for each lag k below n, along a new last axis."""
    n = now.shape[-1]
    return np.stack([np.vecdot(now[..., k:], before[..., : n - k]) for k in lags], axis=-1)


def standardised(series: Floats, seen: Flags | None = None) -> Floats:
    """With mean 0 and variance 1 where `seen`, and 0 elsewhere. A constant series is NaN."""
    count: Any = series.shape[-1]
    with np.errstate(invalid="ignore", divide="ignore"):
        # Less one of its own values first, so that a large offset costs no digits.
        if seen is None:
            y = series - series[..., :1]
        else:
            origin = np.take_along_axis(series, seen.argmax(axis=-1, keepdims=True), axis=-1)
            y, count = np.where(seen, series - origin, 0), seen.sum(axis=-1, keepdims=True)
        y /= np.maximum(y.max(axis=-1, keepdims=True), -y.min(axis=-1, keepdims=True))
        y -= y.sum(axis=-1, keepdims=True) / count * (1 if seen is None else seen)
        y *= np.sqrt(count / np.vecdot(y, y)[..., None])
    return y


def whitened(series: Floats, seen: Flags | None = None) -> Floats:
    """Components (..., K, n), standardised and made uncorrelated by Gram-Schmidt.

    They are NaN from the first that is constant, or a linear function of those before it.
    """
    y = standardised(series, seen)
    total = np.vecdot(y[..., :1, :], y[..., :1, :])[..., None]
    for i in range(1, y.shape[-2]):
        done, rest = y[..., i - 1 : i, :], y[..., i:, :]
        rest -= np.vecdot(rest, done)[..., None] / total * done
        left = np.vecdot(rest[..., :1, :], rest[..., :1, :])[..., None] / total
        rest[..., :1, :] /= np.sqrt(np.where(left > COLLINEAR, left, np.nan))
    return y


def log_unexplained(g: Floats) -> Floats:
    """log det of the error covariance of autoregressions of orders 1 .. m, by Whittle's recursion.

    `g` holds G_1 .. G_m of whitened series, with the shape (size, m, K, K). The running total is
    log det of their block Toeplitz matrix. It is NaN from the order at which that is singular.
    """
    size, m, k, _ = g.shape
    identity = np.broadcast_to(np.eye(k), (size, 1, k, k))
    # The covariances of the forward and the backward errors with the series' past.
    forward, backward, error = g, np.concatenate([identity, g[:, :-1]], axis=1), identity
    logs, is_sound = np.zeros((size, m + 1)), np.asarray(np.isfinite(g).all(axis=(1, 2, 3)))
    for order in range(1, m + 1):
        keep = is_sound[:, None, None, None]
        forward, backward = np.where(keep, forward, 0), np.where(keep, backward, identity)
        error, shared = np.where(keep, error, identity), forward[:, :1]
        ahead = np.linalg.solve(backward[:, :1].mT, shared.mT).mT
        behind = np.linalg.solve(error.mT, shared).mT
        forward, backward = forward - ahead @ backward, backward - behind @ forward
        forward, backward, error = forward[:, 1:], backward[:, :-1], error - ahead @ shared.mT
        variances = np.linalg.eigvalsh(error[:, 0])
        is_sound &= variances[:, 0] > COLLINEAR
        logs[:, order] = np.log(np.where(is_sound[:, None], variances, np.nan)).sum(axis=-1)
    return logs[:, 1:]
