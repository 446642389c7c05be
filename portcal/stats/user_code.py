"""Call a user's function, and refuse what it returns unless it is usable."""

from collections.abc import Callable
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError


class UserCodeError(InputError):
    """A user's function failed, or returned something unusable."""


def checked(what: str, call: Callable[[], Any], shape: tuple[int, ...]) -> Floats:
    try:
        values = np.asarray(call())
    except (Exception, SystemExit) as error:
        raise UserCodeError(f"{what} raised {type(error).__name__}: {error}") from error
    if values.dtype.kind not in "biuf":
        raise UserCodeError(f"{what} returned {values.dtype} values, not real numbers")
    if values.shape != shape:
        raise UserCodeError(f"{what} returned shape {values.shape}, not {shape}")
    return np.ascontiguousarray(values, dtype=np.float64)
