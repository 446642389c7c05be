"""The unit of work, one (scenario, n): its blocks, its random streams and its columns."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from portcal.errors import InputError
from portcal.study.custom import Statistic, Thresholds
from portcal.study.scenario import Scenario
from portcal.study.schema import Lags, Study, lags_at

PILOT_BLOCK = 2**32 - 1  # no counted block has this index
_ROUND_SIZES = (100_000, 50_000, 20_000, 10_000, 5_000, 2_000, 1_000, 500, 200, 100)


class Block(NamedTuple):
    """The first `size` replicates of stream `number`."""

    number: int
    size: int


def default_block_size(scenario: Scenario, n: int) -> int:
    """Frozen with format 1: another rule would give a fresh run other streams."""
    affordable = 20_000_000 // (n * (20 if scenario.fit else 1))
    return next((size for size in _ROUND_SIZES if size <= affordable), _ROUND_SIZES[-1])


@dataclass(frozen=True)
class Unit:
    """All that a worker needs to count blocks of one (scenario, n). It holds no budget."""

    seed: int
    scenario: Scenario
    n: int
    lag_rule: Lags
    tests: tuple[str | Statistic, ...]
    levels: tuple[float, ...]
    tail_count: int
    chosen_tails: Thresholds | None
    block_size: int
    boost: int = 1  # multiplies a budget's replicates

    @property
    def key(self) -> tuple[str, int]:
        return self.scenario.name, self.n

    @property
    def label(self) -> str:
        return f"scenario {self.scenario.name!r}, n = {self.n}"

    @cached_property
    def lags(self) -> NDArray[np.int64]:
        return lags_at(self.lag_rule, self.n)

    def stream(self, block: int) -> np.random.Generator:
        key = (self.n, block, *self.scenario.name.encode())
        return np.random.Generator(
            np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=key))
        )

    def blocks(self, replicates: int) -> list[Block]:
        """The blocks that hold the first `replicates` replicates."""
        whole, rest = divmod(replicates, self.block_size)
        blocks = [Block(number, self.block_size) for number in range(whole)]
        return [*blocks, Block(whole, rest)] if rest else blocks

    @property
    def missing_code(self) -> list[str]:
        """The users' functions that it needs and lacks, as a study read from a store does."""
        parts = [test for test in (*self.tests, self.chosen_tails) if not isinstance(test, str)]
        missing = [part.name for part in parts if part and part.function is None]
        if self.scenario.version is not None and self.scenario.generator is None:
            missing.append(self.scenario.name)
        return missing

    def refuse_missing_code(self) -> None:
        if missing := self.missing_code:
            raise InputError(
                f"{self.label} needs your own code for {', '.join(map(repr, missing))}, and a "
                "store never holds code. Resume from Python: portcal.run(study, store)."
            )


@dataclass(frozen=True)
class Budget:
    """How far every unit is run."""

    replicates: int | None
    precision: float | None
    alpha: tuple[float, ...]

    @classmethod
    def of(cls, study: Study) -> "Budget":
        return cls(study.replicates, study.precision, study.alpha if study.precision else ())

    def first_replicates(self, unit: Unit) -> int:
        """The replicates wanted before any count is known. A precision uses whole blocks."""
        least = (self.replicates or 0) * unit.boost
        if self.precision is None:
            return least
        return -(-(least or 1) // unit.block_size) * unit.block_size

    def most_replicates(self, unit: Unit) -> int:
        """The replicates wanted at worst, when some rate is one half."""
        worst = round(0.25 / self.precision**2) if self.precision else 0
        return max(self.first_replicates(unit), worst)
