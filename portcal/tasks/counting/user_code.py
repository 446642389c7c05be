"""A unit's own generator and thresholds, and the blame for a fault in a user's code."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.stats.user_code import UserCodeError, checked
from portcal.study.rows import MethodRow, label
from portcal.study.units import Unit


def generate(unit: Unit, rng: np.random.Generator, size: int) -> Floats:
    generator: Any = unit.scenario.generator
    series = checked("the generator", lambda: generator(rng, unit.n, size), (size, unit.n))
    if not np.isfinite(series).all():
        raise UserCodeError("the generator returned NaN or infinity")
    return series


def chosen_thresholds(unit: Unit) -> Floats:
    """(test, lag, tail)."""
    tails: Any = unit.chosen_tails
    thresholds = np.full((len(unit.tests), len(unit.lags), unit.tail_count), np.nan)
    names = {row: label(t) for row, t in enumerate(unit.tests) if not isinstance(t, MethodRow)}
    if names:
        thresholds[list(names)] = checked(
            f"thresholds {tails.name!r}",
            lambda: [tails.function(name, unit.n, unit.lags.copy()) for name in names.values()],
            (len(names), *thresholds.shape[1:]),
        )
    return thresholds


@contextmanager
def blamed_on(unit: Unit) -> Iterator[None]:
    try:
        yield
    except UserCodeError as fault:
        raise InputError(
            f"{unit.label}: {fault}. Mend it and run again; finished blocks are kept."
        ) from fault.__cause__
