"""Autocorrelations and partial autocorrelations of eight series at once."""

import math

from portcal.arrays import Floats, Integers
from portcal.kernels.runtime.jit import inlined, inner
from portcal.kernels.runtime.lanes import Vector, fma, load, log, maximum, splat, store
from portcal.kernels.statistics import fourier

PADDING = 4  # the loops below take four lags at a time, and overrun their arrays by less


def choose_method(n: int, max_lag: int) -> tuple[int, Integers, Floats]:
    """The rows that a series needs, and its Fourier plan, which is empty for direct sums.

    The two round differently, so the choice is a fixed rule and never a timing.
    """
    radices = fourier.choose_radices((n + max_lag + 1) // 2)
    if fourier.cost(radices) < (max_lag + PADDING) * (n - max_lag // 2):
        return 2 * math.prod(radices), *fourier.plan(radices)
    return n + PADDING, *fourier.plan(())


@inner
def standardise(x: Floats, n: int) -> None:
    """Demean and pad with zeros. Neither a large offset nor an extreme scale costs accuracy."""
    origin, total, reach = load(x, 0), splat(0.0), splat(0.0)
    for t in range(n):
        shifted = load(x, t) - origin
        total += shifted
        reach = maximum(abs(shifted), reach)
    mean, scale = total / n, 1.0 / reach
    for t in range(n):
        store(x, t, (load(x, t) - origin - mean) * scale)
    for t in range(n, len(x)):
        store(x, t, 0.0)


@inner
def direct_sums(x: Floats, n: int, m: int, sums: Floats) -> None:
    """Write the sums of products of a zero-padded series at lags 0 .. m."""
    for k in range(0, m + 1, 4):
        s0 = s1 = s2 = s3 = splat(0.0)
        y0, y1, y2 = load(x, k), load(x, k + 1), load(x, k + 2)
        for t in range(n - k):
            now, y3 = load(x, t), load(x, t + k + 3)
            s0, s1, s2, s3 = fma(now, y0, s0), fma(now, y1, s1), fma(now, y2, s2), fma(now, y3, s3)
            y0, y1, y2 = y1, y2, y3
        store(sums, k, s0)
        store(sums, k + 1, s1)
        store(sums, k + 2, s2)
        store(sums, k + 3, s3)


@inner
def partial_autocorrelations(sums: Floats, m: int, pi: Floats, backward: Floats) -> None:
    """Write pi_1 .. pi_m to rows 1 .. m, from any multiple of r_0 .. r_m, by Schur's recursion.

    It gives Durbin-Levinson's values without inner products, so four orders share one sweep of
    memory. Rows of `pi` not yet final, and `backward`, hold the covariances of the series with
    its forward and backward prediction errors.
    """
    for k in range(m + 1):
        store(pi, k, load(sums, k))
        store(backward, k, load(sums, k))
    for k in range(1, m + 1, 4):
        for order in range(k, min(k + 4, m + 1)):
            p = load(pi, order) / load(backward, 0)
            for i in range(order, k + 4):
                f, b = _reflect(load(pi, i), load(backward, i - order), p)
                store(pi, i, f)
                store(backward, i - order, b)
            store(pi, order, p)
        p0, p1, p2, p3 = load(pi, k), load(pi, k + 1), load(pi, k + 2), load(pi, k + 3)
        b1, b2, b3 = load(backward, 3), load(backward, 2), load(backward, 1)
        for i in range(k + 4, m + 1):
            f, next_b1 = _reflect(load(pi, i), load(backward, i - k), p0)
            f, next_b2 = _reflect(f, b1, p1)
            f, next_b3 = _reflect(f, b2, p2)
            f, done = _reflect(f, b3, p3)
            store(pi, i, f)
            store(backward, i - k - 3, done)
            b1, b2, b3 = next_b1, next_b2, next_b3


@inlined
def _reflect(forward: Vector, backward: Vector, p: Vector) -> tuple[Vector, Vector]:
    return fma(-p, backward, forward), fma(-p, forward, backward)


@inlined
def log_one_minus(x: Vector) -> Vector:
    """The second term restores what rounding 1 - x loses of a small x."""
    rest = 1.0 - x
    return log(rest) + ((1.0 - rest) - x)
