"""The coefficient sets that ship with the package. A name keeps its numbers for ever."""

from functools import cache
from pathlib import Path

from portcal.calibration.methods import from_json
from portcal.calibration.sets import CoefficientSet
from portcal.errors import InputError, suggest

_DATA = Path(__file__).with_name("data")


@cache
def shipped_names() -> list[str]:
    return sorted(path.stem for path in _DATA.glob("*.json"))


@cache
def shipped(name: str) -> CoefficientSet:
    if name not in shipped_names():
        raise InputError(f"No shipped set is named {name!r}. {suggest(name, shipped_names())}")
    return from_json((_DATA / f"{name}.json").read_bytes(), name)
