"""The recursions of exponential smoothing, in error-correction form."""

import math
from typing import Any, NamedTuple

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.kernels.runtime.jit import compiled, inlined, inner
from portcal.kernels.runtime.lanes import LANES, Vector, fma, load, log, splat, spread, store
from portcal.kernels.scoring import cross_products

# The places in a point. The starting seasons follow: a single 0 in a model without them.
ALPHA, BETA, GAMMA, PHI, LEVEL, SLOPE, SEASONS = range(7)


class Form(NamedTuple):
    """Which parts multiply, and how a point's entries become smoothing parameters."""

    relative_errors: bool
    relative_trend: bool
    relative_seasons: bool
    seasons_by_new_level: bool  # as statsmodels' ETS updates them; else by the level forecast
    beta_power: int  # beta is its entry times this power of alpha
    gamma_is_share: bool  # of 1 - alpha


@inlined
def _weights(form: Form, alpha: Any, beta: Any, gamma: Any) -> tuple[Any, Any]:
    for _ in range(form.beta_power):
        beta = beta * alpha
    return beta, gamma * (1.0 - alpha) if form.gamma_is_share else gamma


@inlined
def _forecast(form: Form, phi: Any, level: Any, slope: Any, season: Any) -> tuple[Any, Any, Any]:
    """The damped slope, the level that it leads to, and the value."""
    if form.relative_trend:
        # slope^phi, by five terms of its binomial series: to 1e-7 for a growth of 10% a step.
        x = slope - 1.0
        tail = 1.0 + (phi - 2.0) * x / 3.0 * (1.0 + (phi - 3.0) * x / 4.0)
        damped = 1.0 + phi * x * (1.0 + (phi - 1.0) * x / 2.0 * tail)
        base = level * damped
    else:
        damped = phi * slope
        base = level + damped
    return damped, base, base * season if form.relative_seasons else base + season


@inlined
def _updated(form: Form, weights: Any, state: Any, error: Any) -> tuple[Any, Any, Any]:
    """The next level, slope and season."""
    (alpha, beta, gamma), (level, damped, base, season) = weights, state
    adjusted = error / season if form.relative_seasons else error
    slope = damped + beta * (adjusted / level if form.relative_trend else adjusted)
    level = base + alpha * adjusted
    if form.relative_seasons:
        error = error / (level if form.seasons_by_new_level else base)
    return level, slope, season + gamma * error


@inner
def _run(form: Form, y: Floats, points: Floats, seasons: Floats, errors: Floats) -> Vector:
    """Fill in the errors at eight points. Returns the mean log of what they were divided by."""
    alpha, phi, period = load(points, ALPHA), load(points, PHI), len(seasons)
    beta, gamma = _weights(form, alpha, load(points, BETA), load(points, GAMMA))
    level, slope = load(points, LEVEL), load(points, SLOPE)
    for place in range(period):
        store(seasons, place, load(points, SEASONS + place))
    logs, product, place = splat(0.0), splat(1.0), 0
    for t in range(len(y)):
        season = load(seasons, place)
        damped, base, value = _forecast(form, phi, level, slope, season)
        error = y[t] - value
        state = level, damped, base, season
        level, slope, season = _updated(form, (alpha, beta, gamma), state, error)
        store(seasons, place, season)
        place = place + 1 if place + 1 < period else 0
        if form.relative_errors:
            error, product = error / value, product * abs(value)
            if t % 16 == 15:
                logs, product = logs + log(product), splat(1.0)
        store(errors, t, error)
    return (logs + log(product)) / len(y)


@compiled
def evaluate(
    form: Form, series: Floats, rows: Integers, trials: Floats, losses: Floats, products: Floats
) -> None:
    """As `scoring.Evaluate`. The variance is concentrated out."""
    n, blocks = series.shape[1], trials.shape[1]
    terms, seasons = np.empty((blocks, n, LANES)), np.empty((trials.shape[2] - SEASONS, LANES))
    for slot, row in enumerate(rows):
        for block in range(blocks):
            errors = terms[block]
            mean_log = _run(form, series[row], trials[slot, block], seasons, errors)
            squares = splat(0.0)
            for t in range(n):
                squares = fma(load(errors, t), load(errors, t), squares)
            store(losses, slot, n * (log(squares) / 2 + mean_log))
            if len(products):
                # The loss is that of least squares on the errors times exp(mean_log).
                store(seasons, 0, squares)
                scale, change = math.sqrt(n / seasons[0, 0]), mean_log - spread(mean_log, 0)
                for t in range(n):
                    error = errors[t, 0]
                    store(errors, t, scale * fma(error, change, load(errors, t) - error))
                    errors[t, 0] = scale * error
        if len(products):
            cross_products(terms, products[slot])


@compiled
def recur(form: Form, points: Floats, inputs: Floats, simulates: bool) -> Floats:
    """The errors of each row of `inputs` at its point; or the series that has those errors."""
    out, seasons = np.empty(inputs.shape), np.empty(points.shape[1] - SEASONS)
    for row, point in enumerate(points):
        alpha, level, slope = point[ALPHA], point[LEVEL], point[SLOPE]
        beta, gamma = _weights(form, alpha, point[BETA], point[GAMMA])
        for place in range(len(seasons)):
            seasons[place] = point[SEASONS + place]
        for t, given in enumerate(inputs[row]):
            place = t % len(seasons)
            damped, base, value = _forecast(form, point[PHI], level, slope, seasons[place])
            unit = value if form.relative_errors else 1.0
            error = given * unit if simulates else given - value
            out[row, t] = value + error if simulates else error / unit
            state = level, damped, base, seasons[place]
            level, slope, seasons[place] = _updated(form, (alpha, beta, gamma), state, error)
    return out
