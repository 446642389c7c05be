"""Call users' functions, and refuse what they return unless it is usable."""

from collections.abc import Callable
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.study.custom import Statistic
from portcal.study.units import Unit


def generate(unit: Unit, rng: np.random.Generator, size: int) -> Floats:
    generator: Any = unit.scenario.generator
    series = _checked(unit, "the generator", lambda: generator(rng, unit.n, size), (size, unit.n))
    if not np.isfinite(series).all():
        raise _refusal(unit, "the generator returned NaN or infinity")
    return series


def evaluate(unit: Unit, statistic: Statistic, series: Floats) -> Floats:
    function: Any = statistic.function
    what, shape = f"statistic {statistic.name!r}", (len(series), len(unit.lags))
    # Copies, so that a function that works in place cannot change what other tests see.
    values = _checked(unit, what, lambda: function(series.copy(), unit.lags.copy()), shape)
    if np.isnan(values).any():
        raise _refusal(unit, f"{what} returned NaN")
    return values


def critical_values(unit: Unit, statistic: Statistic) -> Floats:
    """(lag, level). NaN marks a cell where the law is undefined."""

    def at_lag(m: int) -> Any:
        if statistic.law:
            return statistic.law(unit.n, m, unit.scenario.lost_freedom).isf(np.array(unit.levels))
        thresholds: Any = statistic.thresholds
        return thresholds(unit.n, m, np.array(unit.levels))

    what = f"the critical values of {statistic.name!r}"
    shape = (len(unit.lags), len(unit.levels))
    values = _checked(unit, what, lambda: [at_lag(m) for m in unit.lags.tolist()], shape)
    if (values[:, 1:] > values[:, :-1]).any():
        raise _refusal(unit, f"{what} must fall as alpha rises, as upper quantiles (`isf`) do")
    return values


def chosen_thresholds(unit: Unit) -> Floats:
    """(test, lag, tail)."""
    tails: Any = unit.chosen_tails
    names = [test if isinstance(test, str) else test.name for test in unit.tests]
    return _checked(
        unit,
        f"thresholds {tails.name!r}",
        lambda: [tails.function(name, unit.n, unit.lags.copy()) for name in names],
        (len(names), len(unit.lags), unit.tail_count),
    )


def _checked(unit: Unit, what: str, call: Callable[[], Any], shape: tuple[int, ...]) -> Floats:
    try:
        values = np.asarray(call())
    except (Exception, SystemExit) as error:
        raise _refusal(unit, f"{what} raised {type(error).__name__}: {error}") from error
    if values.dtype.kind not in "biuf":
        raise _refusal(unit, f"{what} returned {values.dtype} values, not real numbers")
    if values.shape != shape:
        raise _refusal(unit, f"{what} returned shape {values.shape}, not {shape}")
    return np.ascontiguousarray(values, dtype=np.float64)


def _refusal(unit: Unit, problem: str) -> InputError:
    return InputError(f"{unit.label}: {problem}. Mend it and run again; finished blocks are kept.")
