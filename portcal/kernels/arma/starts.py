"""Where the search for an ARMA fit starts.

A model with an MA part often has several maxima, above all when its order is too high: a spare MA
root sits on or near the unit circle, with a spare AR root beside it if there is one, and together
they fit a notch or a peak of the periodogram. So the search starts from white noise, and from such
roots at several frequencies.
"""

from functools import lru_cache

import numpy as np

from portcal.arrays import Floats

Start = tuple[list[float], list[float]]

_LONG = 20_000  # beyond this length a search is too slow to repeat at every frequency
_COSINES = (0.0, 0.7, -0.7, 0.92, -0.92, 0.38, -0.38)


@lru_cache(maxsize=64)
def starting_points(n: int, p: int, q: int) -> Floats:
    """Points as `likelihood` defines them, one a row. Surplus coefficients are cut off."""
    starts: list[Start] = [([], [])]
    for sign in (1, -1) if q else ():  # a real root, at the lowest or the highest frequency
        starts.append(([1.3 * sign], [-0.97 * sign]))
        if p:
            starts.append(([1.3 * sign], [-0.7 * sign]))
        if p > 1:
            starts.append(([2.5 * sign, -1.3], [-sign]))
    if q > 1 and n <= _LONG:  # a pair of roots
        starts.append(([2.5, -1.2], [-2.0, 1.0]))
        for cosine in _COSINES:
            nearly_atanh = cosine * (1 + 0.8 * cosine * cosine)
            starts.append(([nearly_atanh, -1.1], [-1.94 * cosine, 0.94]))
    return np.array([(ar + [0.0] * p)[:p] + (ma + [0.0] * q)[:q] for ar, ma in starts], float)
