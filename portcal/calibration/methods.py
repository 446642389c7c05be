"""The fitting methods, by the name that a coefficient set records."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from portcal.calibration.sets import FORMAT, CoefficientSet
from portcal.documents import unseal
from portcal.errors import InputError
from portcal.options import by_caller

if TYPE_CHECKING:
    from portcal.study.schema import Study

# Imported on demand, so that reading one kind of set does not load the others.
_METHODS = {
    "equation_10": ("equation10.model", "Equation10"),
    "quantile_surface": ("surface.model", "QuantileSurface"),
}


def _method(name: str) -> type[CoefficientSet]:
    if name not in _METHODS:
        raise InputError(f"This portcal does not know the method {name!r}. Upgrade portcal.")
    module, cls = _METHODS[name]
    return getattr(import_module(f"portcal.calibration.{module}"), cls)


def method_for(study: "Study") -> type[CoefficientSet]:
    return _method("quantile_surface" if study.calibrate else "equation_10")


def from_record(record: Mapping[str, Any]) -> CoefficientSet:
    return _method(record["attrs"]["method"]).from_record(record)


def from_json(data: bytes, origin: object) -> CoefficientSet:
    record = unseal(data, FORMAT)
    if record is None or record.keys() != {"attrs", "variables"}:
        raise InputError(
            f"{origin} is not a coefficient set, or was changed after it was written. "
            f"Export it again: {by_caller('its to_json()', 'portcal fit STORE --export FILE')}"
        )
    return from_record(record)
