"""The unit of work, one (scenario, n): its blocks, its random streams and its columns."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from portcal.errors import InputError
from portcal.study.custom import Thresholds
from portcal.study.fits import AbsentModel
from portcal.study.rows import Entry, described, inner_replicates, own_statistic
from portcal.study.scenario import Scenario
from portcal.study.schema import Lags, Study, lags_at

PILOT_BLOCK = 2**32 - 1  # no counted block has this index
_ROUND_SIZES = (100_000, 50_000, 20_000, 10_000, 5_000, 2_000, 1_000, 500, 200, 100)
_LARGEST_SLICE = 1_000
_SLICE_SECONDS = 3.0
_END_OF_NAME = 256  # no byte of a name


class Block(NamedTuple):
    """The first `size` replicates of a unit's block `number`."""

    number: int
    size: int


def default_block_size(scenario: Scenario, n: int) -> int:
    """Frozen with format 1: another rule would give a fresh run other streams."""
    affordable = 20_000_000 // (n * (20 if scenario.fit else 1))
    return next((size for size in _ROUND_SIZES if size <= affordable), _ROUND_SIZES[-1])


def batch_size(n: int) -> int:
    """Frozen with format 1: the numbers of a user's generator may depend on its `size`."""
    return max(1, 8192 // n) * 16


def slice_size(stream_size: int, replicate_seconds: float) -> int:
    """A part of a stream that takes a few seconds at most, and divides any larger such part."""
    whole = min(stream_size, _LARGEST_SLICE)
    most = min(whole, max(1, int(_SLICE_SECONDS / replicate_seconds)))
    return next(size for size in range(most, 0, -1) if whole % size == 0)


@dataclass(frozen=True)
class Unit:
    """All that a worker needs to count blocks of one (scenario, n). It holds no budget.

    A stream gives `stream_size` replicates. They are stored as one block, or, where simulated
    p-values make them slow, as several.
    """

    seed: int
    scenario: Scenario
    n: int
    lag_rule: Lags
    tests: tuple[Entry, ...]
    levels: tuple[float, ...]
    tail_count: int
    chosen_tails: Thresholds | None
    stream_size: int
    block_size: int
    highest_decided: float  # of the levels, by a simulated p-value
    pilot: int  # replicates that place the thresholds, if any do
    boost: int = 1  # multiplies a budget's replicates
    is_first_edition: bool = True
    earlier: tuple["Unit", ...] = ()  # the other forms that it has had, the latest first

    @property
    def key(self) -> tuple[str, int]:
        return self.scenario.name, self.n

    @property
    def label(self) -> str:
        return f"scenario {self.scenario.name!r}, n = {self.n}"

    @cached_property
    def lags(self) -> NDArray[np.int64]:
        return lags_at(self.lag_rule, self.n)

    @cached_property
    def row_keys(self) -> list[tuple[str, float]]:
        """Rows with equal keys have equal counts."""
        highest = self.highest_decided
        return [(described(t), highest if inner_replicates(t) else 1.0) for t in self.tests]

    @property
    def tails_key(self) -> tuple[Any, ...]:
        chosen = self.chosen_tails
        return self.tail_count, self.pilot, *((chosen.name, chosen.version) if chosen else ())

    @cached_property
    def edition(self) -> str:
        """Of all that shapes its blocks. Frozen with format 2: it names their folder."""
        text = json.dumps([self.row_keys, self.lags.tolist(), self.tails_key, self.block_size])
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    def rows_in(self, other: "Unit") -> dict[int, int]:
        """The position in the other unit of each row that both have."""
        theirs = {key: position for position, key in enumerate(other.row_keys)}
        return {ours: theirs[key] for ours, key in enumerate(self.row_keys) if key in theirs}

    @cached_property
    def tested_length(self) -> int:
        """Of the residuals, gaps included."""
        return self.n - (model.start_up if (model := self.scenario.model) else 0)

    @property
    def season(self) -> int:
        return self.scenario.season or 1

    @property
    def blocks_a_step(self) -> int:
        """A precision is checked at whole steps, so that the size of slices decides no count."""
        is_sliced = any(map(inner_replicates, self.tests)) and self.block_size <= _LARGEST_SLICE
        return min(self.stream_size, _LARGEST_SLICE) // self.block_size if is_sliced else 1

    def decided_levels(self, entry: Entry) -> tuple[float, ...]:
        """Simulated p-values have a least value, and stop early once they are plainly large."""
        if not (count := inner_replicates(entry)):
            return self.levels
        return tuple(a for a in self.levels if 1 / (count + 1) <= a <= self.highest_decided)

    def start_of(self, block: Block) -> tuple[int, int]:
        """Its stream, and the place there of its first replicate."""
        if block.number == PILOT_BLOCK:
            return PILOT_BLOCK, 0
        return divmod(block.number * self.block_size, self.stream_size)

    def stream(self, number: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(self._seeds(number)))

    def inner_streams(self, block: Block, label: str) -> Callable[[int], np.random.Generator]:
        """The stream of a row's p-value, by the place of the series in its own stream."""
        seeds = self._seeds(self.start_of(block)[0], _END_OF_NAME, *label.encode())
        words = seeds.generate_state(4).tolist()
        return lambda place: np.random.Generator(np.random.SFC64(np.array([*words, place], "u4")))

    def _seeds(self, stream: int, *more: int) -> np.random.SeedSequence:
        key = (self.n, stream, *self.scenario.name.encode(), *more)
        return np.random.SeedSequence(self.seed, spawn_key=key)

    def blocks(self, replicates: int) -> list[Block]:
        """The blocks that hold the first `replicates` replicates."""
        whole, rest = divmod(replicates, self.block_size)
        blocks = [Block(number, self.block_size) for number in range(whole)]
        return [*blocks, Block(whole, rest)] if rest else blocks

    @property
    def missing_code(self) -> list[str]:
        """The users' functions that it needs and lacks, as a study read from a store does."""
        parts = [*map(own_statistic, self.tests), self.chosen_tails]
        missing = [part.name for part in parts if part and part.function is None]
        if self.scenario.version is not None and self.scenario.generator is None:
            missing.append(self.scenario.name)
        if isinstance(model := self.scenario.model, AbsentModel):
            missing.append(model.describe())
        return list(dict.fromkeys(missing))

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
        step = unit.blocks_a_step * unit.block_size
        return -(-(least or 1) // step) * step

    def most_replicates(self, unit: Unit) -> int:
        """The replicates wanted at worst, when some rate is one half."""
        worst = round(0.25 / self.precision**2) if self.precision else 0
        return max(self.first_replicates(unit), worst)
