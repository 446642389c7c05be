"""The exact likelihood of one series at eight trial ARMA models, one in each lane.

Write y = theta(B) u with phi(B) u = e. Given q values before the sample, u follows from y by
recursion, and the Durbin-Levinson predictors of phi whiten u exactly. Those q values are unknown,
so each gets a dummy regressor, beside the constant for the mean: the likelihood is that of a
least-squares problem with q + 1 regressors. No autocovariance is formed, which keeps it accurate
near a unit root.

A *point* is p unbounded numbers that stand for the AR part's partial autocorrelations, followed by
the q MA coefficients.
"""

import math
from typing import NamedTuple

import numpy as np

from portcal.kernels.jit import inlined, inner
from portcal.kernels.lanes import Vector, aligned_zeros, fma, load, log, select, splat, sqrt, store
from portcal.stats.correlations import Floats

_TINY = 1e-100  # stands for 0, so that decaying terms never become subnormal, which is slow
_LEAST_PIVOT = 1e-11  # relative to its diagonal element; a smaller one is mostly rounding error
_LEAST_KEPT = 1e-15  # of 1 - partial^2


class Model(NamedTuple):
    """Working memory. With r = max(p, q) and c = q + 2 columns, the rows of vectors are:"""

    p: int
    q: int
    columns: Floats  # (q + n, c) numbers: the dummies, the constant and the series
    predictors: Floats  # (p + 1) r: the weights of the predictors of order 0 .. p
    precisions: Floats  # p + 1: the inverse standard deviations of their errors
    ma: Floats  # r
    history: Floats  # c (r + 1): each column's latest values of u
    errors: Floats  # c: each column's latest value of e
    products: Floats  # c c: the lower triangle of the errors' sums of products


def new_model(n: int, p: int, q: int) -> Model:
    r, c = max(p, q), q + 2
    columns = np.full((q + n, c), _TINY)
    columns[range(q), range(q)] = columns[q:, q] = 1.0
    rows = ((p + 1) * r, p + 1, r, c * (r + 1), c, c * c)
    return Model(p, q, columns, *(aligned_zeros(count) for count in rows))


@inner
def loss(model: Model, points: Floats) -> Vector:
    """log S + (log det R) / n at points (p + q, LANES); infinite where it cannot be computed.

    The MA part must be invertible or very nearly so.
    """
    q, c, products = model.q, model.q + 2, model.products
    determinant = _set_points(model, points)
    _clear(model)
    for t in range(len(model.columns)):
        _whiten(model, t)
        for i in range(c):
            error = load(model.errors, i)
            for j in range(i + 1):
                at = i * c + j
                store(products, at, fma(error, load(model.errors, j), load(products, at)))

    for i in range(c):  # Cholesky's elimination leaves the pivots on the diagonal
        least = _LEAST_PIVOT * load(products, i * c + i)
        for j in range(i + 1):
            value = load(products, i * c + j)
            for k in range(j):
                share = load(products, i * c + k) / load(products, k * c + k)
                value -= share * load(products, j * c + k)
            store(products, i * c + j, value)
        pivot = load(products, i * c + i)
        determinant = select(pivot > least, determinant * pivot if i < q else determinant, math.nan)
    total = log(load(products, c * c - 1)) + log(determinant) / (len(model.columns) - q)
    return select(abs(total) < math.inf, total, math.inf)


@inner
def write_fit(model: Model, residuals: Floats, estimates: Floats) -> None:
    """The residuals and (mean, *ar, *ma) at the first of the points last given to `loss`.

    The standardised innovations are the regression's recursive residuals: what is left of each
    row once it is rotated into the triangular factor of the rows before it.
    """
    p, q, c = model.p, model.q, model.q + 2
    factor, errors = model.products, model.errors
    mean = factor[c * c - 2, 0] / factor[q * c + q, 0]
    estimates[0] = mean
    for lag in range(p):
        estimates[1 + lag] = model.predictors[p * len(model.ma) + lag, 0]
    for lag in range(q):
        estimates[1 + p + lag] = model.ma[lag, 0]
    _clear(model)
    for t in range(len(model.columns)):
        _whiten(model, t)
        errors[q, 0] = errors[q + 1, 0] - mean * errors[q, 0]
        for i in range(q):
            old, new = max(factor[i * c + i, 0], _TINY), errors[i, 0]
            length = math.sqrt(old * old + new * new)
            cosine, sine = old / length, new / length
            for j in range(i, q + 1):
                old, new = factor[i * c + j, 0], errors[j, 0]
                factor[i * c + j, 0] = cosine * old + sine * new
                errors[j, 0] = cosine * new - sine * old
        if t >= q:
            residuals[t - q] = errors[q, 0]


@inner
def _set_points(model: Model, points: Floats) -> Vector:
    """Fill in the coefficients, and return the determinant of the covariance of u."""
    p, r, predictors = model.p, len(model.ma), model.predictors
    for lag in range(model.q):
        store(model.ma, lag, load(points, p + lag))
    for order in range(p):
        partial, kept = _partial(load(points, order))
        store(model.precisions, order, select(kept > _LEAST_KEPT, sqrt(kept), math.nan))
        old, new = order * r, (order + 1) * r
        for lag in range(order):
            mirror = load(predictors, old + order - 1 - lag)
            store(predictors, new + lag, load(predictors, old + lag) - partial * mirror)
        store(predictors, new + order, partial)
    precision = product = splat(1.0)
    store(model.precisions, p, precision)
    for order in range(p - 1, -1, -1):
        precision *= load(model.precisions, order)
        store(model.precisions, order, precision)

        product *= precision
    return 1.0 / (product * product)


@inlined
def _partial(x: Vector) -> tuple[Vector, Vector]:
    """k and 1 - k^2 for k = tanh(16 asinh(x / 16)): nearly tanh x, without the C library."""
    z = x / 16.0
    odds = z + sqrt(fma(z, z, 1.0))
    for _ in range(5):
        odds *= odds
    share = 1.0 / (odds + 1.0)
    return (odds - 1.0) * share, 4.0 * odds * share * share


@inner
def _clear(model: Model) -> None:
    for row in range(len(model.history)):
        store(model.history, row, 0.0)
    for row in range(len(model.products)):
        store(model.products, row, 0.0)


@inlined
def _whiten(model: Model, t: int) -> None:
    """Pass row t of every column through 1 / theta(B), and then through phi(B)."""
    r, order, history = len(model.ma), min(t, model.p), model.history
    for column in range(model.q + 2):
        u, forecast = splat(model.columns[t, column]), splat(0.0)
        latest = column * (r + 1)
        for lag in range(r - 1, -1, -1):
            past = load(history, latest + lag)
            u = fma(-load(model.ma, lag), past, u)
            forecast = fma(load(model.predictors, order * r + lag), past, forecast)
            store(history, latest + lag + 1, past)
        store(history, latest, u)
        store(model.errors, column, (u - forecast) * load(model.precisions, order))
