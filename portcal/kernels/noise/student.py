"""NumPy's Student t from SFC64, bit for bit: a normal over the root of a gamma."""

import math
from typing import Any

import numpy as np
from numba import int64, uint64

from portcal.arrays import Floats
from portcal.kernels.noise.normals import (
    State,
    _candidate,
    _next_word,
    _read,
    _settle,
    _write,
    borrowed_state,
    is_sfc64,
)
from portcal.kernels.runtime.jit import compiled, inlined, inner


def standard_t(rng: np.random.Generator, df: float, size: int, n: int) -> Floats:
    """Equal to `rng.standard_t(df, (size, n))`, and leaves `rng` in the same state."""
    if df <= 2 or not is_sfc64(rng):  # NumPy has other samplers for a gamma of shape up to 1
        return rng.standard_t(df, (size, n))
    values = np.empty((size, n))
    with borrowed_state(rng) as state:
        _fill(state, df / 2, values.reshape(-1))
    return values


@compiled
def _fill(state: State, shape: float, out: Floats) -> None:
    """The gamma is Marsaglia and Tsang's."""
    b = shape - 1 / 3
    c, root = 1 / math.sqrt(9 * b), math.sqrt(shape)
    sure = 1 - 1e-9 - 1e-14 * b  # leaves every case that rounding could decide to `_accepts`
    words = _read(state)
    for i in range(len(out)):
        above, words = _normal(words, state)
        cube, accepted = 1.0, False
        while not accepted:
            x, words = _normal(words, state)
            t = c * x
            v = 1 + t
            if v > 0:
                word, words = _next_word(words)
                u, cube = int64(word >> uint64(11)) * 2.0**-53, v * v * v
                # The log of the ratio is at least -3b t^4 / (4 min(v, 1)), and log u at most u - 1.
                # So this accepts only what NumPy does, and seldom needs logarithms.
                accepted = (sure - u) * min(v, 1.0) > 0.75 * b * (t * t) * (t * t)
                if not accepted:
                    accepted = _accepts(u, x, cube, b)
        out[i] = root * above / math.sqrt(b * cube)
    _write(state, words)


@inlined
def _normal(words: Any, state: State) -> tuple[float, Any]:
    word, words = _next_word(words)
    x, surely_inside = _candidate(word)
    if not surely_inside:
        _write(state, words)
        x = _settle(word, state)
        words = _read(state)
    return x, words


@inner
def _accepts(u: float, x: float, cube: float, b: float) -> bool:
    if u < 1 - 0.0331 * (x * x) * (x * x):
        return True
    return math.log(u) < 0.5 * x * x + b * (1 - cube + math.log(cube))
