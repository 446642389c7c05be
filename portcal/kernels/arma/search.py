"""Fit an ARMA model of any order: Newton's method from several starts, eight points to a pass."""

import math
from typing import NamedTuple

import numpy as np

from portcal.arrays import Floats
from portcal.kernels.arma.likelihood import Model, loss, new_model, write_fit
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
from portcal.kernels.arma.starts import starting_points
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import compiled, inner
from portcal.kernels.runtime.lanes import LANES, aligned_zeros, store

_STRIDES = (3.0, 1.6, 1.0, 0.6, 0.3, 0.1, 0.03, 0.005)  # multiples of Newton's step, one a lane
_LEAST_STRIDE, _MOST_STEPS = 1e-6, 200
# Gains in the loss at which a search stops: from each start, and then from the best of them.
_ROUGH_TIMES_N, _LEAST_ROUGH, _FINE = 1e-3, 1e-7, 1e-9


class _Search(NamedTuple):
    """Working memory, for k = p + q coefficients."""

    point: Floats  # (k,)
    trials: Floats  # (points, k), a whole number of passes
    losses: Floats  # (points,)
    lanes: Floats  # (k, LANES): the trials of one pass
    axes: Floats  # (k, k), one a row
    hessian: Floats  # (k, k), along the axes
    gradient: Floats  # (k,), along the axes
    move: Floats  # (k,)
    roots: Complexes  # (2, q + 1)


def fit_any_order(series: Floats, p: int, q: int, has_mean: bool, estimates: Floats) -> None:
    """Replace each row by its residuals, and fill in (loss, mean, *ar, *ma)."""
    n, k = series.shape[1], p + q
    points = math.ceil(stencil_size(k) / LANES) * LANES
    search = _Search(
        point=np.zeros(k),
        trials=np.zeros((points, k)),
        losses=np.zeros(points),
        lanes=aligned_zeros(k),
        axes=np.zeros((k, k)),
        hessian=np.zeros((k, k)),
        gradient=np.zeros(k),
        move=np.zeros(k),
        roots=np.zeros((2, q + 1), complex),
    )
    model = new_model(n, p, q, has_mean)
    _fit(series, starting_points(n, p, q), model, search, estimates)


@compiled
def _fit(series: Floats, starts: Floats, model: Model, search: _Search, estimates: Floats) -> None:
    keep_small()
    n, point = series.shape[1], search.point
    rough = max(_ROUGH_TIMES_N / n, _LEAST_ROUGH)
    for i in range(len(series)):
        copy(series[i], model.columns[-1, model.q :])
        least, best = math.inf, estimates[i, 2:]
        for start in range(len(starts)):
            copy(starts[start], point)
            reached = _descend(model, search, rough)[0]
            if reached < least:
                least = reached
                copy(point, best)
        copy(best, point)
        if least < math.inf and _descend(model, search, _FINE)[1] < rough:
            for j in range(len(point)):
                store(search.lanes, j, point[j])
            store(search.losses, 0, loss(model, search.lanes))
            estimates[i, 0] = n * search.losses[0]
            write_fit(model, series[i], estimates[i, 1:])


@inner
def _descend(model: Model, search: _Search, enough: float) -> tuple[float, float]:
    """Move the point downhill. Returns its loss, and an estimate of the gain that remains."""
    keep_small()
    point, trials, losses = search.point, search.trials, search.losses
    for i in range(len(point)):
        for j in range(len(point)):
            search.axes[i, j] = 1.0 if i == j else 0.0
    current = remaining = math.inf
    caution, delta = 1.0, DELTA
    for _ in range(_MOST_STEPS):
        place_stencil(point, search.axes, delta, trials)
        for block in range(len(trials) // LANES):
            _gather(search, block, model)
            store(losses, block, loss(model, search.lanes))
        current = losses[0]
        differentiate(losses, delta, search.gradient, search.hessian)
        promised, settled = choose_move(search.axes, search.gradient, search.hessian, search.move)
        if not promised < math.inf:
            break
        if settled:
            remaining = min(remaining, promised)
        for lane in range(LANES):
            copy(point, trials[lane])
            add(caution * _STRIDES[lane], search.move, trials[lane])
        _gather(search, 0, model)
        store(losses, 0, loss(model, search.lanes))
        before = current
        for lane in range(LANES):
            if losses[lane] < current:
                current = losses[lane]
                copy(trials[lane], point)
        make_invertible(point[model.p :], 1.0, search.roots)
        remaining = max(remaining, before - current)
        if remaining < enough or caution < _LEAST_STRIDE:
            break
        caution = 1.0 if current < before else caution * _STRIDES[-1]
        if before - current < 0.01 * promised:  # rounding errors may have swamped the differences
            delta = min(3 * delta, LARGEST_DELTA)
    return current, remaining


@inner
def _gather(search: _Search, block: int, model: Model) -> None:
    """Put a block of trials in the lanes."""
    keep_small()
    # Roots this little outside the circle amplify rounding errors by a factor of e at most.
    radius = 1 + 1 / model.columns.shape[1]
    for lane in range(LANES):
        trial = search.trials[block * LANES + lane]
        make_invertible(trial[model.p :], radius, search.roots)
        for j in range(len(trial)):
            search.lanes[j, lane] = trial[j]
