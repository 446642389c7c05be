"""Sums of lagged products of eight zero-padded series at once."""

from portcal.arrays import Floats, Integers
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import inlined, inner
from portcal.kernels.runtime.lanes import Vector, fma, load, splat, store
from portcal.kernels.statistics.correlations import wrapped_sums

AT_ONCE = 5  # lags in a sweep: their sums fill ten of AVX2's sixteen registers

Plan = tuple[Integers, Floats, Floats]  # a transform's passes, twiddles and buffer


@inlined
def dot(a: Floats, a_start: int, b: Floats, b_start: int, count: int) -> Vector:
    total = splat(0.0)
    for t in range(count):
        total = fma(load(a, a_start + t), load(b, b_start + t), total)
    return total


@inner
def lagged_sums(now: Floats, past: Floats, n: int, s: int, m: int, out: Floats) -> None:
    """Write sum_t now_t past_(t-ks) for k = 1 .. m, and overrun `out` by up to four rows."""
    keep_small()
    for k in range(0, m, AT_ONCE):
        s0 = s1 = s2 = s3 = s4 = splat(0.0)
        lag = start = (k + 1) * s
        while s == 1 and start < n - 1:  # two times at once share their loads
            x, z = load(past, start - lag), load(past, start - lag + 1)
            s0 = fma(z, load(now, start + 1), fma(x, load(now, start), s0))
            s1 = fma(z, load(now, start + 2), fma(x, load(now, start + 1), s1))
            s2 = fma(z, load(now, start + 3), fma(x, load(now, start + 2), s2))
            s3 = fma(z, load(now, start + 4), fma(x, load(now, start + 3), s3))
            s4 = fma(z, load(now, start + 5), fma(x, load(now, start + 4), s4))
            start += 2
        for t in range(start, n):
            x = load(past, t - lag)
            s0, s1 = fma(x, load(now, t), s0), fma(x, load(now, t + s), s1)
            s2, s3 = fma(x, load(now, t + 2 * s), s2), fma(x, load(now, t + 3 * s), s3)
            s4 = fma(x, load(now, t + 4 * s), s4)
        store(out, k, s0)
        store(out, k + 1, s1)
        store(out, k + 2, s2)
        store(out, k + 3, s3)
        store(out, k + 4, s4)


@inner
def own_sums(x: Floats, n: int, s: int, m: int, out: Floats, plan: Plan | None) -> Vector:
    """`lagged_sums` of x with itself. Returns what their rounding errors are proportional to.

    That is the sum at lag 0 after a transform. Direct sums err in proportion to themselves: 0.
    """
    keep_small()
    if plan is None:
        lagged_sums(x, x, n, s, m, out)
        return splat(0.0)
    else:
        passes, twiddles, buffer = plan
        for t in range(n):
            store(buffer, t, load(x, t))
        for t in range(n, len(buffer)):
            store(buffer, t, 0.0)
        wrapped_sums(buffer, n, m, passes, twiddles, out)
        scale = 2 / len(buffer)
        for k in range(m):
            store(out, k, load(buffer, k + 1) * scale)
        return load(buffer, 0) * scale
