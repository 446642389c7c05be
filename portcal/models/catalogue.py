"""Models by name: what a study's `fit` and the `model` of `portmanteau` can say."""

import inspect
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from portcal.errors import InputError, suggest
from portcal.models.arma import Arma
from portcal.models.model import Model

# A table's `model` names a class or a function, here as "module:name" so that it loads on demand.
# The table's other keys are its arguments. Stores record the tables, so names are for ever.
MODELS: dict[str, Any] = {
    "arima": "arima.model:Arima",
    "garch": "garch:Garch",
    "regression": "regression:Regression",
    "smoothing": "smoothing.model:Smoothing",
    "var": "var:Var",
}
_DEFAULT = "arima"


def build_model(spec: Any) -> Model:
    """The model of a pair (p, q), of a table, or of a name alone. A model is returned as it is."""
    if isinstance(spec, Model):
        return spec
    if not isinstance(spec, str | Mapping):
        return Arma(*spec)
    arguments = {"model": spec} if isinstance(spec, str) else dict(spec)
    name = arguments.pop("model", _DEFAULT)
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(f"Unknown model {name!r}. {suggest(name, MODELS)}")
    build = MODELS[name]
    if isinstance(build, str):
        module, _, attribute = build.partition(":")
        build = getattr(import_module(f"portcal.models.{module}"), attribute)
    keys = inspect.signature(build).parameters
    for key in arguments.keys() - keys.keys():
        raise InputError(f"The model {name!r} has no key {key!r}. {suggest(key, keys)}")
    for key, parameter in keys.items():
        if parameter.default is parameter.empty and key not in arguments:
            raise InputError(f"The model {name!r} needs the key {key!r}. Add it.")
    return build(**arguments)
