"""The memory of a lagged kernel, and what it knows of each lag."""

from typing import NamedTuple

import numpy as np

from portcal.arrays import Floats
from portcal.kernels.runtime.jit import inlined, inner
from portcal.kernels.runtime.lanes import (
    Vector,
    aligned_zeros,
    load,
    maximum,
    select,
    splat,
)
from portcal.kernels.statistics.correlations import choose_wrapped
from portcal.kernels.statistics.lagged.sums import AT_ONCE, Plan, lagged_sums, own_sums
from portcal.stats.portmanteau import Reading

_MOST_DIRECT_LAGS = 64  # below this, a transform would not repay its compilation


class Work(NamedTuple):
    """Arrays are of vectors. Those over time end in zeros; those over lags start at lag 1."""

    n: int
    m: int
    components: int
    season: int
    gaps: bool
    fitdf: int
    wanted: int  # a bit for each of the family's bases
    y: Floats  # (component, time)
    seen: Floats  # by time: 1 or 0
    spare: Floats  # by time
    observed: Floats  # one vector
    pairs: Floats  # by lag
    products: Floats  # (component * components + earlier component, lag)
    scratch: Floats
    values: Floats  # (base, lag), and then a NaN
    plan: Plan | None  # None compiles to a kernel without the transform


def new_work(
    reading: Reading, n: int, m: int, fitdf: int, wanted: list[bool], scratch: int
) -> Work:
    k, times = reading.components, n + AT_ONCE * reading.season
    plan = None
    if k == reading.season == 1 and m > _MOST_DIRECT_LAGS:
        rows, passes, twiddles = choose_wrapped(n, m)
        plan = (passes, twiddles, aligned_zeros(rows)) if len(passes) else None
    values = aligned_zeros(len(wanted) * m + 1)
    values[-1] = np.nan
    pairs = aligned_zeros(m + AT_ONCE)
    pairs[:m] = n - reading.season * np.arange(1, m + 1)[:, None]
    return Work(
        *(n, m, int(k), int(reading.season), bool(reading.gaps), fitdf),
        wanted=sum(is_wanted << base for base, is_wanted in enumerate(wanted)),
        y=aligned_zeros(k, times),
        seen=aligned_zeros(times),
        spare=aligned_zeros(times),
        observed=aligned_zeros(1),
        pairs=pairs,
        products=aligned_zeros(k * k, m + AT_ONCE),
        scratch=aligned_zeros(scratch),
        values=values,
        plan=plan,
    )


@inlined
def full_pairs(work: Work, k: int) -> Vector:
    """As `Lagged.full_pairs`, at the lag in row k."""
    return maximum(load(work.observed, 0) - (k + 1) * work.season, splat(1.0))


@inlined
def gain(work: Work, k: int) -> Vector:
    """As `Lagged.gain`."""
    pairs = load(work.pairs, k)
    return select(pairs > 0.0, full_pairs(work, k) / pairs, 0.0)


@inner
def cross_products(work: Work) -> None:
    """Fill `products`."""
    y, k, n, s, m = work.y, work.components, work.n, work.season, work.m
    if k == 1:
        own_sums(y[0], n, s, m, work.products[0], work.plan)
        return
    for i in range(k):
        for j in range(k):
            lagged_sums(y[i], y[j], n, s, m, work.products[i * k + j])
