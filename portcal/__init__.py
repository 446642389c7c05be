"""Simulate and calibrate portmanteau tests."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that a p-value does not pay for importing Dask or Numba.
_HOMES = {
    "InputError": "errors",
    "OutOfRange": "errors",
    "PortcalError": "errors",
    "PortcalWarning": "errors",
    "Scenario": "study.scenario",
    "Statistic": "study.custom",
    "Study": "study.schema",
    "critical_value": "storage.calibrated",
    "fit": "cluster.api",
    "load_coefficients": "storage.loading",
    "load_study": "study.files",
    "portmanteau": "diagnostics.api",
    "pvalue": "storage.calibrated",
    "resume": "cluster.api",
    "run": "cluster.api",
    "status": "tasks.status",
    "validate": "cluster.api",
    "verify": "tasks.verify",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'portcal' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"portcal.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
