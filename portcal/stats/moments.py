"""Exact mean and variance of the Box-Pierce statistic for Gaussian noise (Kan and Wang 2010).

r_k = x'B_k x / x'Mx, where M = I - 11'/n, B_k = M A_k M and A_k is the symmetrised lag-k shift.
The ratio is independent of its denominator, so its moments follow from those of quadratic forms,
that is from traces of products of the B. Expanding M leaves traces and element sums of products
of shifts, and each of those counts the walks with steps +-j, +-k that stay inside the series.
"""

from collections import Counter
from functools import cache, lru_cache
from itertools import combinations, pairwise, permutations, product

import numpy as np

from portcal.arrays import Floats

# (a, b) is the distance a*j + b*(k - j). With j <= k both parts are non-negative.
Distance = tuple[int, int]
_STEP: dict[str, Distance] = {"j": (1, 0), "k": (1, 1)}
_LAGS_AT_ONCE = 512


@lru_cache(maxsize=128)
def box_pierce_moments(n: int, max_lag: int) -> tuple[Floats, Floats]:
    """E Q and Var Q for m = 1 .. max_lag, as read-only arrays. Costs O(max_lag)."""
    lags = np.arange(1.0, max_lag + 1)
    parts = np.split(lags, range(_LAGS_AT_ONCE, max_lag, _LAGS_AT_ONCE))
    steps = np.concatenate([_variance_steps(n, part) for part in parts])
    moments = n * np.cumsum(_mean_square(n, lags)), n * n * np.cumsum(steps)
    for array in moments:
        array.setflags(write=False)
    return moments


def _mean_square(n: int, k: Floats) -> Floats:
    """E r_k^2."""
    top = (n - k) * (n * n + n - 3 * k) - 2 * n * np.maximum(n - 2 * k, 0)
    return top / (n * n * (n * n - 1.0))


def _variance_steps(n: int, lags: Floats) -> Floats:
    """Var r_k^2 + 2 sum_(j < k) Cov(r_j^2, r_k^2), for each k in `lags`.

    Between kinks the covariance is quadratic in j. So its sum over a run of integers is exactly
    their number times its mean at two points: the run's centre, plus and minus its deviation.
    """
    n_share, k_share, divisor = _kinks()
    column = lags[:, None]
    kinks = (n_share * n + k_share * column) / divisor
    # A kink at an integer gets a run of its own, since walks close there and nowhere near it.
    edges = np.hstack([np.ceil(kinks), np.floor(kinks) + 1])
    edges = np.sort(np.clip(edges, 1, column + 1), axis=1)
    row, run = np.nonzero(np.diff(edges))
    first, length = edges[row, run], edges[row, run + 1] - edges[row, run]
    deviation = np.sqrt((length**2 - 1) / 12)
    j, k = first + (length - 1) / 2 + np.array([-deviation, deviation]), lags[row]
    covariance = _Shifts(n, j, k).product_of_squares() - _mean_square(n, j) * _mean_square(n, k)
    sums = np.where(first == k, 1, 2) * length * covariance.mean(axis=0)
    return np.bincount(row, sums).astype(np.float64)


@cache
def _kinks() -> Floats:
    """(u, v, w) such that the count of some walk changes its formula at j = (u n + v k) / w."""
    lines = {(1, 0, 0), (0, 1, 0)}  # (a, b, u): where the distance (a, b) equals u n
    for word in {"".join(w) for size in range(1, 5) for w in permutations("jjkk", size)}:
        for end, span in _walks(word):
            lines.add((*end, 0))
            lines.update((*distance, 1) for distance in span)
            lines.update((a - c, b - d, 0) for (a, b), (c, d) in combinations(span, 2))
    return np.array([(u, -b, a - b) for a, b, u in lines if a != b], float).T


@cache
def _walks(word: str) -> Counter[tuple[Distance, frozenset[Distance]]]:
    """How many walks along `word` share an end point and the distances that may be their span."""
    walks: Counter[tuple[Distance, frozenset[Distance]]] = Counter()
    for signs in product((1, -1), repeat=len(word)):
        points = [(0, 0)]
        for sign, letter in zip(signs, word, strict=True):
            (a, b), (da, db) = points[-1], _STEP[letter]
            points.append((a + sign * da, b + sign * db))
        gaps = {(a - c, b - d) for a, b in points for c, d in points}
        widest = frozenset(
            g for g in gaps if not any(h != g and h[0] >= g[0] and h[1] >= g[1] for h in gaps)
        )
        end = points[-1]
        walks[max(end, (-end[0], -end[1])), widest] += 1
    return walks


class _Shifts:
    """Traces of products of A_j and A_k, spelled as words such as "jjk", for pairs j <= k."""

    def __init__(self, n: int, j: Floats, k: Floats) -> None:
        self.n, self.j, self.gap = n, j, k - j
        self._starts: dict[frozenset[Distance], Floats] = {}
        self._sums: dict[str, Floats] = {}

    def product_of_squares(self) -> Floats:
        """E r_j^2 r_k^2, from the joint cumulants of the two quadratic forms."""
        trace, n = self._centred_trace, self.n
        j, k = trace("j"), trace("k")
        jj, kk, jk = 2 * trace("jj"), 2 * trace("kk"), 2 * trace("jk")
        moment = (
            32 * trace("jjkk")
            + 16 * trace("jkjk")
            + 16 * (trace("jjk") * k + trace("jkk") * j)
            + (jj + j * j) * (kk + k * k)
            + 2 * jk * (jk + 2 * j * k)
        )
        return moment / ((n - 1.0) * (n + 1) * (n + 3) * (n + 5))

    def _centred_trace(self, word: str) -> Floats:
        """The trace with M before each shift: each M that gives its 11'/n cuts the cycle."""
        total = self._trace(word)
        for count in range(1, len(word) + 1):
            for cuts in combinations(range(len(word)), count):
                term: Floats | float = (-1 / self.n) ** count
                for start, stop in pairwise((*cuts, cuts[0] + len(word))):
                    term = term * self._element_sum((word + word)[start:stop])
                total = total + term
        return total

    def _trace(self, word: str) -> Floats:
        total = np.zeros_like(self.j)
        for ((a, b), span), count in _walks(word).items():
            if a * b <= 0:  # otherwise the walk cannot return to its start
                total += count * self._room(span) * (a * self.j + b * self.gap == 0)
        return total / 2 ** len(word)

    def _element_sum(self, word: str) -> Floats:
        word = min(word, word[::-1])
        if word not in self._sums:
            share = 0.5 ** len(word)
            terms = (share * count * self._room(span) for (_, span), count in _walks(word).items())
            self._sums[word] = sum(terms, np.zeros_like(self.j))
        return self._sums[word]

    def _room(self, span: frozenset[Distance]) -> Floats:
        """The number of starting points from which a walk stays inside the series."""
        if span not in self._starts:
            width = np.max([a * self.j + b * self.gap for a, b in span], axis=0)
            self._starts[span] = np.maximum(self.n - width, 0)
        return self._starts[span]
