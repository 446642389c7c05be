"""Exactly uniform shuffles, several positions to a random word. The kernels draw the same ones.

It is the inside-out Fisher-Yates shuffle: value i takes a place j <= i, and what was there moves to
i. A word times a bound has a place in its high half and another word in its low half. The last low
half says whether the word must be drawn again (Brackett-Rozinsky and Lemire, "Batched ranged random
integer generation").
"""

import numpy as np
from numpy.typing import NDArray

from portcal.arrays import Floats, Indices

BATCHED = 2**14  # up to here a word gives four places, with eight bits to spare
LONGEST = 2**21  # no kernel takes a longer series, so NumPy's own shuffle does
_WORDS_AT_ONCE = 2**15
_LOW = np.uint64(2**32 - 1)


def shuffled(series: Floats, rng: np.random.Generator, size: int) -> Floats:
    """Copies of a series (n,) or (K, n), with its observed times in random orders.

    Gaps stay in place. Replicates are drawn one after another, so their number at a time does not
    matter.
    """
    times = np.flatnonzero(~np.isnan(np.atleast_2d(series)).any(axis=0))
    sources = np.tile(np.arange(series.shape[-1]), (size, 1))
    sources[:, times] = times[_orders(rng, size, len(times))]
    return np.ascontiguousarray(np.moveaxis(series[..., sources], -2, 0))


def _orders(rng: np.random.Generator, size: int, count: int) -> Indices:
    if count > LONGEST or count == 0:
        return rng.permuted(np.tile(np.arange(count), (size, 1)), axis=1)
    batched = min(count, BATCHED) // 4
    bounds = np.ones((count - 3 * batched, 4), np.uint64)  # by word; 1 draws nothing
    is_used = (np.arange(len(bounds)) < batched)[:, None] | (np.arange(4) == 0)
    bounds[is_used] = np.arange(1, count + 1)
    step, places = max(1, _WORDS_AT_ONCE // len(bounds)), np.empty((size, count), np.intp)
    for first in range(0, size, step):
        places[first : first + step] = _places(rng, min(step, size - first), bounds)[:, is_used]
    # With time down the rows, each step touches one row, and one entry of each column.
    orders, cells = np.zeros((count, size), np.intp), places.T * size + np.arange(size)
    flat = orders.ravel()
    for i, at in enumerate(np.ascontiguousarray(cells)):
        orders[i] = flat[at]
        flat[at] = i
    return orders.T


def _places(rng: np.random.Generator, size: int, bounds: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Shape (size, word, 4), each uniform below its bound."""
    outcomes = np.tile(bounds.prod(axis=1), size)
    least = -outcomes % outcomes  # without so many smallest rests, each outcome has as many words
    words = rng.integers(2**64, size=len(outcomes), dtype=np.uint64)
    while (unfair := words * outcomes < least).any():
        another = rng.integers(2**64, size=1, dtype=np.uint64)
        words = np.concatenate([np.delete(words, unfair.argmax()), another])
    rest, places = words.reshape(size, -1), []
    for bound in bounds.T:
        places.append(((rest >> 32) * bound + ((rest & _LOW) * bound >> 32)) >> 32)
        rest = rest * bound
    return np.stack(places, axis=-1)
