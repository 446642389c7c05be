"""Many climbs of the likelihood in step, by Newton's method.

Each round asks for the losses on a stencil about every climber, and then along its move. The
rounds are a loop in Python, so the pieces compile apart, which is far quicker than nested, and
Ctrl-C is heard. A climber's path depends on its own series and start alone.
"""

import math

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.kernels.arma.newton import (
    DELTA,
    LARGEST_DELTA,
    add,
    choose_move,
    copy,
    differentiate,
    place_stencil,
    stencil_size,
)
from portcal.kernels.arma.roots import Complexes, make_invertible
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import compiled
from portcal.kernels.sarima.likelihood import Likelihood

_STRIDES = (1.0, 2.2, 0.3)  # multiples of Newton's step
_PLAIN_ROUNDS = 3  # most climbs end within these, and need only the first stride
_LEAST_STRIDE, _MOST_ROUNDS = 1e-6, 200
_NEAR = 3e-3  # a step this short, in a bowl, is taken on trust and ends the climb
# What is kept of each climber: its loss, the gain that remains, the gain that its move promises,
# the factor of its strides, and the spacing of its stencil.
_LOSS, _REMAINING, _PROMISED, _CAUTION, _SPACING = range(5)


def climb(
    likelihood: Likelihood,
    series: Floats,
    rows: Integers,
    points: Floats,
    mirrored: Integers,
    enough: float,
) -> tuple[Floats, Floats]:
    """Move each point uphill on its row, until a round gains less than `enough` in the loss.

    Returns the losses, and estimates of the gains that remain.
    """
    size, k = points.shape
    status = np.tile([math.inf, math.inf, 0.0, 1.0, DELTA], (size, 1))
    axes, moves = np.tile(np.eye(k), (size, 1, 1)), np.zeros((size, k))
    stencils, line = np.empty((size, stencil_size(k), k)), np.empty((size, len(_STRIDES), k))
    active, scratch = np.arange(size, dtype=np.int64), np.empty((k + 1, k))
    for done in range(_MOST_ROUNDS):
        _surround(active, points, axes, status, stencils)
        losses = likelihood.losses(series, rows[active], stencils[: len(active)])
        active = active[: _aim(active, points, axes, status, losses, moves, line, scratch, enough)]
        strides = 1 if done < _PLAIN_ROUNDS else len(_STRIDES)
        losses = likelihood.losses(series, rows[active], line[: len(active), :strides])
        active = active[: _advance(active, points, status, losses, line, enough)]
        _reflect_roots(points, mirrored)
        if not len(active):
            break
    return status[:, _LOSS], status[:, _REMAINING]


@compiled
def _surround(active: Integers, points: Floats, axes: Floats, status: Floats, out: Floats) -> None:
    keep_small()
    for slot in range(len(active)):
        i = active[slot]
        place_stencil(points[i], axes[i], status[i, _SPACING], out[slot])


@compiled
def _aim(
    active: Integers,
    points: Floats,
    axes: Floats,
    status: Floats,
    losses: Floats,
    moves: Floats,
    line: Floats,
    scratch: Floats,
    enough: float,
) -> int:
    """Place trials along each move. Those who climb on are moved up in `active`, and counted."""
    keep_small()
    k, kept = points.shape[1], 0
    for slot in range(len(active)):
        i = active[slot]
        own, move, worst = status[i], moves[i], 0.0
        own[_LOSS] = losses[slot, 0]
        for trial in range(losses.shape[1]):
            worst = max(worst, losses[slot, trial])
        if own[_LOSS] == math.inf:
            continue
        if worst == math.inf:  # the stencil crosses a unit root: try a smaller one
            own[_SPACING] *= 0.1
            own[_PROMISED] = math.inf
            for j in range(k):
                move[j] = 0.0
        else:
            differentiate(losses[slot], own[_SPACING], scratch[k], scratch)
            own[_PROMISED], settled = choose_move(axes[i], scratch[k], scratch, move)
            if settled:
                own[_REMAINING] = min(own[_REMAINING], own[_PROMISED])
            is_near = settled and own[_PROMISED] < 1000 * enough
            for j in range(k):
                is_near &= abs(move[j]) < _NEAR and scratch[j, j] > 0.1
            if is_near:
                add(1.0, move, points[i])
                own[_LOSS] -= own[_PROMISED]
                continue
        for trial in range(len(_STRIDES)):
            copy(points[i], line[kept, trial])
            add(own[_CAUTION] * _STRIDES[trial], move, line[kept, trial])
        active[kept] = i
        kept += 1
    return kept


@compiled
def _advance(
    active: Integers, points: Floats, status: Floats, losses: Floats, line: Floats, enough: float
) -> int:
    """Take each best trial. Those who climb on are moved up in `active`, and counted."""
    keep_small()
    kept = 0
    for slot in range(len(active)):
        i = active[slot]
        own, before = status[i], status[i, _LOSS]
        for trial in range(losses.shape[1]):
            if losses[slot, trial] < own[_LOSS]:
                own[_LOSS] = losses[slot, trial]
                copy(line[slot, trial], points[i])
        gain = before - own[_LOSS]
        own[_REMAINING] = max(own[_REMAINING], gain)
        if own[_REMAINING] < enough or own[_CAUTION] < _LEAST_STRIDE:
            continue
        own[_CAUTION] = min(1.0, own[_CAUTION] * (10.0 if gain > 0 else 0.05))
        if gain < 0.01 * own[_PROMISED] < math.inf:  # rounding may have swamped the differences
            own[_SPACING] = min(3 * own[_SPACING], LARGEST_DELTA)
        active[kept] = i
        kept += 1
    return kept


def _reflect_roots(points: Floats, mirrored: Integers) -> None:
    """Make the MA polynomials invertible. Roots need finding only beyond the first degree."""
    for first, end in mirrored.tolist():
        if end - first == 1:
            theta = points[:, first]
            np.divide(1.0, theta, out=theta, where=abs(theta) > 1)
        else:
            _make_invertible(points, first, end, np.empty((2, end - first + 1), complex))


@compiled
def _make_invertible(points: Floats, first: int, end: int, scratch: Complexes) -> None:
    keep_small()
    for i in range(len(points)):
        make_invertible(points[i, first:end], 1.0, scratch)
