"""Check the arguments that several models share."""

from numbers import Integral
from typing import Any

import numpy as np

from portcal.errors import InputError
from portcal.limits import LARGEST_LAG
from portcal.models.model import Model
from portcal.wording import quoted


def settle(model: Model, **values: Any) -> None:
    """Give the fields of a frozen model their canonical forms."""
    for key, value in values.items():
        object.__setattr__(model, key, value)


def whole(key: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{key} is {quoted(value)}. Use a whole number from {low} to {high:,}.")
    return int(value)


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{key} is {quoted(value)}. Use true or false.")
    return bool(value)


def lag_list(key: str, value: Any) -> tuple[int, ...]:
    """From an order, or from a list of the lags that have a coefficient."""
    if not np.iterable(value) or isinstance(value, str):
        return tuple(range(1, whole(key, value, 0, LARGEST_LAG) + 1))
    return tuple(sorted({whole(f"A lag of {key}", lag, 1, LARGEST_LAG) for lag in value}))
