"""Which columns of a regression hold the past of its response."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError, suggest
from portcal.wording import quoted

_AGREES = 1e-4  # relative, so that single precision passes
_FEWEST_STEPS = 5
_RELATED = 0.5  # a correlation of steps


def find_lagged(
    response: Floats, design: Floats, names: Sequence[Any], named: Mapping[Any, int] | None
) -> tuple[dict[int, int], tuple[str, ...]]:
    """The lag of each such column by its number, and a caution about any that were not named."""
    if not isinstance(named or {}, Mapping):
        raise InputError('lagged maps columns to their lags. Write it as lagged={"y_lag1": 1}.')
    lags = {}
    for key, lag in (named or {}).items():
        column = _column(key, names)
        _check(key, lag, design[:, column], response)
        lags[column] = int(lag)
    others = (column for column in range(design.shape[1]) if column not in lags)
    found = {c: plain for c in others if (plain := _plain_lag(design[:, c], response))}
    lags |= found
    if len(set(lags.values())) < len(lags):
        raise InputError("Two columns hold the response at the same lag. Drop one, and fit again.")
    if not found:
        return lags, ()
    spelled = {names[column]: lag for column, lag in lags.items()}
    return lags, (
        f"Column {quoted(names[min(found)])} holds the response at lag {found[min(found)]}, so it "
        f"was simulated with it, and not held fixed. Pass lagged={spelled} to confirm that.",
    )


def lags_held_fixed(response: Any, regressors: Any) -> tuple[str, ...]:
    """A caution, for a model that cannot simulate such a column with its response."""
    if regressors is None:
        return ()
    series = np.ravel(response).astype(float)
    seen = np.flatnonzero(~np.isnan(series))
    series = np.interp(np.arange(len(series)), seen, series[seen])
    for column in np.reshape(regressors, (len(series), -1)).T:
        if lag := _plain_lag(np.nan_to_num(column.astype(float)), series):
            return (
                f"A regressor holds the series at lag {lag}. It was held fixed and cost no degree "
                "of freedom, so the test rejects too seldom. Leave it out, and give the model that "
                "AR lag.",
            )
    return ()


def with_presample(response: Floats, design: Floats, lags: Mapping[int, int]) -> Floats:
    """The response, after the earlier values that its longest lag holds."""
    if not lags:
        return response
    column, lag = max(lags.items(), key=lambda item: item[1])
    # The column may have been centred or rescaled.
    past, copy = response[:-lag], design[lag:, column]
    slope = np.copysign(past.std() / copy.std(), _correlation(design[:, column], response, lag))
    return np.r_[past.mean() + slope * (design[:lag, column] - copy.mean()), response]


def _column(key: Any, names: Sequence[Any]) -> int:
    if key in names:
        return list(names).index(key)
    if isinstance(key, Integral) and 0 <= int(key) < len(names):
        return int(key)
    raise InputError(f"The regression has no column {quoted(key)}. {suggest(key, map(str, names))}")


def _check(key: Any, lag: Any, column: Floats, response: Floats) -> None:
    longest = len(response) - _FEWEST_STEPS
    if isinstance(lag, bool) or not isinstance(lag, Integral) or not 0 < int(lag) <= longest:
        raise InputError(
            f"In lagged, {quoted(key)} has the lag {lag!r:.60}. Use a whole number from 1 to "
            f"{longest:,}."
        )
    plain = _plain_lag(column, response)
    if plain != lag and (plain or not abs(_correlation(column, response, int(lag))) > _RELATED):
        advice = f"Its lag is {plain}." if plain else "Name only columns that hold its past."
        raise InputError(f"Column {quoted(key)} is not the response at lag {lag}. {advice}")


def _correlation(column: Floats, response: Floats, lag: int) -> float:
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(np.corrcoef(np.diff(column[lag:]), np.diff(response[:-lag]))[0, 1])


def _plain_lag(column: Floats, response: Floats) -> int | None:
    """The lag, if any, at which most steps of the column are one multiple of the response's."""
    n = len(response) - 1
    steps, own = np.diff(column), np.diff(response)
    if n < 2 * _FEWEST_STEPS or not (np.ptp(steps) and np.ptp(own)):
        return None
    steps, own = steps / abs(steps).max(), own / abs(own).max()
    a, b = steps - steps.mean(), own - own.mean()
    size, lags = 1 << (2 * n).bit_length(), np.arange(1, n // 2 + 1)
    products = np.fft.irfft(np.fft.rfft(a, size) * np.fft.rfft(b, size).conj())[lags]
    squares = np.cumsum(a[::-1] ** 2)[n - 1 - lags] * np.cumsum(b**2)[n - 1 - lags]
    lag = int(lags[(products**2 / np.maximum(squares, np.finfo(float).tiny)).argmax()])
    steps, own = steps[lag:], own[:-lag]
    moves = (steps != 0) | (own != 0)
    with np.errstate(divide="ignore"):
        ratios = np.sort(steps[moves] / own[moves])
    if len(ratios) < _FEWEST_STEPS or not 0 < abs(middle := ratios[len(ratios) // 2]) < np.inf:
        return None
    return lag if np.mean(abs(ratios / middle - 1) < _AGREES) > 0.6 else None
