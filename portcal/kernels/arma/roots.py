"""Make an MA polynomial invertible. Its autocorrelations, and so the likelihood, stay the same."""

import math

import numpy as np
from numpy.typing import NDArray

from portcal.arrays import Floats
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import inlined, inner

Complexes = NDArray[np.complex128]


@inner
def make_invertible(ma: Floats, radius: float, scratch: Complexes) -> None:
    """If z^q + ma_1 z^(q-1) + .. has a root beyond `radius`, reflect all into the unit circle.

    `scratch` has shape (2, q + 1).
    """
    keep_small()
    q, rest, product = len(ma), scratch[0], scratch[1]
    if _has_roots_within(ma, radius, rest):
        return
    rest[0] = product[0] = 1.0
    for j in range(q):
        rest[j + 1], product[j + 1] = ma[j], 0.0
    for degree in range(q, 0, -1):
        root = _small_root(rest, degree)
        for j in range(1, degree):
            rest[j] += root * rest[j - 1]
        root *= 1 / max(_norm(root), 1.0)
        for j in range(q, 0, -1):
            product[j] -= root * product[j - 1]
    for j in range(q):
        ma[j] = product[j + 1].real


@inner
def _has_roots_within(ma: Floats, radius: float, terms: Complexes) -> bool:
    """The Schur-Cohn test: every partial autocorrelation lies inside (-1, 1)."""
    keep_small()
    power = 1.0
    for j in range(len(ma)):
        power *= radius
        terms[j] = ma[j] / power
    for last in range(len(ma) - 1, -1, -1):
        partial = terms[last].real
        if not abs(partial) < 1:
            return False
        kept = 1 - partial * partial
        for j in range((last + 1) // 2):
            a, b = terms[j].real, terms[last - 1 - j].real
            terms[j], terms[last - 1 - j] = (a - partial * b) / kept, (b - partial * a) / kept
    return True


@inner
def _small_root(terms: Complexes, degree: int) -> complex:
    """Laguerre's method from near 0. Dividing out small roots first keeps the rest accurate."""
    keep_small()
    if degree == 1:
        return -terms[1]
    z = 0.01 + 0.02j
    for iteration in range(1, 100):
        value, slope, half_bend = terms[0], 0j, 0j
        size, bound = math.sqrt(_norm(z)), 1.0
        for j in range(1, degree + 1):
            value, slope, half_bend = value * z + terms[j], slope * z + value, half_bend * z + slope
            bound = bound * size + abs(value.real) + abs(value.imag)
        if _norm(value) <= 1e-31 * bound * bound:  # zero, to within its rounding error
            break
        spread = _sqrt(
            (degree - 1) * ((degree - 1) * slope * slope - 2 * degree * value * half_bend)
        )
        below = slope + spread if _norm(slope + spread) > _norm(slope - spread) else slope - spread
        damping = 1.0 if iteration % 10 else 0.5  # breaks the method's rare cycles
        z -= value * below.conjugate() * (damping * degree / _norm(below))
    return z


@inlined
def _norm(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def _sqrt(z: complex) -> complex:
    """Either square root. The C library's rounds differently from one system to the next."""
    large = math.sqrt((math.sqrt(_norm(z)) + abs(z.real)) / 2)
    small = z.imag / (2 * large) if large > 0 else 0.0
    return complex(large, small) if z.real >= 0 else complex(small, large)
