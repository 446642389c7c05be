"""Exactly uniform permutations from SFC64, several positions to a random word.

It is the inside-out Fisher-Yates shuffle. A word times a bound has a position in its high half
and another word in its low half; the last low half says whether the batch must be drawn again
(Brackett-Rozinsky and Lemire, Batched ranged random integer generation).
"""

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from portcal.arrays import Floats
from portcal.kernels.noise.normals import State, _next_word, _read, _write
from portcal.kernels.runtime.jit import inlined, inner
from portcal.kernels.runtime.lanes import LANES
from portcal.kernels.statistics.intrinsics import wide_product

Order = NDArray[np.uint32]

_BATCHED = 2**14  # four bounds up to this leave a word eight bits to spare


@inner
def permute(state: State, order: Order, count: int) -> None:
    """Write a random permutation of 0 .. count - 1."""
    words, i, one = _read(state), uint64(0), uint64(1)
    while i + uint64(4) <= uint64(min(count, _BATCHED)):
        b0, b1, b2, b3 = i + one, i + uint64(2), i + uint64(3), i + uint64(4)
        word, words = _next_word(words)
        j0, rest = wide_product(word, b0)
        j1, rest = wide_product(rest, b1)
        j2, rest = wide_product(rest, b2)
        j3, rest = wide_product(rest, b3)
        if rest >= uint64(_BATCHED**4) or is_fair(rest, b0 * b1 * b2 * b3):
            _insert(order, i, j0)
            _insert(order, b0, j1)
            _insert(order, b1, j2)
            _insert(order, b2, j3)
            i = b3
    while i < uint64(count):
        word, words = _next_word(words)
        j, rest = wide_product(word, i + one)
        if is_fair(rest, i + one):
            _insert(order, i, j)
            i += one
    _write(state, words)


@inlined
def is_fair(rest: int, outcomes: int) -> bool:
    """Without the 2^64 mod `outcomes` smallest rests, every outcome has as many words."""
    return rest >= outcomes or rest >= (uint64(0) - outcomes) % outcomes


@inlined
def _insert(order: Order, i: int, j: int) -> None:
    order[i] = order[j]
    order[j] = i


@inner
def collect(y: Floats, seen: Floats, n: int, values: Floats, places: Order) -> int:
    """Copy the first lane's observed values, and their times. Returns their number."""
    count = 0
    for t in range(n):
        if seen[t, 0] > 0.0:
            places[count] = t
            for c in range(len(y)):
                values[c, count] = y[c, t, 0]
            count += 1
    return count


@inner
def deal(values: Floats, orders: Order, places: Order, count: int, y: Floats) -> None:
    """Put the values at the observed times, in each lane's order."""
    for c in range(len(y)):
        for i in range(count):
            t = places[i]
            for lane in range(LANES):
                y[c, t, lane] = values[c, orders[lane, i]]
