"""The twin of `SelfNormalised`."""

import math

from portcal.arrays import Floats
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import inlined, inner
from portcal.kernels.runtime.lanes import (
    Vector,
    count,
    fma,
    load,
    log,
    maximum,
    select,
    splat,
    sqrt,
    store,
)
from portcal.kernels.statistics.lagged.driver import Kernel, driver
from portcal.kernels.statistics.lagged.sums import AT_ONCE, Plan, dot, own_sums
from portcal.kernels.statistics.lagged.work import Work, cross_products, full_pairs
from portcal.stats.portmanteau.robust import LEAST_VARIANCE, NEGLIGIBLE, SWITCH

_BASES = ("robust_box_pierce", "debiased_box_pierce", "escanciano_lobato")
_PLAIN, _DEBIASED, _AUTOMATIC = range(3)
_DROWNED = 1e-5  # a transform leaves a sum so much smaller than lag 0's fewer than ten digits


@inner
def _robust(work: Work) -> None:
    keep_small()
    y, norms, variances, m = work.y, work.spare, work.scratch, work.m
    for t in range(work.n):
        store(norms, t, load(y, t) * load(y, t))
    for c in range(1, work.components):
        for t in range(work.n):
            x = load(y, c * len(norms) + t)
            store(norms, t, fma(x, x, load(norms, t)))
    cross_products(work)
    whole = own_sums(norms, work.n, work.season, m, variances, work.plan)
    _mend(y, norms, work.n, m, _DROWNED * whole, work.products, variances, work.plan)

    n, k2, stride = load(work.observed, 0), work.components**2, m + AT_ONCE
    for base in range(2):
        if not work.wanted & (1 << _DEBIASED if base else 1 << _PLAIN | 1 << _AUTOMATIC):
            continue
        total, share = splat(0.0), base / (n - 1.0)
        for k in range(m):
            bias, squares, diagonal = load(work.pairs, k) * share, splat(0.0), 0
            for pair in range(k2):
                entry = load(work.products, pair * stride + k)
                if pair == diagonal:
                    entry, diagonal = entry + bias, diagonal + work.components + 1
                squares = fma(entry, entry, squares)
            variance = load(variances, k)
            if base == _DEBIASED:
                variance = _steadied(variance, k2 * load(work.pairs, k), n)
            term = k2 * squares / select(variance <= NEGLIGIBLE * n, math.inf, variance)
            total += term
            store(work.values, base * m + k, total)
            if base == _PLAIN:
                store(work.values, _AUTOMATIC * m + k, term * full_pairs(work, k))
    if work.wanted & 1 << _AUTOMATIC:
        _choose_lags(work.values, _AUTOMATIC * m, m, n)


@inner
def _mend(
    y: Floats,
    norms: Floats,
    n: int,
    m: int,
    least: Vector,
    sums: Floats,
    variances: Floats,
    plan: Plan | None,
) -> None:
    """After a transform, take small variances and their sums directly."""
    if plan is not None:
        for k in range(m):
            small = load(variances, k) < least
            if count(small):
                store(sums, k, select(small, dot(y, k + 1, y, 0, n - k - 1), load(sums, k)))
                exact = dot(norms, k + 1, norms, 0, n - k - 1)
                store(variances, k, select(small, exact, load(variances, k)))


@inlined
def _steadied(variance: Vector, independent: Vector, n: Vector) -> Vector:
    floored = maximum(LEAST_VARIANCE * independent, variance)
    excess = (floored - independent) / maximum(NEGLIGIBLE * n, floored + independent)
    return floored * (1.0 + excess / (2.0 * sqrt(n)))


@inlined
def _choose_lags(values: Floats, first: int, m: int, n: Vector) -> None:
    """From n z_k to Escanciano and Lobato's statistic, in place."""
    log_n, share = log(n), 1.0 / n
    total = largest = splat(0.0)
    bayes = akaike = splat(math.nan)
    best_bayes = best_akaike = splat(-math.inf)
    for k in range(m):
        z = load(values, first + k) * share
        total, largest = total + z, maximum(z, largest)
        by_bayes, by_akaike = total - log_n * (k + 1), total - 2.0 * (k + 1)
        bayes = select(by_bayes > best_bayes, total, bayes)
        akaike = select(by_akaike > best_akaike, total, akaike)
        best_bayes, best_akaike = maximum(by_bayes, best_bayes), maximum(by_akaike, best_akaike)
        store(values, first + k, select(largest <= SWITCH * log_n, bayes, akaike))


KERNEL = Kernel(driver(_robust), _BASES, lambda n, m, components, bases: m + AT_ONCE)
