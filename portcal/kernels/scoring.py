"""Maximise many likelihoods in step, within bounds, by the method of scoring.

A model runs its recursion at eight points at once. For derivatives, the first lane holds the point
and each other lane nudges one parameter. For the line search, each lane takes another stride. The
rounds are a loop in Python, so that every model shares them and Ctrl-C is heard.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import compiled, inner
from portcal.kernels.runtime.lanes import LANES, fma, load, splat, store

_NUDGE, _NUDGED = 1e-6, LANES - 1
_STRIDES = np.array([3.0, 1.9, 1.35, 1.0, 0.7, 0.4, 0.15, 0.03])
_ENOUGH = 1e-4  # a gain in log-likelihood, worth about a hundredth of a standard error
_MOST_ROUNDS, _LEAST_CAUTION = 60, 1e-7
_VALUES_AT_ONCE = 1 << 20
_NO_PRODUCTS = np.empty((0, 0, 0))

# (rows, trials, losses, products): at trials (row, block, parameter, lane), fill in the losses
# (row, lane), which are minus the log-likelihoods, and unless it is empty, `cross_products`.
Evaluate = Callable[[Integers, Floats, Floats, Floats], None]


@dataclass(frozen=True)
class Search:
    """Parameters are of order one. Those that are not `free` keep their starting values."""

    evaluate: Evaluate
    free: Integers
    low: Floats
    high: Floats

    def run(self, points: Floats, grid: Floats) -> Floats:
        """Move each row of `points` to a maximum, and return the losses there.

        The first parameters start from the best row of `grid`.
        """
        losses = np.full(len(points), np.inf)
        width = LANES * self._blocks
        step = max(1, _VALUES_AT_ONCE // (width * max(width, points.shape[1])))
        for first in range(0, len(points), step):
            rows = np.arange(first, min(first + step, len(points)), dtype=np.int64)
            for start in range(0, len(grid), LANES):
                trials = np.repeat(points[rows, :, None], LANES, axis=2)
                trials[:, : grid.shape[1]] = grid.take(
                    range(start, start + LANES), 0, mode="clip"
                ).T
                self._take_best(rows, trials, points, losses)
            if len(self.free):
                self._climb(rows[np.isfinite(losses[rows])], points, losses)
        return losses

    @property
    def _blocks(self) -> int:
        return max(1, -(-len(self.free) // _NUDGED))

    def _climb(self, rows: Integers, points: Floats, losses: Floats) -> None:
        blocks, places = self._blocks, np.arange(len(self.free))
        nudges = np.zeros((blocks, points.shape[1], LANES))
        nudges[places // _NUDGED, self.free, 1 + places % _NUDGED] = _NUDGE
        products = np.empty((len(rows), blocks * LANES, blocks * LANES))
        caution, unused = np.ones(len(rows)), np.empty((len(rows), LANES))
        for _ in range(_MOST_ROUNDS):
            if not len(rows):
                break
            here, before = points[rows], losses[rows]
            self.evaluate(rows, here[:, None, :, None] + nudges, unused, products)
            moves, promised = _moves(products, here, self.free, self.low, self.high)
            line = here[..., None] + (moves * caution[:, None])[..., None] * _STRIDES
            self._take_best(rows, line.clip(self.low[:, None], self.high[:, None]), points, losses)
            gains = before - losses[rows]
            caution = np.where(gains > 0, np.minimum(1, 30 * caution), 0.01 * caution)
            goes_on = np.where(gains > 0, gains > _ENOUGH / 10, caution > _LEAST_CAUTION)
            goes_on &= np.maximum(promised, gains) > _ENOUGH
            rows, caution = rows[goes_on], caution[goes_on]

    def _take_best(self, rows: Integers, trials: Floats, points: Floats, losses: Floats) -> None:
        found = np.empty((len(rows), LANES))
        self.evaluate(rows, trials.reshape(len(rows), 1, -1, LANES), found, _NO_PRODUCTS)
        _keep_better(rows, trials, found, points, losses)


@compiled
def _keep_better(
    rows: Integers, trials: Floats, found: Floats, points: Floats, losses: Floats
) -> None:
    keep_small()
    for slot, row in enumerate(rows):
        for lane in range(LANES):
            if found[slot, lane] < losses[row]:
                losses[row] = found[slot, lane]
                for j in range(points.shape[1]):
                    points[row, j] = trials[slot, j, lane]


@inner
def cross_products(terms: Floats, out: Floats) -> None:
    """The sums of products of the lanes of `terms` (block, term, lane), in the lower triangle.

    The first lane of each term is its residual, and the others are the changes in it under the
    nudges, so scaled that the products give the gradient and the information.
    """
    blocks, count = terms.shape[:2]
    for first in range(0, blocks * LANES, 4):
        own, lane = terms[first // LANES], first % LANES
        for other in range(first // LANES + 1):
            a = b = c = d = splat(0.0)
            for t in range(count):
                values = load(terms, other * count + t)
                a, b = fma(own[t, lane], values, a), fma(own[t, lane + 1], values, b)
                c, d = fma(own[t, lane + 2], values, c), fma(own[t, lane + 3], values, d)
            for offset, sums in enumerate((a, b, c, d)):
                store(out, (first + offset) * blocks + other, sums)


@compiled
def _moves(
    products: Floats, points: Floats, free: Integers, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """Each point's step within the bounds, and the gain that its slope promises."""
    keep_small()
    k = len(free)
    moves, promised = np.zeros(points.shape), np.zeros(len(points))
    information, factor, scratch = np.zeros((k, k)), np.zeros((k, k)), np.zeros((6, k))
    gradient, below, above, step = scratch[0], scratch[1], scratch[2], scratch[3]
    for row in range(len(points)):
        for i, j in enumerate(free):
            place = i + 1 + i // _NUDGED
            gradient[i] = products[row, place, 0] / _NUDGE
            below[i], above[i] = low[j] - points[row, j], high[j] - points[row, j]
            for other in range(i + 1):
                product = products[row, place, other + 1 + other // _NUDGED] / _NUDGE**2
                information[i, other] = information[other, i] = product
            # A parameter that has no effect here, as beta at alpha = 0, must stay where it is.
            information[i, i] += 1e-10 * information[i, i] + 1e-3
        _bounded_step(information, factor, scratch)
        for i, j in enumerate(free):
            moves[row, j] = step[i]
            promised[row] -= gradient[i] * step[i] / 2
    return moves, promised


@inner
def _bounded_step(information: Floats, factor: Floats, scratch: Floats) -> None:
    """Head for the quadratic's minimum. At each bound that is met, hold it and aim again."""
    keep_small()
    gradient, below, above = scratch[0], scratch[1], scratch[2]
    step, aim, held = scratch[3], scratch[4], scratch[5]
    k = len(step)
    for i in range(k):
        step[i], held[i] = 0.0, (below[i] if gradient[i] > 0 else above[i]) == 0
    for _ in range(k):
        for i in range(k):
            aim[i] = -gradient[i]
            for j in range(k):
                aim[i] -= information[i, j] * step[j]
        _solve(information, held, factor, aim)
        share, met = 1.0, -1
        for i in range(k):
            room = (above[i] if aim[i] > 0 else below[i]) - step[i]
            if aim[i] and room / aim[i] < share:
                share, met = room / aim[i], i
        for i in range(k):
            step[i] += share * aim[i]
        if met < 0:
            return
        held[met] = 1.0


@inner
def _solve(matrix: Floats, held: Floats, factor: Floats, x: Floats) -> None:
    """In place, by Cholesky's method, with 0 for those held. The diagonal is kept inverted."""
    keep_small()
    for i in range(len(x)):
        pivot = matrix[i, i]
        for j in range(i):
            total = matrix[i, j]
            for m in range(j):
                total -= factor[i, m] * factor[j, m]
            factor[i, j] = total * factor[j, j]
            pivot -= factor[i, j] * factor[i, j]
            x[i] -= factor[i, j] * x[j]
        factor[i, i] = 1 / math.sqrt(pivot) if pivot > 0 and not held[i] else 0.0
        x[i] *= factor[i, i]
    for i in range(len(x) - 1, -1, -1):
        for j in range(i + 1, len(x)):
            x[i] -= factor[j, i] * x[j]
        x[i] *= factor[i, i]
