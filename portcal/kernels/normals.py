"""NumPy's standard normals from SFC64, bit for bit, with the generator's state in registers.

The generator is Doty-Humphrey's SFC64 and the sampler is Marsaglia and Tsang's ziggurat, with the
tables and the use of bits that define NumPy's stream.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numba import int64, uint64
from numba.np.random import _constants as ziggurat
from numpy.typing import NDArray

from portcal.kernels.jit import compiled, inlined, inner
from portcal.stats.correlations import Floats

State = NDArray[np.uint64]
_Words = tuple[Any, Any, Any, Any]

# A word's low eight bits choose the layer and the ninth the sign, so nine bits index these two.
_WIDTHS = np.concatenate([ziggurat.wi_double, -ziggurat.wi_double])
_SURELY_INSIDE = np.tile(ziggurat.ki_double, 2).astype(np.int64)
_HEIGHTS = ziggurat.fi_double
_TAIL_START, _TAIL_SCALE = ziggurat.ziggurat_nor_r, ziggurat.ziggurat_nor_inv_r


def standard_normal(rng: np.random.Generator, size: int, n: int) -> Floats:
    """Equal to `rng.standard_normal((size, n))`, and leaves `rng` in the same state."""
    if not is_sfc64(rng):
        return rng.standard_normal((size, n))
    normals = np.empty((size, n))
    with borrowed_state(rng) as state:
        _fill(state, normals.reshape(-1))
    return normals


def is_sfc64(rng: np.random.Generator) -> bool:
    return type(rng.bit_generator) is np.random.SFC64


@contextmanager
def borrowed_state(rng: np.random.Generator) -> Iterator[State]:
    """The four words of an SFC64 generator, for `fill_normals`. They are handed back at the end."""
    record: Any = rng.bit_generator.state
    yield record["state"]["state"]
    rng.bit_generator.state = record


@compiled
def _fill(state: State, out: Floats) -> None:
    fill_normals(state, out)


@inner
def fill_normals(state: State, out: Floats) -> None:
    """Fill a one-dimensional array, of any stride, with the next normals."""
    words = state[0], state[1], state[2], state[3]
    for i in range(len(out)):
        while True:
            word, words = _next_word(words)
            index = word & uint64(0x1FF)
            magnitude = int64(word >> uint64(9)) & (2**52 - 1)
            x = magnitude * _WIDTHS[index]
            if magnitude < _SURELY_INSIDE[index]:  # 98.5% of draws
                break
            layer = int64(index) & 0xFF
            if layer == 0:
                x, words = _tail(words)
                x = -x if magnitude & 0x100 else x
                break
            u, words = _uniform(words)
            if (_HEIGHTS[layer - 1] - _HEIGHTS[layer]) * u + _HEIGHTS[layer] < math.exp(
                -0.5 * x * x
            ):
                break
        out[uint64(i)] = x
    state[0], state[1], state[2], state[3] = words


@inlined
def _next_word(words: _Words) -> tuple[Any, _Words]:
    a, b, c, counter = words
    word = a + b + counter
    rotated = (c << uint64(24)) | (c >> uint64(40))
    return word, (b ^ (b >> uint64(11)), c + (c << uint64(3)), rotated + word, counter + uint64(1))


@inlined
def _uniform(words: _Words) -> tuple[float, _Words]:
    word, words = _next_word(words)
    return int64(word >> uint64(11)) * 2.0**-53, words


@inlined
def _tail(words: _Words) -> tuple[float, _Words]:
    while True:
        u, words = _uniform(words)
        v, words = _uniform(words)
        excess = -_TAIL_SCALE * math.log1p(-u)
        if -2 * math.log1p(-v) > excess * excess:
            return _TAIL_START + excess, words
