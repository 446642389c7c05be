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
from numpy.typing import NDArray

from portcal.arrays import Floats
from portcal.kernels.runtime import internals
from portcal.kernels.runtime.jit import compiled, inlined, inner

State = NDArray[np.uint64]
_Words = tuple[Any, Any, Any, Any]


def _constant(name: str, placeholder: Any) -> Any:
    """The placeholder only lets this module load: `is_sfc64` then keeps every caller away."""
    return internals.find(f"np.random._constants:{name}", placeholder)


_LAYER_WIDTHS = _constant("wi_double", np.full(256, np.nan))
# A word's low eight bits choose the layer and the ninth the sign, so nine bits index these two.
_WIDTHS = np.concatenate([_LAYER_WIDTHS, -_LAYER_WIDTHS])
_SURELY_INSIDE = np.tile(_constant("ki_double", np.zeros(256)), 2).astype(np.int64)
_HEIGHTS = _constant("fi_double", np.zeros(256))
_TAIL_START = _constant("ziggurat_nor_r", 1.0)
_TAIL_SCALE = _constant("ziggurat_nor_inv_r", 1.0)


def standard_normal(rng: np.random.Generator, size: int, n: int) -> Floats:
    """Equal to `rng.standard_normal((size, n))`, and leaves `rng` in the same state."""
    if not is_sfc64(rng):
        return rng.standard_normal((size, n))
    normals = np.empty((size, n))
    with borrowed_state(rng) as state:
        _fill(state, normals.reshape(-1))
    return normals


def is_sfc64(rng: np.random.Generator) -> bool:
    """Whether compiled code may draw from this generator. If not, draw through NumPy."""
    return type(rng.bit_generator) is np.random.SFC64 and internals.are_usable()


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
    words = _read(state)
    for i in range(len(out)):
        word, words = _next_word(words)
        x, surely_inside = _candidate(word)
        if not surely_inside:  # 1.5% of draws; their calls to libm need the registers
            _write(state, words)
            x = _settle(word, state)
            words = _read(state)
        out[i] = x
    _write(state, words)


@inlined
def _candidate(word: Any) -> tuple[float, bool]:
    index, magnitude = word & uint64(0x1FF), int64(word >> uint64(9)) & (2**52 - 1)
    return magnitude * _WIDTHS[index], magnitude < _SURELY_INSIDE[index]


@inner
def _settle(word: Any, state: State) -> float:
    """Test a candidate against the density itself, and draw others until one passes."""
    while True:
        x, surely_inside = _candidate(word)
        layer = int64(word) & 0xFF
        if surely_inside:
            return x
        if layer == 0:
            return -_tail(state) if int64(word) & (1 << 17) else _tail(state)
        height = (_HEIGHTS[layer - 1] - _HEIGHTS[layer]) * _uniform(state) + _HEIGHTS[layer]
        if height < math.exp(-0.5 * x * x):
            return x
        word = _draw_word(state)


@inner
def _tail(state: State) -> float:
    while True:
        excess = -_TAIL_SCALE * math.log1p(-_uniform(state))
        if -2 * math.log1p(-_uniform(state)) > excess * excess:
            return _TAIL_START + excess


@inlined
def _next_word(words: _Words) -> tuple[Any, _Words]:
    a, b, c, counter = words
    word = a + b + counter
    rotated = (c << uint64(24)) | (c >> uint64(40))
    return word, (b ^ (b >> uint64(11)), c + (c << uint64(3)), rotated + word, counter + uint64(1))


@inlined
def _uniform(state: State) -> float:
    return int64(_draw_word(state) >> uint64(11)) * 2.0**-53


@inlined
def _draw_word(state: State) -> Any:
    word, words = _next_word(_read(state))
    _write(state, words)
    return word


@inlined
def _read(state: State) -> _Words:
    return state[0], state[1], state[2], state[3]


@inlined
def _write(state: State, words: _Words) -> None:
    state[0], state[1], state[2], state[3] = words
