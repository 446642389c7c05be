"""The twins of `Autocorrelations` with gaps or seasons, and of several series."""

import math
from collections.abc import Sequence

from portcal.arrays import Floats
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import inlined, inner
from portcal.kernels.runtime.lanes import Vector, fma, load, log, select, splat, store
from portcal.kernels.statistics.correlations import PADDING, log_one_minus, partial_autocorrelations
from portcal.kernels.statistics.lagged.driver import Kernel, driver
from portcal.kernels.statistics.lagged.sums import AT_ONCE
from portcal.kernels.statistics.lagged.work import Work, cross_products, full_pairs, gain
from portcal.stats.correlations import COLLINEAR

_BASES = (
    *("box_pierce", "ljung_box", "mahdi_mcleod"),
    *("weighted_ljung_box", "monti", "weighted_monti"),
)
_DETERMINANT, _PARTIAL = 0b000100, 0b110100  # as bits of `Work.wanted`


@inner
def _one_series(work: Work) -> None:
    keep_small()
    m, rows, n = work.m, work.m + PADDING, load(work.observed, 0)
    cross_products(work)
    pi, backward, sums = work.scratch, work.scratch[rows:], work.scratch[2 * rows :]
    if work.wanted & _PARTIAL:
        store(sums, 0, n)
        for k in range(m):
            store(sums, k + 1, load(work.products, k))
        partial_autocorrelations(sums, m, pi, backward)
    partial = weighted = weighted_partial = splat(0.0)
    for k in range(m):
        square = load(pi, k + 1) * load(pi, k + 1)
        partial = fma(n * (n + 2.0) / full_pairs(work, k) * gain(work, k), square, partial)
        weighted_partial += partial
        store(work.values, 4 * m + k, partial)
        store(work.values, 5 * m + k, weighted_partial / (k + 1))
        if work.wanted & _DETERMINANT:
            store(work.values, 2 * m + k, log_one_minus(square))
    _totals(work)
    for k in range(m):
        weighted += load(work.values, m + k)
        store(work.values, 3 * m + k, weighted / (k + 1))


@inner
def _several(work: Work) -> None:
    keep_small()
    cross_products(work)
    if work.wanted & _DETERMINANT:
        n, logs = load(work.observed, 0), work.values[2 * work.m :]
        _whittle(work.products, n, work.components, work.m, work.scratch, logs)
    _totals(work)


@inlined
def _totals(work: Work) -> None:
    """The first three bases. The third's rows hold what each lag adds to the log determinant."""
    m, n = work.m, load(work.observed, 0)
    plain = corrected = logs = total_logs = splat(0.0)
    for k in range(m):
        squares, weight = splat(0.0), gain(work, k)
        for pair in range(len(work.products)):
            entry = load(work.products, pair * (m + AT_ONCE) + k)
            squares = fma(entry, entry, squares)
        term = squares * weight / n
        plain, corrected = plain + term, fma(term, (n + 2.0) / full_pairs(work, k), corrected)
        store(work.values, k, plain)
        store(work.values, m + k, corrected)
        if work.wanted & _DETERMINANT:
            logs = fma(load(work.values, 2 * m + k), weight, logs)
            total_logs += logs
            store(work.values, 2 * m + k, total_logs * n * (-3 / (2 * k + 3)))


@inner
def _whittle(products: Floats, n: Vector, k: int, m: int, memory: Floats, logs: Floats) -> None:
    """The steps of `log_unexplained`. Names are the first rows of K by K matrices in `memory`."""
    keep_small()
    size, share, before = k * k, 1.0 / n, splat(0.0)
    error, ahead, behind, spare, factors = 0 * k, size, 2 * size, 3 * size, 4 * size
    forward, backward = 5 * size, (5 + m) * size
    for entry in range(size):
        one = 1.0 if entry % (k + 1) == 0 else 0.0
        store(memory, error + entry, one)
        store(memory, backward + entry, one)
        for lag in range(m):
            g = load(products, entry * (m + AT_ONCE) + lag) * share
            store(memory, forward + lag * size + entry, g)
            store(memory, backward + (lag + 1) * size + entry, g)
    for order in range(m + 1):
        shared = forward + order * size
        for i in range(k if order < m else 0):
            for j in range(k):
                store(memory, ahead + i * k + j, load(memory, shared + i * k + j))
                store(memory, behind + j * k + i, load(memory, shared + i * k + j))
                store(memory, spare + j * k + i, load(memory, shared + i * k + j))
        now = _divide(memory, behind, error, factors, k)
        if order:
            store(logs, order - 1, now - before)
        if order == m:
            break
        before = now
        _divide(memory, ahead, backward, factors, k)
        _subtract(memory, error, ahead, spare, k)
        for lag in range(m - order):
            for entry in range(size):
                store(memory, spare + entry, load(memory, shared + lag * size + entry))
            _subtract(memory, shared + lag * size, ahead, backward + lag * size, k)
            _subtract(memory, backward + lag * size, behind, spare, k)


@inner
def _subtract(memory: Floats, target: int, a: int, b: int, k: int) -> None:
    """target -= a b."""
    keep_small()
    for i in range(k):
        for j in range(k):
            rest = load(memory, target + i * k + j)
            for c in range(k):
                rest = fma(-load(memory, a + i * k + c), load(memory, b + c * k + j), rest)
            store(memory, target + i * k + j, rest)


@inner
def _divide(memory: Floats, a: int, covariance: int, copy: int, k: int) -> Vector:
    """a /= covariance on the right, by Gauss-Jordan on columns. Returns its log determinant."""
    keep_small()
    for entry in range(k * k):
        store(memory, copy + entry, load(memory, covariance + entry))
    logs = splat(0.0)
    for p in range(k):
        pivot = load(memory, copy + p * k + p)
        pivot = select(pivot > COLLINEAR, pivot, math.nan)
        logs, inverse = logs + log(pivot), 1.0 / pivot
        for i in range(p + 1, 2 * k):  # the rows of the copy below the pivot, then those of a
            row = copy + i * k if i < k else a + (i - k) * k
            factor = load(memory, row + p) * inverse
            for j in range(k):
                rest = fma(-factor, load(memory, copy + p * k + j), load(memory, row + j))
                store(memory, row + j, rest)
            store(memory, row + p, factor)
    return logs


def _matrices(n: int, m: int, components: int, bases: Sequence[str]) -> int:
    return (2 * m + 6) * components**2 if "mahdi_mcleod" in bases else 0


ONE_SERIES = Kernel(driver(_one_series), _BASES, lambda n, m, components, bases: 3 * (m + PADDING))
SEVERAL = Kernel(driver(_several), _BASES[:3], _matrices)
