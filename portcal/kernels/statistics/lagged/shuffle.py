"""The twin of `stats.shuffles`: the same orders from the same SFC64 generator."""

from typing import Any

from numba import uint64

from portcal.arrays import Floats
from portcal.kernels.noise.normals import State, _next_word, _read, _write
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import inlined, inner
from portcal.kernels.runtime.lanes import load, select, store
from portcal.kernels.statistics.intrinsics import wide_product
from portcal.stats.shuffles import BATCHED


@inner
def collect(y: Floats, seen: Floats, n: int, deck: Floats) -> int:
    """Copy the first lane's observed values to `deck[component]`. Returns their number."""
    keep_small()
    count = 0
    for t in range(n):
        if seen[t, 0] > 0.0:
            for c in range(len(y)):
                deck[c, count] = y[c, t, 0]
            count += 1
    return count


@inner
def deal(
    state: State, deck: Floats, count: int, used: int, y: Floats, seen: Floats, n: int
) -> None:
    """Put the values at the observed times, in a new order in each of the lanes used."""
    keep_small()
    for lane in range(used):
        words = _read(state)
        for c in range(len(y)):
            _write(state, words)  # so that every component takes the same order
            _shuffle(state, deck[c], y[c], uint64(lane), count)
    for start in range(0, len(y) * len(seen) if count < n else 0, len(seen)):
        left = count
        for t in range(n - 1, -1, -1):
            left -= seen[t, 0] > 0.0
            store(y, start + t, select(load(seen, t) > 0.0, load(y, start + left), 0.0))


@inner
def _shuffle(state: State, values: Floats, y: Floats, lane: int, count: int) -> None:
    keep_small()
    batched = uint64(min(count, BATCHED))
    words, i, one = _read(state), uint64(0), uint64(1)
    while i + uint64(4) <= batched:
        b0, b1, b2, b3 = i + one, i + uint64(2), i + uint64(3), i + uint64(4)
        word, words = _next_word(words)
        j0, rest = wide_product(word, b0)
        j1, rest = wide_product(rest, b1)
        j2, rest = wide_product(rest, b2)
        j3, rest = wide_product(rest, b3)
        if rest >= uint64(BATCHED**4) or _is_fair(rest, b0 * b1 * b2 * b3):
            _insert(y, lane, i, j0, values)
            _insert(y, lane, b0, j1, values)
            _insert(y, lane, b1, j2, values)
            _insert(y, lane, b2, j3, values)
            i = b3
    while i < uint64(count):
        word, words = _next_word(words)
        j, rest = wide_product(word, i + one)
        if _is_fair(rest, i + one):
            _insert(y, lane, i, j, values)
            i += one
    _write(state, words)


@inlined
def _insert(y: Floats, lane: int, i: int, j: int, values: Floats) -> None:
    y[i, lane] = y[j, lane]
    y[j, lane] = values[i]


@inlined
def _is_fair(rest: Any, outcomes: Any) -> bool:
    """Without the 2^64 mod `outcomes` smallest rests, every outcome has as many words."""
    return rest >= outcomes or rest >= (uint64(0) - outcomes) % outcomes
