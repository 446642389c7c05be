"""The exact Gaussian likelihood of a regression with seasonal ARIMA errors, by its definition.

It factors the whole covariance matrix, which takes n^3 steps and shares no recursion with the
kernels that it checks.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular, toeplitz
from scipy.signal import lfilter

from portcal.arrays import Flags, Floats
from portcal.stats.arma.orders import Orders


@dataclass(frozen=True)
class Likelihood:
    """At given ARMA coefficients, with the best regression coefficients and variance.

    `residuals` are the one-step forecast errors, each scaled to the variance of the noise. They
    are NaN in gaps and in the start-up: the observations that differencing uses up.
    """

    loglik: float
    residuals: Floats
    regression: Floats
    variance: float


def exact_likelihood(
    y: Floats,
    orders: Orders,
    coefficients: Sequence[float] | Floats,
    regressors: Floats | None = None,
) -> Likelihood:
    """The likelihood of the observed values of `y`, given those of the start-up.

    NaN marks a gap. `regressors` has shape (n, columns), and a mean is a column of ones.
    """
    n = len(y)
    times, contrasts = _contrasts(~np.isnan(y), orders)
    # y is a path that differencing removes, plus the running sums of a stationary series.
    weights = contrasts @ orders.integrate(np.eye(n)).T
    stationary = toeplitz(autocovariances(*orders.polynomials(coefficients), n))
    factor = np.linalg.cholesky(weights @ stationary @ weights.T)
    columns = np.column_stack([y] if regressors is None else [y, regressors])
    white = solve_triangular(factor, contrasts @ np.nan_to_num(columns), lower=True)
    regression = np.linalg.lstsq(white[:, 1:], white[:, 0])[0]
    residuals = np.full(n, np.nan)
    residuals[times] = white[:, 0] - white[:, 1:] @ regression
    variance = float(np.mean(residuals[times] ** 2))
    loglik = -len(times) / 2 * np.log(2 * np.pi * np.e * variance) - np.log(np.diag(factor)).sum()
    return Likelihood(float(loglik), residuals, regression, variance)


def autocovariances(ar: Floats, ma: Floats, count: int) -> Floats:
    """At lags 0 .. count - 1, of ar(B) y = ma(B) e with unit noise. Both polynomials start at 1."""
    size = max(len(ar), len(ma), count)
    response = lfilter(ma, ar, np.eye(1, len(ma))[0])
    # Multiply the model by y_(t-k), and take expectations.
    right = np.pad(np.correlate(ma, response, "full")[len(ma) - 1 :], (0, size - len(ma)))
    left, k = np.zeros((size, size)), np.arange(size)
    for lag, term in enumerate(ar):
        left[k, abs(k - lag)] += term
    return np.linalg.solve(left, right)[:count].astype(float)


def _contrasts(observed: Flags, orders: Orders) -> tuple[list[int], Floats]:
    """The times after the start-up, and rows that take from each what the start-up predicts."""
    n = len(observed)
    paths = orders.integrate(np.eye(orders.start_up, n)).T
    start: list[int] = []
    times: list[int] = []
    for t in np.flatnonzero(observed).tolist():
        is_new = len(start) < orders.start_up
        is_new = is_new and np.linalg.matrix_rank(paths[[*start, t]], rtol=1e-10) > len(start)
        (start if is_new else times).append(t)
    contrasts = np.eye(n)[times]
    if start:
        contrasts[:, start] = -np.linalg.lstsq(paths[start].T, paths[times].T)[0].T
    return times, contrasts
