"""The p-value of `portcal.check`: a robust statistic, judged against shuffles of the series."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from portcal.arrays import Flags, Floats
from portcal.inference.battery import Battery
from portcal.inference.counting import Stopping
from portcal.inference.laws import Asymptotic
from portcal.inference.method import Problem, PValues, Sample
from portcal.inference.simulation import Permutation
from portcal.stats.assumptions import has_rare_events
from portcal.stats.portmanteau import TESTS, Test
from portcal.stats.portmanteau.robust import DEBIASED
from portcal.stats.transforms import demeaned

EARLY_STOP = Stopping(((100, 0.0),))
# A refit costs a hundred shuffles, so a p-value that is plainly large is known less exactly.
EARLY_STOP_WITH_REFITS = Stopping(((30, 0.2), (100, 0.0)))
LONG_SERIES = 200_000
_MOST_SKEW = 0.005  # skewness^4 / n: the square of a lagged product's skewness, in its sum
_REPLICATES = (9_999, 1_999, 999, 199)
_PATIENCE = 1.0  # nominal seconds for one series that never stops early
_FEW_VALUES = 1_000  # are checked in NumPy before Numba has loaded
_SHUFFLE = 5e-9  # seconds a value, on the kernel


def statistic_for(transform: str | None) -> Test:
    """A transform looks for the dependence that robustness allows for, at half the power."""
    return TESTS["ljung_box"] if transform else DEBIASED


@dataclass(frozen=True)
class Check(Permutation):
    """Exact for independent noise. The statistic makes it hold for uncorrelated noise too.

    Residuals whose model cannot be refitted lose `fitdf` on the chi-square scale of their
    permutation p-value. A very long series that is not too skewed takes the classical law.
    """

    name = "check"
    assumes_one_variance = False

    def fault(self, problem: Problem) -> str | None:
        return None

    def prepared(self, problem: Problem) -> Self:
        """It depends on the length alone, never on the number of series."""
        n, model = max(problem.lengths), self.refitted(problem)
        seconds = _SHUFFLE * n * (problem.reading.dimension or 1)
        seconds += problem.battery.seconds(n, True) + self.refit_seconds(problem, n)
        stopping, replicates = self.stopping, self.replicates
        if replicates is None:
            affordable = (count for count in _REPLICATES if count * seconds <= _PATIENCE)
            replicates = max(next(affordable, _REPLICATES[-1]), round(10 / problem.alpha) - 1)
            stopping = EARLY_STOP_WITH_REFITS if model else EARLY_STOP
        alone = replace(problem, lengths={n: 1})
        settled = replace(self, replicates=replicates, stopping=stopping)
        method = Permutation.prepared(settled, alone)
        values = sum(n * count for n, count in problem.lengths.items())
        return replace(method, compiled=method.compiled or values > _FEW_VALUES)

    def notes(self, problem: Problem) -> list[str]:
        if not self._loses_freedom(problem):
            return []
        return [
            f"The model cannot be refitted, so its fitdf = {problem.battery.fitdf:.4g} is "
            "allowed for as in a long series. The fitted model, or the data and their order, give "
            "a more exact p-value."
        ]

    def pvalues(self, problem: Problem, sample: Sample) -> PValues:
        assert sample.values is not None
        by_law, is_rare = (
            _follows_the_law(sample.values, problem),
            takes_plain(sample.values, problem),
        )
        values, bases = np.empty_like(sample.bases), sample.bases.copy()
        parts: list[PValues] = []
        for rows, judge in (
            (by_law, Asymptotic().pvalues),
            (~by_law & ~is_rare, self._by_shuffles),
            (~by_law & is_rare, self._by_plain_shuffles),
        ):
            if rows.any():
                parts.append(judge(problem, sample.select(np.flatnonzero(rows))))
                values[rows] = parts[-1].values
                bases[rows] = bases[rows] if parts[-1].bases is None else parts[-1].bases
        sample.advance(by_law.sum())
        counts = sum(part.attempted for part in parts), sum(part.completed for part in parts)
        methods = np.where(by_law, Asymptotic.name, Permutation.name).tolist()
        return PValues(values, *counts, methods, bases)

    def _by_shuffles(self, problem: Problem, sample: Sample) -> PValues:
        result = super().pvalues(problem, sample)
        if self._loses_freedom(problem):
            return replace(result, values=_less_freedom(result.values, problem))
        return result

    def _by_plain_shuffles(self, problem: Problem, sample: Sample) -> PValues:
        assert sample.values is not None
        battery = plain_battery(problem)
        bases = battery.bases(_scaled(sample.values))
        result = self._by_shuffles(replace(problem, battery=battery), replace(sample, bases=bases))
        return replace(result, bases=bases)

    def _loses_freedom(self, problem: Problem) -> bool:
        return bool(problem.battery.fitdf) and not (problem.model or problem.transform)


def takes_plain(values: Floats, problem: Problem) -> Flags:
    """Among rare events the robust statistic is as large when they never meet as when they cluster.

    Those series take Ljung-Box's. No shuffle changes that choice, so the test stays exact.
    """
    if problem.reading.dimension or problem.transform or problem.battery.tests[0].of_variance:
        return np.zeros(len(values), bool)
    return has_rare_events(_scaled(values))


def plain_battery(problem: Problem) -> Battery:
    return replace(problem.battery, tests=(TESTS["ljung_box"].reading(problem.reading),))


def _scaled(values: Floats) -> Floats:
    """So that no power leaves the range."""
    return values / np.fmax.reduce(np.abs(values), axis=-1, keepdims=True)


def _follows_the_law(values: Floats, problem: Problem) -> Flags:
    """No shuffle changes a skewness, so choosing by it leaves the permutation test exact."""
    n, is_plain = min(problem.lengths), not (problem.transform or problem.reading.dimension)
    of_variance = any(test.of_variance for test in problem.battery.tests)
    if n < max(LONG_SERIES, 2_000 * max(problem.battery.lags)) or not is_plain or of_variance:
        return np.zeros(len(values), bool)
    centred = np.nan_to_num(demeaned(_scaled(values)))
    squares = centred * centred
    skewness = np.vecdot(squares, centred) * np.sqrt(n) / squares.sum(axis=1) ** 1.5
    return skewness**4 / n < _MOST_SKEW


def _less_freedom(pvalues: Floats, problem: Problem) -> Floats:
    battery = problem.battery
    pairs = (problem.reading.dimension or 1) ** 2
    statistic = special.chdtri(pairs * battery.m, pvalues)
    left = np.where(battery.m > battery.fitdf, pairs * (battery.m - battery.fitdf), np.nan)
    return special.chdtrc(left, statistic)
