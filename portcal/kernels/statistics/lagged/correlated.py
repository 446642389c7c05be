"""The twin of `Correlated`. R is factored as L D L', a row for each lag."""

import math

from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import inlined, inner
from portcal.kernels.runtime.lanes import Vector, fma, load, select, splat, sqrt, store
from portcal.kernels.statistics.lagged.driver import Kernel, driver
from portcal.kernels.statistics.lagged.sums import AT_ONCE, dot, lagged_sums
from portcal.kernels.statistics.lagged.work import Work
from portcal.stats.portmanteau.robust import NEGLIGIBLE, SIGNIFICANT, SINGULAR


@inner
def _correlated(work: Work) -> None:
    keep_small()
    y, late, n, s, m = work.y[0], work.spare, work.n, work.season, work.m
    memory, rows = work.scratch, m + AT_ONCE
    shared, noise, others = memory, memory[rows:], memory[2 * rows :]
    inverses, reduced, squares = memory[3 * rows :], memory[4 * rows :], memory[5 * rows :]
    lower, least = squares[n:], NEGLIGIBLE * load(work.observed, 0)
    for t in range(n):
        store(squares, t, load(y, t) * load(y, t))
        store(late, t, 0.0)
    total = splat(0.0)
    for row in range(m):
        lag, start = (row + 1) * s, row * (row - 1) // 2
        for t in range(lag - s, lag):
            store(late, t, 0.0)
        for t in range(lag, n):
            store(late, t, load(squares, t) * load(y, t - lag))
        lagged_sums(late, y, n, s, row, shared)
        for t in range(lag, n):
            store(late, t, load(late, t) * load(late, t))
        lagged_sums(late, squares, n, s, row, noise)
        for t in range(lag, n):
            store(late, t, load(squares, t))
        lagged_sums(late, squares, n, s, row, others)

        own = _root(dot(squares, lag, squares, 0, n - lag), least)
        t_k, pivot = dot(y, lag, y, 0, n - lag) / own, splat(1.0)
        for j in range(row):
            both = load(shared, j)
            is_kept = both * both > SIGNIFICANT**2 * load(noise, j)
            entry = select(is_kept, both / (own * _root(load(others, j), least)), 0.0)
            entry -= dot(shared, 0, lower, j * (j - 1) // 2, j)
            store(shared, j, entry)
            factor = entry * load(inverses, j)
            store(lower, start + j, factor)
            pivot, t_k = fma(-factor, entry, pivot), fma(-factor, load(reduced, j), t_k)
        inverse = select(abs(pivot) <= SINGULAR, 0.0, 1.0 / pivot)
        store(inverses, row, inverse)
        store(reduced, row, t_k)
        total = fma(t_k * t_k, inverse, total)
        store(work.values, row, total)


@inlined
def _root(variance: Vector, least: Vector) -> Vector:
    return select(variance <= least, math.inf, sqrt(variance))


KERNEL = Kernel(
    driver(_correlated),
    ("dalla_giraitis_phillips",),
    lambda n, m, components, bases: 5 * (m + AT_ONCE) + n + m * m // 2,
)
