"""The process that stands for the null hypothesis when a scenario's power is size-adjusted."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.stats.arma.pseudo_true import DECIMALS, pseudo_true
from portcal.stats.processes import Part, Process, Removed, Role, Stage
from portcal.stats.processes.linear import Arma, Integration, SeasonalArma
from portcal.stats.processes.parameters import MOST_TERMS
from portcal.stats.processes.vector import Covariance, VectorArma, companion


def null_keys(
    process: Process, given: Mapping[str, Any], removed: Removed | None
) -> dict[str, Any]:
    """The keys of the null, from those `given`. An InputError ends "a null is needed, and ..."."""
    if removed is None:
        raise InputError("none can be derived for this kind of fitted model.")
    # Noise stays as it is, unless it is the very thing that the tests look for.
    noise = [part for part in process.parts if part.is_noise and not _is_sought(part, removed)]
    dynamics = [part for part in process.parts if not part.is_noise]
    is_plain = all(type(part) is Arma for part in dynamics)
    is_nested = _alone(process, dynamics).hypothesis(removed).role is Role.SIZE
    if any(removed.garch) and process.hypothesis(removed).role is not Role.SIZE:
        raise InputError("none is derived where a fitted variance misses the process.")
    keys = _without(given, process, [part for part in process.parts if part not in noise])
    if is_nested and not (is_plain and _is_plain(removed)):
        own = {key for part in dynamics for key in part.parameters}
        return keys | {key: value for key, value in given.items() if key in own}
    keys |= _limit(process, dynamics, removed)
    try:
        Process(**keys)
    except InputError:
        raise InputError(
            "the model to which its fit converges is too near a unit root to be simulated with "
            "this noise."
        ) from None
    return keys


def _is_sought(part: Part, removed: Removed) -> bool:
    departure = part.departure(removed)
    return departure is not None and departure.role is Role.POWER


def _alone(process: Process, dynamics: list[Part]) -> Process:
    """The process with independent shocks for its noise."""
    noise = [part for part in process.parts if part not in dynamics]
    return Process(**_without(process.parameters, process, noise))


def _without(given: Mapping[str, Any], process: Process, parts: list[Part]) -> dict[str, Any]:
    dropped = {key for part in parts for key in part.parameters}
    keys = {key: value for key, value in given.items() if key not in dropped}
    if any(part.stage is Stage.VOLATILITY for part in parts):
        keys |= {"noise": process.law.name, "volatility": None}
    return keys


def _limit(process: Process, dynamics: list[Part], removed: Removed) -> dict[str, Any]:
    """The dynamics of the fitted model, at the limit of its estimates."""
    sums = {
        "differences": removed.differences,
        "seasonal_differences": removed.seasonal_differences,
    }
    keys: dict[str, Any] = {key: order for key, order in sums.items() if order}
    if removed.seasonal_differences:
        keys["period"] = removed.period
    if not removed.has_arma:
        return keys
    # What the fit takes out exactly, such as a fitted trend, has no bearing on its estimates.
    left = [p for p in dynamics if p.factors() is not None or p.departure(removed) is not None]
    for part in [*left, *(p for p in process.parts if p.stage is Stage.CONTAMINATION)]:
        if type(part) not in (Arma, SeasonalArma, Integration, VectorArma):
            raise InputError(
                f"the limit of a fit to a process with {part.describe()} is not known."
            )
    orders = [process.parameters.get(key, 0) for key in sums]
    if orders != [*sums.values()] or (orders[1] and process.period != removed.period):
        raise InputError("none is derived where the fit differences more or less than it should.")
    if (
        process.parameters.get("missing")
        and _alone(process, dynamics).hypothesis(removed).role is not Role.SIZE
    ):
        raise InputError("the limit of a fit of the wrong order is not known with values missing.")
    p, q = len(removed.ar), len(removed.ma)
    if not _is_plain(removed):
        raise InputError("none is derived where a seasonal or subset fit misses the process.")
    if any(type(part) is VectorArma for part in left):
        if q or any(type(part) in (Arma, SeasonalArma) for part in left):
            raise InputError("none is derived for this mixture of vector and scalar terms.")
        return keys | {"vector_ar": _best_var(process, p)}
    ar, ma = pseudo_true(_expanded(process, "ar", -1), _expanded(process, "ma", 1), p, q)
    return keys | {"ar": ar, "ma": ma}


def _is_plain(removed: Removed) -> bool:
    """Whether the fit's ARMA part has every lag up to its order, and no seasonal one."""
    has_holes = any(len(lags) < max(lags, default=0) for lags in (removed.ar, removed.ma))
    return not (has_holes or removed.seasonal_ar or removed.seasonal_ma)


def _expanded(process: Process, key: str, sign: int) -> tuple[float, ...]:
    """The coefficients of the ordinary polynomial times the seasonal one."""
    ordinary, terms = process.parameters[key], process.parameters.get(f"seasonal_{key}")
    if not terms:
        return ordinary
    seasonal = np.zeros(len(terms) * process.period + 1)
    seasonal[:: process.period] = [1, *(sign * term for term in terms)]
    product = np.convolve([1, *(sign * term for term in ordinary)], seasonal)
    if len(product) > MOST_TERMS + 1:
        raise InputError(f"none is derived for a process that reaches over {MOST_TERMS} lags.")
    return tuple(sign * product[1:])


def _best_var(process: Process, p: int) -> list[Floats]:
    """The Yule-Walker VAR(p) of a VARMA process.

    Its errors have another covariance than the noise's, so it is put in the coordinates in which
    they have the same. No multivariate test can tell the two apart.
    """
    k, parameters = process.dimension, process.parameters
    ar, ma = parameters["vector_ar"], parameters["vector_ma"]
    mixing = next(
        (part.matrix for part in process.parts if isinstance(part, Covariance)), np.eye(k)
    )
    r = max(len(ar), len(ma) + 1)
    zeros = [np.zeros((k, k))] * r
    step = companion([np.transpose(a) for a in [*ar, *zeros][:r]]).T
    loading = np.vstack([np.eye(k), *ma, *zeros][:r])
    state = solve_discrete_lyapunov(step, loading @ mixing @ loading.T)
    gamma = [(np.linalg.matrix_power(step, h) @ state)[:k, :k] for h in range(p + 1)]
    past = np.block(
        [[gamma[j - i] if j >= i else gamma[i - j].T for j in range(p)] for i in range(p)]
    )
    ahead = np.hstack(gamma[1:])
    weights = np.linalg.solve(past, ahead.T).T
    errors = gamma[0] - weights @ ahead.T
    change = np.linalg.cholesky(mixing) @ np.linalg.inv(np.linalg.cholesky(errors))
    return [(change @ a @ np.linalg.inv(change)).round(DECIMALS) for a in np.hsplit(weights, p)]
