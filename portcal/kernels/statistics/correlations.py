"""Autocorrelations and partial autocorrelations of eight series at once."""

import math

from portcal.arrays import Floats, Integers
from portcal.kernels.runtime.jit import inlined, inner
from portcal.kernels.runtime.lanes import Vector, fma, load, log, maximum, splat, store
from portcal.kernels.statistics import fourier
from portcal.kernels.statistics.fourier import transformed_sums

PADDING = 4  # the loops below take four lags at a time, and overrun their arrays by less


def choose_method(n: int, max_lag: int) -> tuple[int, Integers, Floats]:
    """The rows that a series needs, and its Fourier plan, which is empty for direct sums.

    The two round differently, so the choice is a fixed rule and never a timing.
    """
    radices = fourier.choose_radices((n + max_lag + 1) // 2)
    if fourier.cost(radices) < (max_lag + PADDING) * (n - max_lag // 2):
        return 2 * math.prod(radices), *fourier.plan(radices)
    return n + PADDING, *fourier.plan(())


def choose_wrapped(n: int, max_lag: int) -> tuple[int, Integers, Floats]:
    """The same, but the transform may be so short that it wraps round: see `wrapped_sums`."""

    def cost(radices: tuple[int, ...]) -> int:  # measured, in vector multiply-adds
        size = math.prod(radices)
        direct = max(0, n - max(size, 2 * size - max_lag))
        return 6 * size * (2 * len(radices) - 1) + direct * (direct + 16) // 2

    shortest = (n + PADDING + 1) // 2
    radices = min([*fourier.candidates(shortest), *fourier.candidates(2 * shortest)], key=cost)
    if cost(radices) < (max_lag + PADDING) * (n - max_lag // 2):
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
def direct_sums(x: Floats, n: int, first: int, last: int, sums: Floats) -> None:
    """Write the sums of products of a zero-padded series at lags `first` .. `last`, from row 0."""
    for k in range(first, last + 1, 4):
        s0 = s1 = s2 = s3 = splat(0.0)
        y0, y1, y2 = load(x, k), load(x, k + 1), load(x, k + 2)
        for t in range(n - k):
            now, y3 = load(x, t), load(x, t + k + 3)
            s0, s1, s2, s3 = fma(now, y0, s0), fma(now, y1, s1), fma(now, y2, s2), fma(now, y3, s3)
            y0, y1, y2 = y1, y2, y3
        store(sums, k - first, s0)
        store(sums, k - first + 1, s1)
        store(sums, k - first + 2, s2)
        store(sums, k - first + 3, s3)


@inner
def wrapped_sums(
    x: Floats, n: int, m: int, passes: Integers, twiddles: Floats, late: Floats
) -> None:
    """Replace a zero-padded series of 2M rows by M times its sums at lags 0 .. m.

    If 2M < n + m, the transform gives the sum at lag k less that at lag 2M - k. Such late lags have
    few terms, so to sum them directly, into `late`, costs less than a longer transform.
    """
    size = len(x) // 2
    first = max(size, 2 * size - m)
    direct_sums(x, n, first, n - 1, late)
    transformed_sums(x, passes, twiddles)
    for lag in range(first, n):
        total = load(late, lag - first) * size
        store(x, 2 * size - lag, load(x, 2 * size - lag) + total)
        store(x, lag, total)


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
