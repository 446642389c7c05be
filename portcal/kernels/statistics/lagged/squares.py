"""The twin of `Squares`."""

import math

from portcal.arrays import Floats
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import inlined, inner
from portcal.kernels.runtime.lanes import fma, load, maximum, select, splat, store
from portcal.kernels.statistics.lagged.driver import Kernel, driver
from portcal.kernels.statistics.lagged.sums import own_sums
from portcal.kernels.statistics.lagged.work import Work, gain


@inlined
def _square(y: Floats, n: int) -> None:
    reach = splat(0.0)
    for t in range(n):
        reach = maximum(abs(load(y, t)), reach)
    scale = select(reach < math.inf, 1.0 / reach, math.nan)
    for t in range(n):
        store(y, t, (load(y, t) * scale) * (load(y, t) * scale))


@inner
def _li_mak(work: Work) -> None:
    keep_small()
    m, b = work.m, work.fitdf
    own_sums(work.y[0], work.n, work.season, m, work.products[0], work.plan)
    share = 1.0 / load(work.observed, 0)
    total = total_of_totals = splat(0.0)
    for k in range(m):
        value = weighted = splat(math.nan)
        if k >= b:
            product = load(work.products, k)
            value = total = fma(product * product, gain(work, k) * share, total)
            total_of_totals += total
            weighted = fma(b, total, total_of_totals) / (k + 1)
        store(work.values, k, value)
        store(work.values, m + k, weighted)


KERNEL = Kernel(driver(_li_mak, _square), ("li_mak", "weighted_li_mak"), lambda *sizes: 0)
