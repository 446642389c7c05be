"""ETSModel and Holt-Winters results. The two differ in how they bound and update their parts."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.models.adapters.adapted import Adapted, Reading
from portcal.models.smoothing.model import Estimator, FittedSmoothing, Smoothing
from portcal.models.smoothing.starts import RULES, Parts
from portcal.options import classical_test

_WEIGHTS = "smoothing_level", "smoothing_trend", "smoothing_seasonal", "damping_trend"
_USUAL = Estimator()
_SHORT = 1.0  # in log-likelihood
_TINY = 1.5e-8  # Holt-Winters keeps alpha so far inside its bounds
_APPROXIMATION = (
    "Replicates are fitted by portcal's own search of the same criterion, which can end at "
    "another optimum than that of statsmodels."
)


@dataclass(frozen=True)
class _AsFitted(Smoothing):
    estimator: Estimator = _USUAL


def read_ets(results: Any, reading: Reading) -> Adapted:
    model = results.model
    values = dict(zip(model.param_names, np.asarray(results.params, float), strict=True))
    alpha, beta, gamma, phi = (values.get(name, 0.0) for name in _WEIGHTS)
    own = model.bounds | {name: (values[name],) * 2 for name in results.fixed_params}
    estimator = replace(
        _USUAL,
        bounds=tuple(tuple(own.get(*pair)) for pair in zip(_WEIGHTS, _USUAL.bounds, strict=True)),
        beta_power=int(_WEIGHTS[1] not in own),
        gamma_is_share=_WEIGHTS[2] not in own,
        estimates_start=model.initialization_method == "estimated",
    )
    seasons = results.initial_seasonal if model.seasonal else [0]
    states = np.r_[results.initial_level, results.initial_trend if model.trend else 0, seasons]
    series, errors = np.asarray(model.endog, float), np.asarray(results.resid, float)
    adapted = _adapted(model, estimator, np.r_[alpha, beta, gamma, phi, states], series, errors)
    if not hasattr(results, "mle_retvals"):  # smooth() takes its parameters as given
        return replace(adapted, estimated=False)
    holds_states = any(name in own for name in values if name not in _WEIGHTS)
    return adapted if reading.classical or holds_states else _converged(adapted)


def read_holt_winters(results: Any, reading: Reading) -> Adapted:
    model, table = results.model, results.params_formatted
    values, free = table["param"], table["optimized"]
    alpha, slope_weight, gamma, phi = (float(values.get(name, 0)) for name in _WEIGHTS)
    # Its weight of the slope is beta / alpha, and stays below alpha. A fixed weight bounds alpha.
    has_beta, has_gamma = (bool(free.get(name, True)) for name in _WEIGHTS[1:3])
    alphas = max(_TINY, slope_weight * (not has_beta)), 1 - max(_TINY, gamma * (not has_gamma))
    usual = alphas, (0.0, 1.0), (0.0, 1.0), (0.8, 0.995)
    weights = alpha, slope_weight, gamma, phi
    estimator = Estimator(
        tuple(
            bounds if free.get(name, False) else (weight, weight)
            for name, bounds, weight in zip(_WEIGHTS, usual, weights, strict=True)
        ),
        beta_power=1 + has_beta,
        gamma_is_share=has_gamma,
        seasons_by_new_level=False,
        estimates_start=bool(free["initial_level"]),
    )
    seasons = results.params["initial_seasons"] if model.seasonal else [0]
    slope = 0.0
    if model.trend:  # the table holds it damped once
        damping, slope = phi if model.damped_trend else 1, values["initial_trend"]
        slope = slope ** (1 / damping) if model.trend == "mul" else slope / (damping or 1)
    point = np.r_[alpha, alpha * slope_weight, gamma, phi, values["initial_level"], slope, seasons]
    series = np.asarray(model.endog, float).ravel()
    forecasts, notes = series - np.asarray(results.resid, float), []
    if (power := results.params["lamda"]) is not None:
        from scipy.special import boxcox

        series, forecasts = boxcox(series, power), boxcox(forecasts, power)
        notes.append(f"Tested the errors after the Box-Cox transform, its {power:.3g} as given.")
    if model._bounds:
        notes.append("Replicates are fitted within the usual bounds, not yours.")
    adapted = _adapted(model, estimator, point, series, series - forecasts)
    adapted = replace(adapted, notes=(*adapted.notes, *notes))
    is_restricted = model._bounds or free.filter(like="initial").nunique() > 1
    return adapted if reading.classical or is_restricted else _converged(adapted)


def _converged(adapted: Adapted) -> Adapted:
    """Replicates reach their optimum, so residuals that stopped short of theirs are unlike them."""
    assert isinstance(adapted.fitted, FittedSmoothing)
    model, series = adapted.fitted.model, adapted.series
    fits = model.fit(series[None])
    gain = model.loglik(series, fits.residuals[0]) - model.loglik(series, adapted.residuals)
    if not gain > _SHORT or not (better := fits.fitted(0)):
        return adapted
    caution = (
        f"statsmodels stopped {gain:.1f} short of the best log-likelihood, so the residuals of a "
        f"better fit were tested: {better.describe()}. Fit it again from other start_params. "
        f"To test its own residuals, use {classical_test()}."
    )
    return replace(adapted, residuals=fits.residuals[0], fitted=better, cautions=(caution,))


def _adapted(model: Any, by: Estimator, point: Floats, series: Floats, errors: Floats) -> Adapted:
    """`point` holds alpha, beta, gamma and phi themselves, and the starting states."""
    if not np.isfinite(errors).all():
        raise InputError(
            "The smoothing has no residuals: its data have gaps, or its fit failed. Fill any gaps "
            "and fit it again."
        )
    period = model.seasonal_periods if model.seasonal else None
    if not by.estimates_start:
        by = replace(
            by, start=_rule(point[4:], series, Parts(model.trend, model.seasonal, period or 1))
        )
    alpha = point[0]
    point[1] /= alpha**by.beta_power or 1
    point[2] /= (1 - alpha * by.gamma_is_share) or 1
    point[3] = point[3] if model.damped_trend else 1
    parts = getattr(model, "error", "add"), model.trend, model.damped_trend, model.seasonal
    try:
        smoothing = _AsFitted(*parts, period, by)
        smoothing.check_length(len(series))
    except InputError as error:
        raise InputError(
            f"This smoothing cannot be refitted. {error} Or pass its residuals."
        ) from None
    return Adapted(
        *(errors, smoothing.fitdf, period, FittedSmoothing(smoothing, point)),
        series=series,
        constant=True,
        notes=() if not smoothing.fitdf else (_APPROXIMATION,),
        seasonal_fitdf=smoothing.seasonal_fitdf,
    )


def _rule(states: Floats, series: Floats, parts: Parts) -> Any:
    """The one that gives these starting states, which replicates then follow too."""
    for rule in RULES if len(series) >= 2 * parts.period else ():
        if np.allclose(rule(series[None], parts)[0], states, 1e-7, 1e-9 * series.std()):
            return rule
    return partial(_known, states.copy())


def _known(states: Floats, series: Floats, parts: Parts) -> Floats:
    return np.tile(states, (len(series), 1))
