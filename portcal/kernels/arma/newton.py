"""A step of Newton's method, from losses on a stencil of points.

Derivatives are finite differences. They are taken along the principal axes of the last Hessian,
scaled to equal curvature, which keeps them accurate on the narrow ridges that nearly cancelling
roots make. `axes` has one a row, and the gradient and Hessian are along them.
"""

import math

from portcal.arrays import Floats
from portcal.kernels.runtime.hints import keep_small
from portcal.kernels.runtime.jit import inner

DELTA, LARGEST_DELTA = 1e-4, 3e-3  # of an axis, for differences
_LONGEST_AXIS, _LONGEST_MOVE = 10.0, 0.5
_FLAT = 1e-5  # curvature along an axis that differences cannot tell from 0


def stencil_size(k: int) -> int:
    return (k + 1) * (k + 2) // 2


@inner
def place_stencil(point: Floats, axes: Floats, delta: float, trials: Floats) -> None:
    """The point, a step forward along each axis, a step back, and a step along each pair."""
    keep_small()
    k = len(point)
    for row in range(len(trials)):
        copy(point, trials[row])
    row = 2 * k + 1
    for i in range(k):
        add(delta, axes[i], trials[1 + i])
        add(-delta, axes[i], trials[1 + k + i])
        for j in range(i):
            add(delta, axes[i], trials[row])
            add(delta, axes[j], trials[row])
            row += 1


@inner
def differentiate(losses: Floats, delta: float, gradient: Floats, hessian: Floats) -> None:
    """The gradient and Hessian, from the losses on the stencil."""
    keep_small()
    k = len(gradient)
    row = 2 * k + 1
    for i in range(k):
        forward, back = losses[1 + i] - losses[0], losses[1 + k + i] - losses[0]
        gradient[i] = (forward - back) / (2 * delta)
        hessian[i, i] = (forward + back) / (delta * delta)
        for j in range(i):
            mixed = (losses[row] - losses[1 + j] - forward) / (delta * delta)
            hessian[i, j] = hessian[j, i] = mixed
            row += 1


@inner
def choose_move(
    axes: Floats, gradient: Floats, hessian: Floats, move: Floats
) -> tuple[float, bool]:
    """Set Newton's move, made to go downhill at saddles too, and rescale the axes.

    Returns the gain promised, and whether the axes fitted well enough for that to be believed.
    """
    keep_small()
    _turn_to_principal_axes(axes, gradient, hessian)
    k, promised, settled = len(move), 0.0, True
    for j in range(k):
        move[j] = 0.0
    for i in range(k):
        axis, slope, bend = axes[i], gradient[i], hessian[i, i]
        length = 0.0
        for j in range(k):
            length += axis[j] * axis[j]
        length, steepness = math.sqrt(length), max(abs(bend), _FLAT)
        distance = abs(slope) / steepness
        if bend < -_FLAT:  # the slope is 0 on the MA boundary, whether or not that is a minimum
            distance = max(distance, 0.1)
        distance = min(distance, _LONGEST_MOVE / length)
        promised += distance * (abs(slope) - bend * distance / 2)
        add(-math.copysign(distance, slope), axis, move)
        stretch = min(1 / math.sqrt(steepness), _LONGEST_AXIS / length)
        for j in range(k):
            axis[j] *= stretch
        settled &= 0.1 < stretch < 20
    return promised, settled


@inner
def _turn_to_principal_axes(axes: Floats, gradient: Floats, hessian: Floats) -> None:
    """Jacobi's rotations make the Hessian diagonal. LAPACK's results would vary with the CPU."""
    keep_small()
    k = len(gradient)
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
def add(multiple: float, vector: Floats, total: Floats) -> None:
    for j in range(len(vector)):
        total[j] += multiple * vector[j]


@inner
def copy(source: Floats, target: Floats) -> None:
    for j in range(len(source)):
        target[j] = source[j]
