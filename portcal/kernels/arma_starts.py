"""Where the search for an ARMA fit starts.

A model with an MA part often has several maxima, above all when its order is too high: a spare MA
root sits on or near the unit circle, with a spare AR root beside it if there is one, and together
they fit a notch or a peak of the periodogram. So the search starts from white noise, and from such
roots at several frequencies.
"""

from functools import lru_cache

import numpy as np

from portcal.stats.correlations import Floats

_COSINES = (0.0, 0.7, -0.7, 0.92, -0.92, 0.38, -0.38)


@lru_cache(maxsize=64)
def starting_points(n: int, p: int, q: int) -> Floats:
    """Points as `arma_likelihood` defines them, one a row, the most useful first."""
    starts: list[tuple[list[float], list[float]]] = [([], [])]
    if q:
        for sign in (1, -1):
            starts.append(([1.3 * sign], [-0.97 * sign]))
            if p:
                starts.append(([1.3 * sign], [-0.7 * sign]))
    if q > 1:
        for cosine in _COSINES:
            starts.append(([cosine * (1 + cosine * cosine * 0.8), -1.1], [-1.94 * cosine, 0.94]))
    return np.array([(ar + [0.0] * p)[:p] + (ma + [0.0] * q)[:q] for ar, ma in starts])
