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

from portcal.arrays import Floats
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import inlined, inner
from portcal.kernels.runtime.lanes import (
    LANES,
    Vector,
    aligned_zeros,
    count,
    fma,
    load,
    log,
    select,
    splat,
    sqrt,
    store,
)
from portcal.limits import LARGEST_ARMA_ORDER

_WIDTH = 6  # coefficients that `_six` holds in registers
assert LARGEST_ARMA_ORDER <= _WIDTH
_CHUNK = 64  # rows whitened at a time, so that they stay in the cache
_TINY = 1e-100  # stands for 0, so that decaying terms never become subnormal, which is slow
_NEGLIGIBLE = 1e-25
_LEAST_PIVOT = 1e-11  # relative to its diagonal element; a smaller one is mostly rounding error
_LEAST_KEPT = 1e-15  # of 1 - partial^2


class Model(NamedTuple):
    """Working memory. There are c = q + 2 columns, and coefficients are padded with zeros to 6."""

    p: int
    q: int
    has_mean: bool
    columns: Floats  # (c, q + n) numbers: the dummies, the constant and the series
    predictors: Floats  # (p + 1) 6 vectors: the weights of the predictors of order 0 .. p
    precisions: Floats  # p + 1 vectors: the inverse standard deviations of their errors
    ma: Floats  # 6 vectors
    history: Floats  # c 6 vectors: each column's latest values of u
    errors: Floats  # c _CHUNK vectors: each column's latest values of e
    products: Floats  # c c vectors: the lower triangle of the errors' sums of products


def new_model(n: int, p: int, q: int, has_mean: bool) -> Model:
    r, c = _WIDTH, q + 2
    columns = np.full((c, q + n), _TINY)
    columns[range(q), range(q)] = 1.0
    columns[q, q:] = has_mean
    rows = ((p + 1) * r, p + 1, r, c * r, c * _CHUNK, c * c)
    return Model(p, q, has_mean, columns, *map(aligned_zeros, rows))


@inner
def loss(model: Model, points: Floats) -> Vector:
    """log S + (log det R) / n at points (p + q, LANES); infinite where it cannot be computed.

    The MA part must be invertible or very nearly so.
    """
    keep_small()
    q, (c, length), products = model.q, model.columns.shape, model.products
    determinant = _set_points(model, points)
    _restart(model)
    if not model.has_mean:  # the constant's column is zero, and this holds its coefficient at zero
        store(products, q * c + q, 1.0)
    live = 0  # the first column that still matters
    for first in range(0, length, _CHUNK):
        rows = _whiten(model, first, live)
        for i in range(live, c):
            for j in range(live, i + 1):
                total = _dot(model.errors, i * _CHUNK, j * _CHUNK, rows)
                store(products, i * c + j, load(products, i * c + j) + total)
        while live < q and _has_died_away(model, live):
            live += 1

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
    total = log(load(products, c * c - 1)) + log(determinant) / (length - q)
    return select(abs(total) < math.inf, total, math.inf)


@inner
def write_fit(model: Model, residuals: Floats, estimates: Floats) -> None:
    """The residuals and (mean, *ar, *ma) at the first of the points last given to `loss`.

    The standardised innovations are the regression's recursive residuals: what is left of each
    row once it is rotated into the triangular factor of the rows before it.
    """
    keep_small()
    p, q, (c, length) = model.p, model.q, model.columns.shape
    factor, errors = model.products, model.errors
    mean = estimates[0] = factor[c * c - 2, 0] / factor[q * c + q, 0]
    for lag in range(p):
        estimates[1 + lag] = model.predictors[p * _WIDTH + lag, 0]
    for lag in range(q):
        estimates[1 + p + lag] = model.ma[lag, 0]
    _restart(model)
    for first in range(0, length, _CHUNK):
        for row in range(_whiten(model, first, 0)):
            centred = q * _CHUNK + row  # the series less its mean takes the constant's place
            errors[centred, 0] = errors[centred + _CHUNK, 0] - mean * errors[centred, 0]
            for i in range(q):
                old, new = max(factor[i * c + i, 0], _TINY), errors[i * _CHUNK + row, 0]
                norm = math.sqrt(old * old + new * new)
                cosine, sine = old / norm, new / norm
                for j in range(i, q + 1):
                    old, new = factor[i * c + j, 0], errors[j * _CHUNK + row, 0]
                    factor[i * c + j, 0] = cosine * old + sine * new
                    errors[j * _CHUNK + row, 0] = cosine * new - sine * old
            if first + row >= q:
                residuals[first + row - q] = errors[centred, 0]


@inner
def _set_points(model: Model, points: Floats) -> Vector:
    """Fill in the coefficients, and return the determinant of the covariance of u."""
    keep_small()
    p, r, predictors = model.p, _WIDTH, model.predictors
    for lag in range(model.q):
        store(model.ma, lag, load(points, p + lag))
    for order in range(p):
        partial, kept = to_partial(load(points, order))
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
def to_partial(x: Vector) -> tuple[Vector, Vector]:
    """k and 1 - k^2 for k = tanh(16 asinh(x / 16)): nearly tanh x, without the C library."""
    z = x / 16.0
    odds = z + sqrt(fma(z, z, 1.0))
    for _ in range(5):
        odds *= odds
    share = 1.0 / (odds + 1.0)
    return (odds - 1.0) * share, 4.0 * odds * share * share


@inner
def _restart(model: Model) -> None:
    keep_small()
    for row in range(len(model.history)):
        store(model.history, row, 0.0)
    for row in range(len(model.products)):
        store(model.products, row, 0.0)


@inner
def _has_died_away(model: Model, column: int) -> bool:
    keep_small()
    size = splat(0.0)
    for lag in range(_WIDTH):
        size += abs(load(model.history, column * _WIDTH + lag))
    return count(size < _NEGLIGIBLE) == LANES


@inner
def _whiten(model: Model, first: int, live: int) -> int:
    """Pass a chunk of the live columns through 1 / theta(B) and phi(B), and return its length."""
    keep_small()
    c, length = model.columns.shape
    rows, is_long = min(_CHUNK, length - first), max(model.p, model.q) > 2
    theta = _six(model.ma, 0)
    for column in range(live, c):
        past, x = _six(model.history, column), model.columns[column, first:]
        for row in range(rows):
            order = min(first + row, model.p)
            u = _subtract_past(splat(x[row]), theta, past, is_long)
            error = _subtract_past(u, _six(model.predictors, order), past, is_long)
            store(model.errors, column * _CHUNK + row, error * load(model.precisions, order))
            past = (u, past[0], past[1], past[2], past[3], past[4])
        for lag in range(_WIDTH):
            store(model.history, column * _WIDTH + lag, past[lag])
    return rows


@inlined
def _six(array: Floats, group: int) -> tuple[Vector, ...]:
    """A tuple, unlike an array, stays in registers."""
    at = 6 * group
    low = load(array, at), load(array, at + 1), load(array, at + 2)
    return low + (load(array, at + 3), load(array, at + 4), load(array, at + 5))  # noqa: RUF005


@inlined
def _subtract_past(
    x: Vector, weights: tuple[Vector, ...], past: tuple[Vector, ...], is_long: bool
) -> Vector:
    if is_long:
        x = fma(-weights[4], past[4], fma(-weights[5], past[5], x))
        x = fma(-weights[2], past[2], fma(-weights[3], past[3], x))
    return fma(-weights[0], past[0], fma(-weights[1], past[1], x))


@inlined
def _dot(array: Floats, one: int, other: int, rows: int) -> Vector:
    even = odd = splat(0.0)
    for row in range(0, rows - 1, 2):
        even = fma(load(array, one + row), load(array, other + row), even)
        odd = fma(load(array, one + row + 1), load(array, other + row + 1), odd)
    if rows % 2:
        even = fma(load(array, one + rows - 1), load(array, other + rows - 1), even)
    return even + odd
