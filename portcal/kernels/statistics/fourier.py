"""Sums of lagged products by a Fourier transform across the lanes, in place.

A zero-padded real series of length 2M is a polynomial modulo x^2M + 1. Taking x^M = i folds it
into M complex numbers: its first half is the real part and its second half the imaginary part.
Each pass splits every modulus x^L - c into 2, 3 or 4 factors, until the values at the M roots are
left. Their squared moduli go back through the transposed passes, whose real part is M times the
lagged sums. The order of the roots never matters, so nothing is permuted.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.kernels.runtime.jit import inlined, inner
from portcal.kernels.runtime.lanes import Vector, fma, splat
from portcal.kernels.runtime.pieces import PIECES, load_piece, store_piece

_Complex = tuple[Vector, Vector]

_SIN_60 = math.sqrt(0.75)


def choose_radices(least: int) -> tuple[int, ...]:
    """The cheapest passes whose product, M, is `least` or more. The last has radix 4."""
    return min(candidates(least), key=cost)


def candidates(least: int) -> Iterator[tuple[int, ...]]:
    """For each number of threes, the passes with the smallest product from `least` up."""
    for threes in range(5):
        doublings = max(2, (-(-least // 3**threes) - 1).bit_length())
        yield (2,) * (doublings % 2) + (3,) * threes + (4,) * (doublings // 2)


def cost(radices: tuple[int, ...]) -> int:
    """Roughly, in the time of a vector multiply-add. Passes are bound by their stores."""
    return math.prod(radices) * (15 * len(radices) - 2)


@lru_cache(maxsize=32)
def plan(radices: tuple[int, ...]) -> tuple[Integers, Floats]:
    """(radix, blocks, stride, first block) of each pass, and (t, t^2, t^3) of each block."""
    size = math.prod(radices)
    passes, angles = [], [np.zeros(0, np.int64)]
    moduli = np.array([size])  # the angle of each c, in 4M-ths of a turn
    for radix in radices:
        passes.append((radix, len(moduli), size // len(moduli) // radix, sum(map(len, angles))))
        angles.append(moduli // radix)
        moduli = ((moduli[:, None] + 4 * size * np.arange(radix)) // radix).ravel()
    twiddles = _unit_circle(np.concatenate(angles)[:, None] * np.arange(1, 4), size)
    return np.array(passes, np.int64).reshape(-1, 4), twiddles.reshape(-1, 6)


def _unit_circle(angle: Integers, quarter_turn: int) -> Floats:
    """(cos, sin) by Taylor's series, since libraries differ in the last bit."""
    quadrant = (2 * angle + quarter_turn) // (2 * quarter_turn)
    x = (angle - quadrant * quarter_turn) / quarter_turn * (math.pi / 2)
    cos = sinc = np.ones_like(x)
    for k in range(18, 0, -2):
        cos, sinc = 1 - cos * (x * x) / (k * (k - 1)), 1 - sinc * (x * x) / (k * (k + 1))
    turns = [cos, -x * sinc, -cos, x * sinc]
    return np.stack([np.choose(q % 4, turns) for q in (quadrant, quadrant - 1)], axis=-1)


@inner
def transformed_sums(x: Floats, passes: Integers, twiddles: Floats) -> None:
    """Replace a zero-padded series by M times its sums of products at lags 0, 1, .."""
    # Whole vectors would not fit in AVX2's registers, so `size` and `j` count pieces.
    size, last = len(x) // 2 * PIECES, len(passes) - 1
    for i in range(last):
        _pass(x, size, passes[i], twiddles, np.bool_(True))
    # The last pass, of radix 4, goes there and back without leaving the registers.
    for block in range(len(x) // 8):
        t1, t2, t3 = _twiddles(twiddles, passes[last, 3] + block)
        for j in range(4 * block * PIECES, (4 * block + 1) * PIECES):
            a, b, c, d = _combine_four(
                _get(x, size, j),
                _times(_get(x, size, j + PIECES), t1),
                _times(_get(x, size, j + 2 * PIECES), t2),
                _times(_get(x, size, j + 3 * PIECES), t3),
            )
            a, b, c, d = _power(a), _power(b), _power(c), _power(d)
            alternating = (a + c) - (b + d)
            _put(x, size, j, ((a + c) + (b + d), splat(0.0)))
            _put(x, size, j + PIECES, _times((a - c, b - d), t1))
            _put(x, size, j + 2 * PIECES, (alternating * t2[0], alternating * t2[1]))
            _put(x, size, j + 3 * PIECES, _times((a - c, -(b - d)), t3))
    for i in range(last - 1, -1, -1):
        _pass(x, size, passes[i], twiddles, np.bool_(False))


@inlined
def _pass(x: Floats, size: int, step: Integers, twiddles: Floats, forward: bool) -> None:
    """Forward, twiddle and then combine; transposed, combine and then twiddle."""
    radix, blocks, stride, first_block = step[0], step[1], step[2] * PIECES, step[3]
    for block in range(blocks):
        t1, t2, t3 = _twiddles(twiddles, first_block + block)
        start = block * radix * stride
        for j in range(start, start + stride):
            a, b = _get(x, size, j), _turn(_get(x, size, j + stride), t1, forward)
            if radix == 2:
                a, b = _plus(a, b), _minus(a, b)
            else:
                c = _turn(_get(x, size, j + 2 * stride), t2, forward)
                if radix == 3:
                    a, b, c = _combine_three(a, b, c)
                else:
                    d = _turn(_get(x, size, j + 3 * stride), t3, forward)
                    a, b, c, d = _combine_four(a, b, c, d)
                    _put(x, size, j + 3 * stride, _turn(d, t3, not forward))
                _put(x, size, j + 2 * stride, _turn(c, t2, not forward))
            _put(x, size, j + stride, _turn(b, t1, not forward))
            _put(x, size, j, a)


@inlined
def _combine_three(a: _Complex, b: _Complex, c: _Complex) -> tuple[_Complex, ...]:
    total, gap = _plus(b, c), _minus(b, c)
    real, imaginary = fma(-0.5, total[0], a[0]), fma(-0.5, total[1], a[1])
    return (
        _plus(a, total),
        (fma(-_SIN_60, gap[1], real), fma(_SIN_60, gap[0], imaginary)),
        (fma(_SIN_60, gap[1], real), fma(-_SIN_60, gap[0], imaginary)),
    )


@inlined
def _combine_four(a: _Complex, b: _Complex, c: _Complex, d: _Complex) -> tuple[_Complex, ...]:
    even, odd, even_gap, odd_gap = _plus(a, c), _plus(b, d), _minus(a, c), _minus(b, d)
    turned = -odd_gap[1], odd_gap[0]
    return _plus(even, odd), _plus(even_gap, turned), _minus(even, odd), _minus(even_gap, turned)


@inlined
def _turn(z: _Complex, t: tuple[float, float], wanted: bool) -> _Complex:
    return _times(z, t) if wanted else z


@inlined
def _twiddles(table: Floats, block: int) -> tuple[tuple[float, float], ...]:
    t = table[np.uint64(block)]
    return (t[0], t[1]), (t[2], t[3]), (t[4], t[5])


@inlined
def _power(z: _Complex) -> Vector:
    return fma(z[0], z[0], z[1] * z[1])


@inlined
def _times(z: _Complex, t: tuple[float, float]) -> _Complex:
    return fma(z[0], t[0], -(z[1] * t[1])), fma(z[0], t[1], z[1] * t[0])


@inlined
def _plus(a: _Complex, b: _Complex) -> _Complex:
    return a[0] + b[0], a[1] + b[1]


@inlined
def _minus(a: _Complex, b: _Complex) -> _Complex:
    return a[0] - b[0], a[1] - b[1]


@inlined
def _get(x: Floats, size: int, j: int) -> _Complex:
    return load_piece(x, j), load_piece(x, size + j)


@inlined
def _put(x: Floats, size: int, j: int, z: _Complex) -> None:
    store_piece(x, j, z[0])
    store_piece(x, size + j, z[1])
