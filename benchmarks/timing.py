"""Interleaved timing, and the results that benchmarks report."""

import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

Clock = Callable[[], float]


def medians(
    contenders: Mapping[str, Callable[[], object]],
    rounds: int = 7,
    clock: Clock = time.process_time,
    warm_up: bool = True,
) -> dict[str, float]:
    """Median seconds of each contender. They take turns, so that a busy moment slows all alike.

    The default clock is this process's CPU time; pass `time.perf_counter` to time subprocesses.
    The warm-up round, which pays for imports and compilation, is not counted.
    """
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(warm_up + rounds):
        for name, contender in contenders.items():
            started = clock()
            contender()
            seconds[name].append(clock() - started)
    return {name: statistics.median(times[warm_up:]) for name, times in seconds.items()}


@dataclass(frozen=True)
class Result:
    """A row of the table: our measurement and the other's, of the same work.

    `at_least` is a target for the speed-up, theirs / ours. `at_most` is a limit on ours / theirs,
    which is then the ratio shown.
    """

    work: str
    against: str
    ours: float
    theirs: float
    at_least: float | None = None
    at_most: float | None = None
    unit: str = "s"

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours if self.at_most is None else self.ours / self.theirs

    @property
    def missed(self) -> bool:
        if self.at_most is not None:
            return self.ratio > self.at_most
        return self.at_least is not None and self.ratio < self.at_least

    def cells(self) -> list[str]:
        ratio, target = f"{_rounded(self.ratio)}x faster", ""
        if self.at_most is not None:
            ratio, target = f"{_rounded(self.ratio)} times that", f"at most {self.at_most:,g}"
        elif self.at_least is not None:
            target = f"{self.at_least:,g}x"
        amounts = [_amount(value, self.unit) for value in (self.ours, self.theirs)]
        return [self.work, self.against, *amounts, ratio, target + " MISSED" * self.missed]


HEADINGS = ["Work", "Against", "portcal", "Other", "Ratio", "Target"]


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def _amount(value: float, unit: str) -> str:
    if unit == "s" and value < 1:
        value, unit = (value * 1e3, "ms") if value >= 1e-3 else (value * 1e6, "us")
    return f"{_rounded(value)} {unit}"
