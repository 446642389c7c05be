"""What a process is made of, and the registry of kinds."""

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields
from enum import IntEnum
from functools import cache
from typing import Any, ClassVar, NamedTuple, TypeVar, cast, dataclass_transform

import numpy as np

from portcal.arrays import Floats
from portcal.stats.processes.hypotheses import Factors, Hypothesis, Removed, Role
from portcal.stats.processes.parameters import rounded

Twins = Mapping[Callable[..., Any], Callable[..., Any]]
_Function = TypeVar("_Function", bound=Callable[..., Any])

# A kind that declares a field of one of these names gets it from its process.
SUPPLIED = ("law", "period", "dimension")


class Stage(IntEnum):
    """The order in which parts act. The first two are chosen by name, under a key of this name."""

    NOISE = 0
    VOLATILITY = 1
    NONLINEAR = 2
    SCALE = 3
    SEASONAL = 4
    LINEAR = 5
    INTEGRATION = 6
    LEVEL = 7
    CONTAMINATION = 8
    GAPS = 9


class Batch(NamedTuple):
    """What a part is given beside the series."""

    n: int  # the last n columns are the series; the others come before it starts
    normals: Floats  # as many columns as the part asked for
    twins: Twins

    def run(self, recursion: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function, or on the kernel its compiled twin if it has one."""
        return self.twins.get(recursion, recursion)(*arguments)


@dataclass(frozen=True)
class Kind:
    """Its fields are its keys in a scenario. Each needs a default."""

    stage: ClassVar[Stage]
    name: ClassVar[str] = ""
    nanoseconds: ClassVar[float] = 10.0  # for each value, on the kernel

    def checked(self) -> dict[str, Any]:
        """Raise InputError for a bad parameter. Returns any that it has put in a standard form."""
        return {}

    def __post_init__(self) -> None:
        for key, value in self.checked().items():
            object.__setattr__(self, key, value)

    @property
    def parameters(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in keys_of(type(self))}

    def describe(self) -> str:
        given = {k: v if isinstance(v, tuple) else (v,) for k, v in self.parameters.items() if v}
        if self.name:
            values = ", ".join(map(rounded, given.values()))
            return f"{self.name}({values})" if given else self.name
        return "; ".join(f"{key} {rounded(values)}" for key, values in given.items())


@dataclass(frozen=True)
class Law(Kind):
    """The law of the independent shocks, centred on 0. `noise = name` chooses it."""

    stage = Stage.NOISE
    is_normal: ClassVar[bool] = False
    is_discrete: ClassVar[bool] = False

    @property
    def variance(self) -> float:
        return 1.0

    @property
    def unit(self) -> float:
        """The standard deviation, or 1 if there is none."""
        return math.sqrt(self.variance) if math.isfinite(self.variance) else 1.0

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        """Row after row, so that the rows do not depend on how many are drawn at once."""
        raise NotImplementedError


@dataclass(frozen=True)
class Part(Kind):
    """A step from shocks to series. Giving one of its keys puts it in a process."""

    stage = Stage.NONLINEAR
    is_noise: ClassVar[bool] = False  # it makes no autocorrelation, so a null keeps it
    keeps_gaussian_noise: ClassVar[bool] = False

    def burn_in(self, gaussian: bool) -> int:
        """The steps in which it forgets its start. `gaussian`: it acts on Gaussian white noise."""
        return 0

    @property
    def presample(self) -> int:
        """The leading columns that it uses up, and may drop."""
        return 0

    def normals(self, n: int, length: int) -> int:
        """How many standard normals of its own it needs for a series of `length` shocks."""
        return 0

    def apply(self, x: Floats, batch: Batch) -> Floats:
        """Rework x, in place if it likes. A row is a series, or one component of one."""
        raise NotImplementedError

    def factors(self) -> Factors | None:
        """Those of a linear filter, which are judged together with the other parts'."""
        return None

    def departure(self, removed: Removed) -> Hypothesis | None:
        """How else it departs from the null hypothesis after this fit, if it does."""
        if self.factors() is not None:
            return None
        return Hypothesis(Role.UNKNOWN, f"{self.describe()} may or may not meet the null")


KINDS: list[type[Kind]] = []
_Registered = TypeVar("_Registered", bound=Kind)


@dataclass_transform(frozen_default=True)
def register(kind: type[_Registered]) -> type[_Registered]:
    """Make a class a frozen dataclass, and a kind that processes and scenarios can use."""
    kind = dataclass(frozen=True)(kind)
    if any(field.default is MISSING for field in fields(kind)):
        raise TypeError(f"Give every field of {kind.__name__} a default.")
    if kind.stage <= Stage.VOLATILITY and (not kind.name or kind.name in names()):
        raise TypeError(f"Give {kind.__name__} a name of its own.")
    KINDS.append(kind)
    return kind


def _cached(function: _Function) -> _Function:
    """Under plain `cache`, mypy takes a dataclass's class to be unhashable."""
    return cast(_Function, cache(function))


@_cached
def keys_of(kind: type[Kind]) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind) if field.name not in SUPPLIED)


def keys() -> tuple[str, ...]:
    """Every key that a process takes."""
    return _keys(tuple(KINDS))


@_cached
def _keys(kinds: tuple[type[Kind], ...]) -> tuple[str, ...]:
    own = (key for kind in kinds for key in keys_of(kind))
    return tuple(dict.fromkeys(("noise", "volatility", "period", "dimension", *own)))


def names(stage: Stage | None = None) -> dict[str, type[Kind]]:
    """The kinds that are chosen by name: of one stage, or all."""
    return {kind.name: kind for kind in KINDS if kind.name and stage in (None, kind.stage)}
