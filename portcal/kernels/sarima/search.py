"""Many climbs of the likelihood in step, by Newton's method.

Each round asks for the losses on a stencil about every climber, and then along its move. The
rounds are plain NumPy, over all climbers at once, which leaves less to compile and lets Ctrl-C
through. A climber's path depends on its own series and start alone.
"""

import math
from functools import cache

import numpy as np

from portcal.arrays import Floats, Indices, Integers
from portcal.kernels.arma.newton import DELTA, LARGEST_DELTA, choose_move, differentiate
from portcal.kernels.arma.roots import Complexes, make_invertible
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import compiled
from portcal.kernels.sarima.likelihood import Likelihood

_STRIDES = np.array([1.0, 2.2, 0.3])  # multiples of Newton's step
_PLAIN_ROUNDS = 3  # most climbs end within these, and need only the first stride
_LEAST_STRIDE, _MOST_ROUNDS = 1e-6, 200
_SHORT = 3e-3  # a move this short, in a bowl, is taken on trust and ends the climb
_UNSETTLED, _SETTLED, _IN_BOWL = range(3)  # how far the gain that a move promises can be believed


def climb(
    likelihood: Likelihood,
    series: Floats,
    rows: Integers,
    points: Floats,
    mirrored: Integers,
    enough: float,
) -> tuple[Floats, Floats]:
    """Move each point uphill on its row, until less than `enough` remains to gain in the loss.

    Returns the losses, and estimates of the gains that remain.
    """
    size, k = points.shape
    reached, remaining = np.full((2, size), math.inf)
    active, axes = np.arange(size), np.tile(np.eye(k), (size, 1, 1))
    caution, spacing, scratch = np.ones(size), np.full(size, DELTA), np.empty((k + 1, k))
    pairs = _pairs(k)
    for done in range(_MOST_ROUNDS):
        here, steps = points[active, None], axes * spacing[:, None, None]
        ahead = here + steps
        stencils = here, ahead, here - steps, ahead[:, pairs[0]] + steps[:, pairs[1]]
        losses = likelihood.losses(series, rows[active], np.concatenate(stencils, axis=1))
        moves, (promised, trust) = np.zeros((len(active), k)), np.zeros((2, len(active)))
        _aim(losses, spacing, axes, moves, promised, trust, scratch)

        before = losses[:, 0]
        arrives = (trust == _IN_BOWL) & (promised < 1000 * enough)
        tries = np.flatnonzero(~arrives & (before < math.inf))
        strides = caution[:, None] * _STRIDES[: 1 if done < _PLAIN_ROUNDS else None]
        line = here[tries] + strides[tries, :, None] * moves[tries, None]
        along, gain = likelihood.losses(series, rows[active[tries]], line), promised * arrives
        gain[tries] = np.maximum(before[tries] - along.min(axis=1), 0.0)
        stride = np.ones(len(active))
        stride[tries] = strides[tries, along.argmin(axis=1)]
        points[active] += (stride * (gain > 0))[:, None] * moves
        _reflect_roots(points, mirrored)

        left = remaining[active]
        left = np.maximum(np.where(trust > _UNSETTLED, np.minimum(left, promised), left), gain)
        reached[active], remaining[active] = before - gain, left
        stays = tries[(left[tries] >= enough) & (caution[tries] >= _LEAST_STRIDE)]
        if not len(stays):
            break
        caution = np.minimum(caution * np.where(gain > 0, 10.0, 0.05), 1.0)[stays]
        # A poor gain may mean that rounding errors have swamped the differences.
        wider = np.minimum(spacing * np.where(gain < 0.01 * promised, 3.0, 1.0), LARGEST_DELTA)
        active, axes, spacing = active[stays], axes[stays], wider[stays]
    return reached, remaining


@cache
def _pairs(k: int) -> tuple[Indices, ...]:
    return np.tril_indices(k, -1)


@compiled
def _aim(
    losses: Floats,
    spacing: Floats,
    axes: Floats,
    moves: Floats,
    promised: Floats,
    trust: Floats,
    scratch: Floats,
) -> None:
    """From the losses on each stencil, fill in the move, its promise and the trust in that."""
    keep_small()
    k = moves.shape[1]
    gradient = scratch[k]
    for i in range(len(losses)):
        total = 0.0
        for trial in range(losses.shape[1]):
            total += losses[i, trial]
        if total == math.inf:  # the stencil crosses a unit root: try a smaller one
            spacing[i] *= 0.1
            continue
        differentiate(losses[i], spacing[i], gradient, scratch)
        promised[i], settled = choose_move(axes[i], gradient, scratch, moves[i])
        is_near = True
        for j in range(k):
            is_near &= abs(moves[i, j]) < _SHORT and scratch[j, j] > 0.1
        trust[i] = (_IN_BOWL if is_near else _SETTLED) if settled else _UNSETTLED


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
