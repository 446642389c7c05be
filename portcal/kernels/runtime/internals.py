"""The private names of Numba that the cache and the sampler need. Any release may move them.

Without one of them, kernels compile at each start and NumPy draws the noise: slower, with the
same numbers.
"""

import pkgutil
import warnings
from typing import Any

import numba

from portcal.errors import PortcalWarning

_are_usable = True


def are_usable() -> bool:
    return _are_usable


def give_up(error: Exception) -> None:
    global _are_usable
    if _are_usable:
        _are_usable = False
        warnings.warn(
            f"Numba {numba.__version__} has changed inside ({error}), so portcal compiles without "
            "its cache and draws through NumPy. Results are the same, but slower. For full speed, "
            "install the Numba that portcal's requirements.lock names.",
            PortcalWarning,
            stacklevel=1,
        )


def find(name: str, otherwise: Any = None) -> Any:
    """The object at "module:attribute" inside Numba."""
    try:
        return pkgutil.resolve_name(f"numba.{name}")
    except (ImportError, AttributeError) as error:
        give_up(error)
        return otherwise
