"""From a point of the search to the polynomials and autocovariances of eight models.

A polynomial is an array of vectors, from the constant term up, padded with zeros.
"""

import math

from portcal.arrays import Floats, Integers
from portcal.kernels.arma.likelihood import to_partial
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import inner, shared
from portcal.kernels.runtime.lanes import Vector, count, fma, load, select, splat, store

# Of an AR process, in units of its noise's. The filters' rounding errors grow in proportion.
_LARGEST_VARIANCE = 1e12


@inner
def expand(point: Floats, terms: Integers, factors: Floats) -> None:
    """Write the four polynomials into `factors`, where all other powers stay as they are.

    A row of `terms` gives a coordinate's polynomial, its power and sign there, and,
    if it stands for a partial autocorrelation, that one's order and the step between its lags.
    """
    keep_small()
    for i in range(len(terms)):
        factor, power, order, step = factors[terms[i, 0]], terms[i, 1], terms[i, 3], terms[i, 4]
        value = (to_partial(load(point, i))[0] if order else load(point, i)) * terms[i, 2]
        _reflect(factor, order, step, 1.0 + value, 1.0 - value)
        store(factor, power, value)


@shared
def convolve(a: Floats, b: Floats, out: Floats, offset: int, step: int) -> None:
    """out[i] = the sum of a[j] b[offset + i + step j]. It is quick where `a` is mostly zeros."""
    keep_small()
    for i in range(len(out)):
        store(out, i, 0.0)
    for j in range(len(a)):
        weight, shift = load(a, j), offset + step * j
        if count(weight != 0.0):
            for i in range(max(0, -shift), min(len(out), len(b) - shift)):
                store(out, i, fma(weight, load(b, i + shift), load(out, i)))


@inner
def ar_autocovariances(ar: Floats, p: int, lattice: Floats, out: Floats) -> None:
    """Those of 1 / ar(B), with lag 0 in the middle of `out`. NaN unless it is stationary.

    The Durbin-Levinson recursion runs down to the partial autocorrelations, and up again.
    """
    keep_small()
    middle, variance = len(out) // 2, splat(1.0)
    for lag in range(p + 1):
        store(lattice, lag, load(ar, lag))
    for order in range(p, 0, -1):
        last = load(lattice, order)
        plus, minus = 1.0 / (1.0 + last), 1.0 / (1.0 - last)
        variance = select(abs(last) < 1.0, variance * plus * minus, math.nan)
        _reflect(lattice, order, 1, plus, minus)
    store(out, middle, select(variance < _LARGEST_VARIANCE, variance, math.nan))
    for lag in range(1, middle + 1):
        if lag <= p:
            last = load(lattice, lag)
            _reflect(lattice, lag, 1, 1.0 + last, 1.0 - last)
        total = splat(0.0)
        for j in range(min(lag, p), 0, -1):
            total = fma(-load(lattice, j), load(out, middle + lag - j), total)
        store(out, middle + lag, total)
        store(out, middle - lag, total)


@shared
def _reflect(terms: Floats, order: int, step: int, plus: Vector, minus: Vector) -> None:
    """A step of Durbin and Levinson's: scale the inner terms' symmetric and antisymmetric parts.

    Taken apart like this, a step down stays accurate beside a unit root.
    """
    keep_small()
    for lag in range(1, order // 2 + 1):
        low, high = lag * step, (order - lag) * step
        even = (load(terms, low) + load(terms, high)) * plus
        odd = (load(terms, low) - load(terms, high)) * minus
        store(terms, low, 0.5 * (even + odd))
        store(terms, high, 0.5 * (even - odd))
