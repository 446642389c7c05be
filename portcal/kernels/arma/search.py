"""Fit an ARMA model of any order: Newton's method from several starts.

Derivatives are finite differences, eight points to a pass over the series. They are taken along
the principal axes of the last Hessian, scaled to equal curvature, which keeps them accurate on the
narrow ridges that nearly cancelling roots make.
"""

import math
from typing import NamedTuple

import numpy as np

from portcal.arrays import Floats
from portcal.kernels.arma.likelihood import Model, loss, new_model, write_fit
from portcal.kernels.arma.roots import Complexes, make_invertible
from portcal.kernels.arma.starts import starting_points
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import compiled, inner
from portcal.kernels.runtime.lanes import LANES, aligned_zeros, store

_DELTA, _LARGEST_DELTA = 1e-4, 3e-3  # of an axis, for differences
_LONGEST_AXIS, _LONGEST_MOVE = 10.0, 0.5
_FLAT = 1e-5  # curvature along an axis that differences cannot tell from 0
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
    points = math.ceil((k + 1) * (k + 2) / 2 / LANES) * LANES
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
        _copy(series[i], model.columns[-1, model.q :])
        least, best = math.inf, estimates[i, 2:]
        for start in range(len(starts)):
            _copy(starts[start], point)
            reached = _descend(model, search, rough)[0]
            if reached < least:
                least = reached
                _copy(point, best)
        _copy(best, point)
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
    caution, delta = 1.0, _DELTA
    for _ in range(_MOST_STEPS):
        _place_stencil(search, delta)
        for block in range(len(trials) // LANES):
            _gather(search, block, model)
            store(losses, block, loss(model, search.lanes))
        current = losses[0]
        _differentiate(search, delta)
        promised, settled = _choose_move(search)
        if not promised < math.inf:
            break
        if settled:
            remaining = min(remaining, promised)
        for lane in range(LANES):
            _copy(point, trials[lane])
            _add(caution * _STRIDES[lane], search.move, trials[lane])
        _gather(search, 0, model)
        store(losses, 0, loss(model, search.lanes))
        before = current
        for lane in range(LANES):
            if losses[lane] < current:
                current = losses[lane]
                _copy(trials[lane], point)
        make_invertible(point[model.p :], 1.0, search.roots)
        remaining = max(remaining, before - current)
        if remaining < enough or caution < _LEAST_STRIDE:
            break
        caution = 1.0 if current < before else caution * _STRIDES[-1]
        if before - current < 0.01 * promised:  # rounding errors may have swamped the differences
            delta = min(3 * delta, _LARGEST_DELTA)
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


@inner
def _place_stencil(search: _Search, delta: float) -> None:
    """The point, a step forward along each axis, a step back, and a step along each pair."""
    keep_small()
    k, trials, axes = len(search.point), search.trials, search.axes
    for row in range(len(trials)):
        _copy(search.point, trials[row])
    row = 2 * k + 1
    for i in range(k):
        _add(delta, axes[i], trials[1 + i])
        _add(-delta, axes[i], trials[1 + k + i])
        for j in range(i):
            _add(delta, axes[i], trials[row])
            _add(delta, axes[j], trials[row])
            row += 1


@inner
def _differentiate(search: _Search, delta: float) -> None:
    """The gradient and Hessian, from the losses on the stencil."""
    keep_small()
    k, losses = len(search.point), search.losses
    row = 2 * k + 1
    for i in range(k):
        forward, back = losses[1 + i] - losses[0], losses[1 + k + i] - losses[0]
        search.gradient[i] = (forward - back) / (2 * delta)
        search.hessian[i, i] = (forward + back) / (delta * delta)
        for j in range(i):
            mixed = (losses[row] - losses[1 + j] - forward) / (delta * delta)
            search.hessian[i, j] = search.hessian[j, i] = mixed
            row += 1


@inner
def _choose_move(search: _Search) -> tuple[float, bool]:
    """Set Newton's move, made to go downhill at saddles too, and rescale the axes.

    Returns the gain promised, and whether the axes fitted well enough for that to be believed.
    """
    keep_small()
    _turn_to_principal_axes(search)
    k, promised, settled = len(search.move), 0.0, True
    for j in range(k):
        search.move[j] = 0.0
    for i in range(k):
        axis, slope, bend = search.axes[i], search.gradient[i], search.hessian[i, i]
        length = 0.0
        for j in range(k):
            length += axis[j] * axis[j]
        length, steepness = math.sqrt(length), max(abs(bend), _FLAT)
        distance = abs(slope) / steepness
        if bend < -_FLAT:  # the slope is 0 on the MA boundary, whether or not that is a minimum
            distance = max(distance, 0.1)
        distance = min(distance, _LONGEST_MOVE / length)
        promised += distance * (abs(slope) - bend * distance / 2)
        _add(-math.copysign(distance, slope), axis, search.move)
        stretch = min(1 / math.sqrt(steepness), _LONGEST_AXIS / length)
        for j in range(k):
            axis[j] *= stretch
        settled &= 0.1 < stretch < 20
    return promised, settled


@inner
def _turn_to_principal_axes(search: _Search) -> None:
    """Jacobi's rotations make the Hessian diagonal. LAPACK's results would vary with the CPU."""
    keep_small()
    k, hessian, axes, gradient = len(search.move), search.hessian, search.axes, search.gradient
    for _ in range(10):
        turned = False
        for i in range(k):
            for j in range(i):
                mixed = hessian[i, j]
                if not mixed * mixed > 1e-10 * abs(hessian[i, i] * hessian[j, j]):
                    continue
                turned, cotangent = True, (hessian[i, i] - hessian[j, j]) / (2 * mixed)
                secant = math.sqrt(1 + cotangent * cotangent)
                tangent = 1 / (cotangent + math.copysign(secant, cotangent))
                cosine = 1 / math.sqrt(1 + tangent * tangent)
                turn = cosine, tangent * cosine
                gradient[i], gradient[j] = _turned(gradient[i], gradient[j], turn)
                for m in range(k):
                    axes[i, m], axes[j, m] = _turned(axes[i, m], axes[j, m], turn)
                    hessian[i, m], hessian[j, m] = _turned(hessian[i, m], hessian[j, m], turn)
                for m in range(k):
                    hessian[m, i], hessian[m, j] = _turned(hessian[m, i], hessian[m, j], turn)
        if not turned:
            break


@inner
def _turned(a: float, b: float, turn: tuple[float, float]) -> tuple[float, float]:
    cosine, sine = turn
    return cosine * a + sine * b, cosine * b - sine * a


@inner
def _add(multiple: float, vector: Floats, total: Floats) -> None:
    for j in range(len(vector)):
        total[j] += multiple * vector[j]


@inner
def _copy(source: Floats, target: Floats) -> None:
    for j in range(len(source)):
        target[j] = source[j]
