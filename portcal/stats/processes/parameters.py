"""Check a process's parameters, and write them out."""

import math
from collections.abc import Iterable
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from portcal.errors import InputError

MOST_TERMS = 100
LARGEST_COEFFICIENT = 1e6
LONGEST_BURN_IN = 100_000
FORGOTTEN = 1e-8  # the relative weight that a burn-in leaves to the start

Terms = tuple[float, ...]


def _is_number(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low <= value <= high  # type: ignore[operator]


def number(key: str, value: Any, low: float, high: float, what: str = "a number") -> float:
    if not _is_number(value, low, high):
        raise InputError(
            f"{key} = {shown(value)} is out of range. Use {what} from {low:g} to {high:g}."
        )
    return float(value) + 0.0  # adding 0.0 turns -0.0 into 0.0


def whole(key: str, value: Any, low: int, high: int) -> int:
    if number(key, value, low, high, "a whole number") % 1:
        raise InputError(f"{key} = {value!r} is not a whole number.")
    return int(value)


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} = {shown(value)} is not true or false.")
    return value


def coefficients(key: str, values: Any, most: int = MOST_TERMS) -> Terms:
    """A list of numbers. A bare number is a list of one."""
    if _is_number(values, -math.inf, math.inf):
        values = [values]
    if isinstance(values, str | bytes | dict) or not np.iterable(values):
        raise InputError(f"{key} = {shown(values)} is not a list. Write it as [0.5, 0.2].")
    terms = list(values)
    if len(terms) > most:
        raise InputError(f"{key} has {len(terms):,} terms. Use at most {most:,}.")
    for term in terms:
        if not _is_number(term, -LARGEST_COEFFICIENT, LARGEST_COEFFICIENT):
            raise InputError(
                f"{key} holds {shown(term)}. Use numbers no larger than {LARGEST_COEFFICIENT:g}."
            )
    return tuple(float(term) + 0.0 for term in terms)


def pair(key: str, values: Any, form: str) -> Terms:
    terms = coefficients(key, values)
    if len(terms) != 2:
        raise InputError(f"{key} = {list(terms)} is not a pair. Write it as {form}.")
    return terms


@lru_cache(maxsize=1024)
def memory(rate: float) -> int | None:
    """Steps after which a weight that shrinks at this rate is below FORGOTTEN, if few enough."""
    weight = 1.0
    for steps in range(LONGEST_BURN_IN):
        if weight <= FORGOTTEN:
            return steps
        weight *= rate
    return None


def too_persistent(written: str, fix: str = "Use smaller values.") -> InputError:
    return InputError(
        f"{written} is so nearly non-stationary that it needs a burn-in of over "
        f"{LONGEST_BURN_IN:,} steps. {fix}"
    )


def plain(value: Any) -> Any:
    """With tuples for lists and arrays at any depth, so that it can be hashed and stored."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return tuple(map(plain, value)) if isinstance(value, list | tuple | range) else value


def shown(value: Any) -> str:
    """As a study file would have it, shortened."""
    text = f"[{', '.join(map(shown, value))}]" if isinstance(value, tuple | list) else repr(value)
    return text if len(text) <= 120 else f"{text[:117]}..."


def rounded(values: Iterable[Any]) -> str:
    """For a description: four digits of each."""
    return ", ".join(
        f"[{rounded(v)}]" if isinstance(v, tuple) else f"{v:.4g}" if isinstance(v, Real) else str(v)
        for v in values
    )
