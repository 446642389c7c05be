"""AR(1) and MA(1) fits, which need only a search along a line."""

import math

import numpy as np

from portcal.arrays import Floats
from portcal.kernels.runtime.jit import compiled, inlined, inner
from portcal.kernels.runtime.lanes import LANES, Vector, fma, load, log, splat, store

_LARGEST_AR = 1 - 1e-15

_GRID_RATIO = 1.65
_ZOOM, _MOST_WINDOWS = 16.0, 200


@compiled
def fit_ar1(series: Floats, estimates: Floats) -> None:
    """Replace each row by its residuals, and fill in (loss, mean, phi)."""
    n = series.shape[1]
    for i in range(len(series)):
        y = series[i]
        sums = _regression_on_previous(y)
        phi = _ar1_root(n, y[0], sums)
        if not abs(phi) < _LARGEST_AR:
            continue
        before, after = sums[:2]
        rest = (1 - phi) * (n - 1)
        mean = ((1 + phi) * y[0] + (n - 1) * (after - phi * before)) / (1 + phi + rest)
        kept = (1 - phi) * (1 + phi)
        estimates[i, 0] = n * math.log(_ar1_squares(phi, n, y[0], sums)[0]) - math.log(kept)
        estimates[i, 1], estimates[i, 2] = mean, phi
        previous = y[0] - mean
        y[0] = previous * math.sqrt(kept)
        for t in range(1, n):
            current = y[t] - mean
            y[t], previous = current - phi * previous, current


@inner
def _regression_on_previous(y: Floats) -> tuple[float, ...]:
    """Least squares of y_t on y_(t-1): both means, the slope, and two sums of squares."""
    pairs, inside = len(y) - 1, 0.0
    for t in range(1, pairs):
        inside += y[t]
    before, after = (inside + y[0]) / pairs, (inside + y[pairs]) / pairs
    spread = products = unexplained = 0.0
    for t in range(pairs):
        spread += (y[t] - before) * (y[t] - before)
        products += (y[t] - before) * (y[t + 1] - after)
    slope = products / spread if spread > 0 else 0.0
    for t in range(pairs):  # summed afresh, since a difference of sums cancels near a unit root
        error = (y[t + 1] - after) - slope * (y[t] - before)
        unexplained += error * error
    return before, after, slope, spread, unexplained


@inlined
def _ar1_squares(phi: float, n: int, first: float, sums: tuple[float, ...]) -> tuple[float, float]:
    """S at the best mean, and its derivative."""
    before, after, slope, spread, unexplained = sums
    # The first value and the regression's intercept disagree about the mean by this much.
    gap = after - phi * before - (1 - phi) * first
    ratio = (n - 1) / ((n - 1) * (1 - phi) + 1 + phi)
    squares = unexplained + spread * (phi - slope) * (phi - slope) + gap * gap * (1 + phi) * ratio
    change = spread * (phi - slope) + gap * ratio * ((first - before) * (1 + phi) + gap * ratio)
    return squares, 2 * change


@inner
def _ar1_root(n: int, first: float, sums: tuple[float, ...]) -> float:
    """Where the loss stops falling: the secant method inside a bracket that starts as (-1, 1)."""
    low, high = -1.0, 1.0
    phi = min(max(sums[2], -0.999), 0.999)
    last, last_score = math.nan, math.nan
    for _ in range(200):
        squares, change = _ar1_squares(phi, n, first, sums)
        score = n * change * (1 - phi) * (1 + phi) + 2 * phi * squares
        if score < 0:
            low = phi
        else:
            high = phi
        step = score * (phi - last) / (last_score - score)
        if abs(step) < 1e-10 * (1 - abs(phi)):
            return phi + step
        if high - low < 4e-16:
            return phi
        if math.isnan(last):
            step = -math.copysign(0.01, score)
        last, last_score = phi, score
        phi = phi + step if low < phi + step < high else (low + high) / 2
    return math.nan


def ma1_grid(n: int) -> Floats:
    """Values of theta from -1 to 1. They crowd to within 2 / n of the ends, as the optima do."""
    odds = [math.sqrt(_GRID_RATIO)]
    while odds[-1] < n or 2 * (len(odds) + 1) % LANES:
        odds.append(odds[-1] * _GRID_RATIO)
    half = [(value - 1) / (value + 1) for value in odds] + [1.0]
    return np.array([-theta for theta in reversed(half)] + half)


@compiled
def fit_ma1(series: Floats, grid: Floats, estimates: Floats) -> None:
    """Replace each row by its residuals, and fill in (loss, mean, theta).

    The loss often has a minimum at theta = -1 or 1 as well as one inside, so every dip along the
    grid is followed to its bottom.
    """
    last = len(grid) - 1
    losses, window = np.empty(len(grid)), np.empty(LANES)
    for i in range(len(series)):
        y, best = series[i], estimates[i]
        for row in range(len(grid) // LANES):
            store(losses, row, _ma1_loss(y, load(grid, row))[0])
        for k in range(len(grid)):
            left, right = abs(k - 1), last - abs(last - k - 1)  # the loss is mirrored at the ends
            if losses[k] <= losses[left] and losses[k] <= losses[right]:
                width = abs(grid[k] - grid[left]) + abs(grid[right] - grid[k])
                theta = _ma1_zoom(y, grid[k], width / (LANES - 1), window)
                loss, mean = _ma1_loss(y, splat(theta))
                store(window, 0, loss)
                if not window[0] >= best[0]:
                    best[0], best[2] = window[0], theta
                    store(window, 0, mean)
                    best[1] = window[0]
                if math.isnan(theta):
                    break
        _ma1_residuals(y, best[1], best[2])


@inner
def _ma1_loss(y: Floats, theta: Vector) -> tuple[Vector, Vector]:
    """The loss and the best mean.

    With d_t = 1 + theta^2 + .. + theta^(2t), the determinant of the first t values' covariance,
    the t-th innovation has variance d_t / d_(t-1). Carrying d_(t-1) times the innovations, of the
    series and of a constant, keeps divisions out of the recursions.
    """
    d, w, c = splat(1.0), splat(0.0), splat(0.0)
    ww = wc = cc = splat(0.0)
    for t in range(len(y)):
        w, c = fma(-theta, w, d * y[t]), fma(-theta, c, d)
        following = fma(theta * theta, d, 1.0)
        weight, d = 1.0 / (d * following), following
        ww, wc, cc = fma(w * weight, w, ww), fma(c * weight, w, wc), fma(c * weight, c, cc)
    mean = wc / cc
    return len(y) * log(ww - mean * wc) + log(d), mean


@inner
def _ma1_zoom(y: Floats, centre: float, step: float, window: Floats) -> float:
    """Centre ever narrower windows on the vertex of the parabola through the lowest points."""
    middle, finest = (LANES - 1) / 2, step / (_ZOOM * _ZOOM * _ZOOM)
    for _ in range(_MOST_WINDOWS):
        for lane in range(LANES):
            window[lane] = _mirrored(centre + (lane - middle) * step)
        store(window, 0, _ma1_loss(y, load(window, 0))[0])
        k = LANES // 2
        for lane in range(LANES):
            if window[lane] < window[k]:
                k = lane
        centre += (k - middle) * step
        if 0 < k < LANES - 1:
            left, right = window[k - 1] - window[k], window[k + 1] - window[k]
            if left + right > 0:
                centre += step * (left - right) / (2 * (left + right))
            centre, step = _mirrored(centre), step / _ZOOM
            if step <= finest:
                return math.copysign(1.0, centre) if 1 - abs(centre) < step else centre
        else:  # the minimum is outside this window; if the loss is flat, far outside
            step = min(2 * step, finest * (_ZOOM * _ZOOM * _ZOOM))
    return math.nan


@inlined
def _mirrored(theta: float) -> float:
    return theta if abs(theta) <= 1 else math.copysign(2.0, theta) - theta


@inner
def _ma1_residuals(y: Floats, mean: float, theta: float) -> None:
    d, w = 1.0, 0.0
    for t in range(len(y)):
        w, following = d * (y[t] - mean) - theta * w, 1 + theta * theta * d
        y[t], d = w / math.sqrt(d * following), following
