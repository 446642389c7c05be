"""The variance of a GARCH or GJR model, its likelihood and its simulation.

A point holds the mean's coefficients, after omega and the shares. Each share takes its part of the
persistence that the shares before it leave, so that plain bounds keep the sum at most 1.
"""

import math
from typing import NamedTuple

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.kernels.runtime.jit import compiled, inner
from portcal.kernels.runtime.lanes import LANES, Vector, fma, load, log, select, splat, store
from portcal.kernels.scoring import cross_products


class Form(NamedTuple):
    """The shares are those of the squares, of the squares of falls, and of the variances."""

    squares: int
    falls: int  # the first lags, at which rises and falls have separate weights
    variances: int
    lags: Integers  # of the mean; their coefficients precede those of `terms`
    terms: Floats  # (time, column): the mean's fixed regressors
    df: float  # of a Student's t likelihood; 0 for a Gaussian one


@inner
def _set_weights(form: Form, points: Floats, weights: Floats) -> None:
    """Those of the squares of rises, of the squares of falls, and of the variances, by lag."""
    p, left = form.squares, splat(1.0)
    for share in range(p + form.falls + form.variances):
        part = left * load(points, 1 + share)
        left -= part
        if share >= p + form.falls:
            store(weights, share + p - form.falls, part)
        elif share < form.falls or share >= p:  # half of the shocks have each sign
            store(weights, share, 2.0 * part)
        else:
            store(weights, share, part)
            store(weights, p + share, part)


@inner
def _run(
    form: Form, y: Floats, start: float, points: Floats, weights: Floats, out: Floats
) -> Vector:
    """The loss at eight points. `out` gets the errors, and after them the variances."""
    p, q, n, df = form.squares, form.variances, len(form.terms), form.df
    first, omega, past = 1 + p + form.falls + q, load(points, 0), len(y) - n
    _set_weights(form, points, weights)
    total, scales, tails = splat(0.0), splat(1.0), splat(1.0)
    for t in range(n):
        error, variance = splat(y[past + t]), omega
        for j, lag in enumerate(form.lags):
            error = fma(load(points, first + j), -y[past + t - lag], error)
        for j in range(form.terms.shape[1]):
            error = fma(load(points, first + len(form.lags) + j), -form.terms[t, j], error)
        for j in range(p):
            rise, fall = load(weights, j), load(weights, p + j)
            if j < t:
                shock = load(out, t - 1 - j)
                variance = fma(select(shock < 0.0, fall, rise), shock * shock, variance)
            else:
                variance = fma(rise + fall, start / 2, variance)
        for j in range(q):
            earlier = load(out, n + t - 1 - j) if j < t else splat(start)
            variance = fma(load(weights, 2 * p + j), earlier, variance)
        store(out, t, error)
        store(out, n + t, variance)
        square, scales = error * error / variance, scales * variance
        if df:
            tails *= fma(square, 1 / (df - 2), 1.0)
        else:
            total += square
        if t % 16 == 15 or t == n - 1:  # one logarithm serves a run of factors
            total += log(scales) + (df + 1) * log(tails) if df else log(scales)
            scales = tails = splat(1.0)
    return total / 2


@inner
def _as_scores(df: float, terms: Floats) -> None:
    """Turn errors and variances into the terms that `cross_products` takes."""
    n = len(terms) // 2
    # The roots of the information on the mean, in standard deviations, and on the log variance.
    location = math.sqrt((df + 1) * df / ((df + 3) * (df - 2))) if df else 1.0
    scale = math.sqrt(df / (df + 3) / 2 if df else 0.5)
    for t in range(n):
        error, variance = terms[t, 0], terms[n + t, 0]
        precision = 1 / math.sqrt(variance)
        z = error * precision
        pull = z * (df + 1) / (df - 2 + z * z) if df else z
        store(terms, t, (load(terms, t) - error) * (location * precision))
        store(terms, n + t, (load(terms, n + t) - variance) * (scale * precision * precision))
        terms[t, 0], terms[n + t, 0] = pull * (1 / location), (1 - pull * z) * (0.5 / scale)


@compiled
def evaluate(
    form: Form,
    series: Floats,
    starts: Floats,
    rows: Integers,
    trials: Floats,
    losses: Floats,
    products: Floats,
) -> None:
    """As `scoring.Evaluate`. `starts` stand for the squares and variances before each series."""
    terms = np.empty((trials.shape[1], 2 * len(form.terms), LANES))
    weights = np.empty((2 * form.squares + form.variances, LANES))
    for slot, row in enumerate(rows):
        for block in range(len(terms)):
            points = trials[slot, block]
            store(losses, slot, _run(form, series[row], starts[row], points, weights, terms[block]))
            if len(products):
                _as_scores(form.df, terms[block])
        if len(products):
            cross_products(terms, products[slot])


@compiled
def standardise(
    form: Form, series: Floats, starts: Floats, points: Floats
) -> tuple[Floats, Floats]:
    """The standardised residuals at each row's point, and its weights."""
    n, count = len(form.terms), 2 * form.squares + form.variances
    residuals, found = np.empty((len(series), n)), np.empty((len(series), count))
    point, weights = np.empty((points.shape[1], LANES)), np.empty((count, LANES))
    terms = np.empty((2 * n, LANES))
    for row in range(len(series)):
        for j in range(len(point)):
            store(point, j, points[row, j])
        _run(form, series[row], starts[row], point, weights, terms)
        for t in range(n):
            residuals[row, t] = terms[t, 0] / math.sqrt(terms[n + t, 0])
        for j in range(count):
            found[row, j] = weights[j, 0]
    return residuals, found


@compiled
def errors_of(
    noise: Floats, omega: float, alpha: Floats, gamma: Floats, beta: Floats, start: float
) -> Floats:
    """The errors that have this standardised noise. `gamma` is as long as `alpha`."""
    errors, variances = np.empty(noise.shape), np.empty(noise.shape[1])
    for row in range(len(noise)):
        for t in range(noise.shape[1]):
            variance = omega
            for j in range(len(alpha)):
                if j < t:
                    shock = errors[row, t - 1 - j]
                    variance += (alpha[j] + gamma[j] * (shock < 0)) * (shock * shock)
                else:
                    variance += (alpha[j] + gamma[j] / 2) * start
            for j in range(len(beta)):
                variance += beta[j] * (variances[t - 1 - j] if j < t else start)
            variances[t], errors[row, t] = variance, noise[row, t] * math.sqrt(variance)
    return errors
