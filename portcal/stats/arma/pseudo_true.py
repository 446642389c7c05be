"""Where an ARMA fit of the wrong order ends up as the series grows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portcal.errors import InputError
from portcal.stats.processes import Process

Terms = tuple[float, ...]

DECIMALS = 8  # coarse enough to hide the differences between CPUs
_STARTS_PER_PARAMETER = 4


def pseudo_true(ar: Sequence[float], ma: Sequence[float], p: int, q: int) -> tuple[Terms, Terms]:
    """The limit of the Gaussian ARMA(p, q) fit to a process.

    It is the ARMA(p, q) model whose one-step forecasts of the process have the least mean square
    error. A process that is itself ARMA(p, q) is returned as it is, padded with zeros, even if its
    MA part is not invertible.

    Parameters
    ----------
    ar, ma
        The coefficients of the process.
    p, q
        The fitted order.

    Returns
    -------
    ar, ma
        The p and q coefficients of a stationary model.
    """
    process = Process(tuple(ar), tuple(ma))
    if not any(process.ar[p:]) and not any(process.ma[q:]):
        return (process.ar + (0.0,) * p)[:p], (process.ma + (0.0,) * q)[:q]
    if p + q == 0:
        return (), ()
    partials = _best_partials(process, p, q)
    # Rounding can push a root that is very near the unit circle across it.
    for margin in (0.0, *np.logspace(-DECIMALS, 0, DECIMALS + 1)):
        try:
            model = Process(
                _rounded(-_polynomial(partials[:p] * (1 - margin))[1:]),
                _rounded(_polynomial(partials[p:])[1:]),
            )
            break
        except InputError:
            continue
    return model.ar, model.ma


def _best_partials(process: Process, p: int, q: int) -> NDArray[np.float64]:
    """The partial autocorrelations of the best model's two polynomials, AR first."""
    from scipy.optimize import minimize, root

    above, below = np.array([1, *process.ma]), np.array([1, *(-phi for phi in process.ar)])

    def loss(x: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        """The log of the forecasts' mean square error, and its gradient by complex steps."""
        step = 1e-30
        partials = _squash(x[:, None] + 1j * step * np.eye(p + q))
        error = _variance(
            _product(above, _polynomial(partials[:p])), _product(below, _polynomial(partials[p:]))
        )
        if not (error.real > 0).all():
            return np.inf, np.zeros(p + q)
        return np.log(error.real[0]), error.imag / error.real / step

    # Only a model with an MA part can have several minima.
    rng = np.random.Generator(np.random.SFC64(0))
    scattered = rng.uniform(-2, 2, (_STARTS_PER_PARAMETER * (p + q) if q else 0, p + q))
    with np.errstate(all="ignore"):
        minima = [minimize(loss, x, jac=True, tol=1e-7) for x in (np.zeros(p + q), *scattered)]
        least = min(minimum.fun for minimum in minima)
        best = next(minimum.x for minimum in minima if minimum.fun <= least + 1e-10)
        # Values of the loss fix half of the digits; its gradient fixes the rest.
        polished = root(lambda x: loss(x)[1], best, tol=1e-13).x
        return _squash(polished if loss(polished)[0] <= least + 1e-10 else best)


def _squash(x: NDArray[Any]) -> NDArray[Any]:
    return x / np.sqrt(1 + x * x)


def _rounded(values: NDArray[np.float64]) -> Terms:
    return tuple(round(float(value), DECIMALS) for value in values)


# Below, the first axis holds a polynomial's coefficients and any other holds trial points.


def _polynomial(partials: NDArray[Any]) -> NDArray[Any]:
    """1 - a_1 z - .. - a_k z^k with these partial autocorrelations."""
    terms = np.zeros((len(partials) + 1, *partials.shape[1:]), partials.dtype)
    terms[0] = 1
    for order, partial in enumerate(partials, start=1):
        terms[: order + 1] -= partial * terms[order::-1]
    return terms


def _product(fixed: NDArray[np.float64], trials: NDArray[Any]) -> NDArray[Any]:
    product = np.zeros((len(fixed) + len(trials) - 1, trials.shape[1]), trials.dtype)
    for power, term in enumerate(trials):
        product[power : power + len(fixed)] += fixed[:, None] * term
    return product


def _variance(above: NDArray[Any], below: NDArray[Any]) -> NDArray[Any]:
    """The variance of unit white noise through the stable filter above(B) / below(B).

    Each step splits off the reversed denominator, an all-pass filter that is orthogonal to what
    remains, and lowers both degrees by one.
    """
    b, a = np.zeros((2, max(len(above), len(below)), above.shape[1]), above.dtype)
    b[: len(above)], a[: len(below)] = above, below
    total = np.zeros_like(b[0])
    while len(a):
        total += np.where(a[0].real > 0, b[-1] ** 2 / a[0], np.nan)
        b, a = (b - b[-1] / a[0] * a[::-1])[:-1], (a - a[-1] / a[0] * a[::-1])[:-1]
    return total
