"""The coefficient sets that ship with the package. A name keeps its numbers for ever."""

from functools import cache
from pathlib import Path
from typing import Any

from portcal.calibration.methods import from_json
from portcal.calibration.sets import CoefficientSet
from portcal.errors import InputError, suggest

_DATA = Path(__file__).with_name("data")
_EXTENDS = {"gaussian-2": "gaussian-1"}  # its file has only what it adds


@cache
def shipped_names() -> list[str]:
    return sorted(path.stem for path in _DATA.glob("*.json"))


@cache
def shipped(name: str) -> CoefficientSet:
    if name not in shipped_names():
        raise InputError(f"No shipped set is named {name!r}. {suggest(name, shipped_names())}")
    found: Any = from_json((_DATA / f"{name}.json").read_bytes(), name)
    return found.extending(shipped(_EXTENDS[name])) if name in _EXTENDS else found
