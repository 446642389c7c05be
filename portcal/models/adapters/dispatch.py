"""Hand an object to the adapter of its library."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from importlib import import_module
from typing import Any

from portcal.errors import InputError
from portcal.models.adapters.adapted import Adapted, Reading, unsupported

# Each is a module here, with a function `read(x, reading)`.
_LIBRARIES = "statsmodels", "pmdarima", "statsforecast", "arch"
_OTHER = "other"


def adapt(
    x: Any,
    fitdf: int | None = None,
    classical: bool = False,
    lagged: Mapping[Any, int] | None = None,
) -> Adapted | dict[Any, Adapted] | None:
    """What is to be tested of a fitted model, or of each in a panel. None for plain data.

    The user's `fitdf` overrules what a result says of where its coefficients came from. A
    `classical` test takes the residuals as the library gives them. `lagged` maps the columns of a
    regression that hold its own past to their lags.
    """
    kind: Any = type(x)
    library = _library(kind)
    if library is None:
        return None
    if library == _OTHER:
        raise unsupported(x)
    reading = Reading(classical, lagged)
    found = import_module(f"portcal.models.adapters.{library}").read(x, reading)
    if isinstance(found, Adapted):
        return _settled(found, fitdf, reading)
    return {label: _settled(model, fitdf, reading) for label, model in found.items()}


@lru_cache(maxsize=256)
def _library(kind: type) -> str | None:
    for ancestor in kind.__mro__:
        if (package := str(ancestor.__module__).partition(".")[0]) in _LIBRARIES:
            return package
    is_model = any(hasattr(kind, name) for name in ("fit", "predict", "forecast"))
    return _OTHER if is_model and not hasattr(kind, "__array__") else None


def _settled(model: Adapted, fitdf: int | None, reading: Reading) -> Adapted:
    if reading.lagged and not model.reads_lagged:
        raise InputError(
            "lagged names columns of an OLS or WLS regression, and this model is neither. Leave "
            "it out."
        )
    if fitdf or (model.estimated and (fitdf is None or not model.fitdf)):
        return replace(model, estimated=True).trimmed()
    note = (
        "Took the model's coefficients as given, not as estimated from these data: fitdf = 0, and "
        "nothing is refitted."
    )
    if model.fitdf and not model.estimated:
        note += (
            " If they were estimated from all or most of these data, as after a short append, pass "
            f"fitdf={model.fitdf}. If from a sample not much longer than this one, their error "
            "makes the test reject more often."
        )
    # Scaled to equal variance, the forecast errors of a true model are white noise.
    return replace(
        model,
        residuals=model.residuals if reading.classical else model.residuals / model.spreads,
        fitdf=0,
        seasonal_fitdf=0,
        variance_fitdf=model.variance_fitdf and 0,
        fitted=None,
        estimated=False,
        notes=(*model.notes, note),
    ).trimmed()
