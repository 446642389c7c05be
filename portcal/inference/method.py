"""What a p-value method is. Studies and users' series share these."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from portcal.arrays import Floats, Indices
from portcal.inference.battery import Battery
from portcal.models.model import Fitted, Model
from portcal.stats.portmanteau import Reading


@dataclass(frozen=True)
class Problem:
    """All that decides whether a method holds. The values themselves are no part of it."""

    battery: Battery
    lengths: Mapping[int, int]  # n -> the number of series
    model: Model | None = None  # that can be simulated and fitted again
    is_residual: bool = False  # of a model that was estimated from these data
    transform: str | None = None
    reading: Reading = field(default_factory=Reading)
    alpha: float = 0.05
    centres: bool = False  # whether the transform is of the deviations from the mean


@dataclass(frozen=True)
class Sample:
    """Series of one length. A method that does not read them gets their `bases` alone."""

    n: int  # values observed
    bases: Floats  # (series, test, lag)
    values: Floats | None = None  # or residuals, before any transform
    fits: Sequence[Fitted | None] | None = None
    streams: Callable[[int], np.random.Generator] | None = None  # by row, in place of the seed's
    threads: int = 1
    advance: Callable[[float], None] = lambda series: None  # hears how many more are done

    def select(self, rows: Indices) -> "Sample":
        if len(rows) == len(self.bases):
            return self
        streams = self.streams
        return replace(
            self,
            bases=self.bases[rows],
            values=None if self.values is None else self.values[rows],
            fits=self.fits and [self.fits[row] for row in rows],
            streams=streams and (lambda row: streams(int(rows[row]))),
        )


@dataclass(frozen=True)
class PValues:
    values: Floats  # (series, test, lag)
    attempted: int = 0  # replicates
    completed: int = 0
    methods: Sequence[str] | None = None  # by series, from a method that chooses among others
    bases: Floats | None = None  # from a method that judged some series by another statistic


@dataclass(frozen=True)
class Method(ABC):
    """A way to turn statistics into p-values."""

    name: ClassVar[str]
    assumes_gaussian: ClassVar[bool] = True  # or, for a classical law, nearly so
    assumes_one_variance: ClassVar[bool] = True  # unless the test itself is robust

    @abstractmethod
    def fault(self, problem: Problem) -> str | None:
        """Why its p-values would be wrong here, and what to use; or None."""

    @abstractmethod
    def pvalues(self, problem: Problem, sample: Sample) -> PValues: ...

    @abstractmethod
    def describe(self, problem: Problem) -> str:
        """What its p-value is, as a phrase."""

    def prepared(self, problem: Problem) -> Self:
        """The method with every choice made that it leaves to the problem."""
        return self

    def uses_fitdf(self, problem: Problem) -> bool:
        return True

    def reads_series(self, problem: Problem) -> bool:
        return False

    def seconds(self, problem: Problem) -> float:
        """The nominal cost of all the p-values, at most."""
        return 0.0

    def levels(self, problem: Problem, n: int) -> Floats | float:
        """The test rejects at p-values up to this, by lag."""
        return problem.alpha

    def notes(self, problem: Problem) -> list[str]:
        return []

    def details(self) -> dict[str, Any]:
        """What it takes to repeat the result."""
        return {}
