"""Exact Gaussian maximum likelihood for ARMA models with a mean.

The mean and the variance have closed forms given the coefficients, so every search minimises
n log S + log det R over the coefficients alone. R is the covariance matrix of the series in units
of the noise's variance, and S is the sum of squared standardised innovations.

The searches use only correctly rounded operations: residuals are the same on every CPU.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.kernels.arma.first_order import fit_ar1, fit_ma1, ma1_grid
from portcal.kernels.arma.search import fit_any_order
from portcal.kernels.runtime.jit import compiled
from portcal.limits import LARGEST_ARMA_ORDER

_ROUNDING = 1e-30  # a variance below this, in units of the largest value squared, is rounding error


@dataclass(frozen=True)
class ArmaFit:
    """Fits of y_t - mean = ar_1 (y_(t-1) - mean) + .. + e_t + ma_1 e_(t-1) + .., one a row.

    Attributes
    ----------
    residuals
        The one-step forecast errors, each scaled to the variance of e_t, with shape (size, n).
    ok
        False where the fit failed, and then the row is NaN in every other array. A fit fails if
        the series is constant or not finite, or if its likelihood has no maximum in reach, as
        when the model reproduces the series exactly.
    ar, ma
        Shapes (size, p) and (size, q). No root of either polynomial is inside the unit circle.
    mean, variance, loglik
        The mean of y_t, the variance of e_t, and the log-likelihood at the estimates.
    """

    residuals: Floats
    ok: NDArray[np.bool_]
    ar: Floats
    ma: Floats
    mean: Floats
    variance: Floats
    loglik: Floats


def fit_arma(series: ArrayLike, p: int, q: int, *, mean: bool = True) -> ArmaFit:
    """Fit an ARMA(p, q) model with a mean to each row, by exact Gaussian maximum likelihood.

    Parameters
    ----------
    series
        Shape (size, n). Each row is fitted on its own.
    p, q
        The order, with p + q <= 6 and n >= p + q + 2.
    mean
        False fixes the mean at 0.
    """
    residuals = np.array(series, dtype=float, order="C")
    _check(residuals.shape, p, q)
    size, n = residuals.shape
    centre, scale = np.empty(size), np.empty(size)
    _standardise(residuals, bool(mean), centre, scale)

    # Each fitter turns a row into its residuals and fills in (loss, mean, *ar, *ma).
    estimates = np.full((size, 2 + p + q), np.nan)
    if (p, q) == (0, 0):
        estimates[:, 1] = residuals.mean(axis=1) if mean else 0.0
        residuals -= estimates[:, 1:]
    elif mean and (p, q) == (1, 0):
        fit_ar1(residuals, estimates)
    elif mean and (p, q) == (0, 1):
        fit_ma1(residuals, ma1_grid(n), estimates)
    else:
        fit_any_order(residuals, int(p), int(q), bool(mean), estimates)

    with np.errstate(all="ignore"):
        variance = np.einsum("it,it->i", residuals, residuals) / n
        if p + q == 0:
            estimates[:, 0] = n * np.log(n * variance)
        ok = np.isfinite(estimates).all(axis=1) & (variance > _ROUNDING)
        estimates[~ok] = scale[~ok] = np.nan
        residuals *= scale[:, None]
        return ArmaFit(
            residuals=residuals,
            ok=ok,
            ar=estimates[:, 2 : 2 + p],
            ma=estimates[:, 2 + p :],
            mean=(centre + estimates[:, 1]) * scale,
            variance=variance * scale * scale,
            loglik=-(estimates[:, 0] + n * math.log(2 * math.pi * math.e / n)) / 2
            - n * np.log(scale),
        )


def _check(shape: tuple[int, ...], p: int, q: int) -> None:
    whole = all(isinstance(order, int | np.integer) for order in (p, q))
    if not whole or min(p, q) < 0 or p + q > LARGEST_ARMA_ORDER:
        raise InputError(
            f"Cannot fit ARMA({p}, {q}). Use whole p, q >= 0 with p + q <= {LARGEST_ARMA_ORDER}."
        )
    if len(shape) != 2:
        raise InputError(f"The series have shape {shape}. Give an array of shape (size, n).")
    if shape[1] < p + q + 2:
        raise InputError(
            f"ARMA({p}, {q}) needs at least {p + q + 2} values, and the series has {shape[1]}. "
            "Use a smaller order."
        )


@compiled
def _standardise(series: Floats, has_mean: bool, centre: Floats, scale: Floats) -> None:
    """Replace each row by row / scale - centre. The scale is a power of two, so nothing rounds."""
    for i in range(len(series)):
        y, largest, total = series[i], 0.0, 0.0
        for t in range(len(y)):
            largest = max(largest, abs(y[t]))
        exponent = min(max(math.frexp(largest)[1], -1022), 1023)
        scale[i], shrink = math.ldexp(1.0, exponent), math.ldexp(1.0, -exponent)
        first = y[0] * shrink if has_mean else 0.0  # makes a constant series exactly zero
        for t in range(len(y)):
            y[t] = y[t] * shrink - first
            total += y[t]
        average = total / len(y) if has_mean else 0.0
        for t in range(len(y)):
            y[t] -= average
        centre[i] = first + average
