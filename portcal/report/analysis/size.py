"""Which tests hold their size, judged with the Monte Carlo error in mind."""

from dataclasses import dataclass
from enum import IntEnum
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.options import option
from portcal.report.analysis.results import NothingToShow, Results
from portcal.report.wording import level
from portcal.stats.processes import Role

TOLERANCE = 0.1
_RISK = 0.05  # that any verdict on a test is wrong


class Verdict(IntEnum):
    ABSENT = -1
    LOW = 0
    HOLDS = 1
    UNDECIDED = 2
    HIGH = 3


def judge(rate: Floats, trials: Floats, alpha: float, tolerance: float) -> NDArray[np.int8]:
    """A verdict on each cell of one test.

    It says where the cell's exact (Clopper-Pearson) interval lies against the band of sizes that
    hold. The intervals are simultaneous (Bonferroni): among thousands of cells, pointwise ones
    would convict a perfect test.
    """
    trials = np.broadcast_to(trials, rate.shape)
    present = np.isfinite(rate) & np.isfinite(trials)
    verdicts = np.full(rate.shape, Verdict.ABSENT, np.int8)
    if not present.any():
        return verdicts
    risk = _RISK / (2 * present.sum())
    totals, which = np.unique(trials[present], return_inverse=True)
    count = np.round(rate[present] * trials[present])
    low, high = alpha * (1 - tolerance), min(alpha * (1 + tolerance), 1)
    (under_low, over_low), (under_high, over_high) = (
        _usual_counts(totals, size, risk)[:, which] for size in (low, high)
    )
    verdicts[present] = np.select(
        [count < under_low, count > over_high, (count > over_low) & (count < under_high)],
        [Verdict.LOW, Verdict.HIGH, Verdict.HOLDS],
        Verdict.UNDECIDED,
    )
    return verdicts


def _usual_counts(trials: Floats, size: float, risk: float) -> Floats:
    """The counts below and above which that size is rejected."""
    from scipy.stats import binom

    return np.array([binom.ppf(risk, trials, size), binom.isf(risk, trials, size)])


@dataclass(frozen=True)
class Cell:
    rate: float
    stderr: float
    where: str


@dataclass(frozen=True)
class SizeSummary:
    """One test, over the scenarios in which the null holds."""

    test: int
    title: str
    verdicts: NDArray[np.int8]  # (null scenario, n, m)
    lowest: Cell
    highest: Cell
    mean_error: float

    def count(self, verdict: Verdict) -> int:
        return int((self.verdicts == verdict).sum())

    @property
    def cells(self) -> int:
        return self.verdicts.size - self.count(Verdict.ABSENT)

    @property
    def verdict(self) -> str:
        low, high = self.count(Verdict.LOW), self.count(Verdict.HIGH)
        if low or high:
            return (
                "errs both ways" if low and high else f"rejects too {'often' if high else 'rarely'}"
            )
        return "undecided" if self.count(Verdict.UNDECIDED) else "holds"


def summarise_size(results: Results, tolerance: float = TOLERANCE) -> list[SizeSummary]:
    """The tests that have a size, closest to the level first."""
    check_tolerance(tolerance)
    nulls = results.with_role(Role.SIZE)
    summaries = []
    for test in range(len(results.tests)):
        rate = results.rate[nulls, test]
        if np.isfinite(rate).any():
            verdicts = judge(rate, results.cell_trials[nulls, test], results.alpha, tolerance)
            low, high = (_cell(results, nulls, test, f(rate)) for f in (np.nanargmin, np.nanargmax))
            error = float(np.nanmean(np.abs(rate - results.alpha)))
            summaries.append(SizeSummary(test, results.title(test), verdicts, low, high, error))
    if not summaries:
        raise NothingToShow("No scenario in which the null hypothesis holds has rates.")
    return sorted(summaries, key=lambda summary: summary.mean_error)


def check_tolerance(tolerance: float) -> None:
    if not isinstance(tolerance, Real) or not 0 < tolerance < 1:
        raise InputError(
            f"{option('tolerance', tolerance)} is not between 0 and 1. It is a share of the level: "
            "0.1 accepts sizes from 4.5% to 5.5% at a level of 5%."
        )


def band(alpha: float, tolerance: float) -> str:
    return f"{level(alpha * (1 - tolerance))} to {level(min(alpha * (1 + tolerance), 1))}"


def criterion(alpha: float, tolerance: float) -> str:
    return (
        f"A cell is one (scenario, n, m). A test holds its size there if the exact confidence "
        f"interval of its rate lies within {band(alpha, tolerance)}, and fails if it lies "
        "outside. Otherwise the cell is undecided: more replicates would narrow the interval. "
        f"The intervals cover all of a test's cells at once with {1 - _RISK:.0%} confidence."
    )


def _cell(results: Results, nulls: list[int], test: int, flat: np.intp) -> Cell:
    null, row, column = np.unravel_index(flat, (len(nulls), len(results.n), len(results.m)))
    where = f"n = {results.n[row]}, m = {results.m[column]}"
    if len(nulls) > 1:
        where += f" in {results.names[nulls[null]]}"
    at = nulls[null], test, row, column
    return Cell(float(results.rate[at]), float(results.stderr[at]), where)
