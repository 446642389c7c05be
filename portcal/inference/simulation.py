"""P-values from replicates: Gaussian noise, permutations or random signs.

Given a model, each drives it with its own kind of noise and fits it again (Lin and McLeod 2006).
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.inference.counting import Count, Stopping
from portcal.inference.method import Method, Problem, PValues, Sample
from portcal.inference.threads import in_order
from portcal.models.model import Fitted, Model
from portcal.models.noise import GaussianNoise, Noise, ShuffledNoise, SignedNoise
from portcal.options import classical_test, option
from portcal.stats.transforms import transformed

REPLICATES = (9_999, 999, 199)
PATIENCE = 20  # nominal seconds
_LONGEST_RUN = 3_600
_DRAW = 20e-9  # seconds a value, in NumPy
_VALUES_IN_BATCH = 250_000
_LONGEST_BATCH = 0.2  # seconds, so that Ctrl-C is heard
_FIRST_BATCH = 48
_WORTH_COMPILING = 1.5  # seconds; below this NumPy is done before Numba has loaded
_WORTH_THREADS = 0.2


@dataclass(frozen=True)
class Simulated(Method):
    noise: ClassVar[type[Noise]]
    replicates_are: ClassVar[str]

    replicates: int | None = None
    seed: int = 0
    stopping: Stopping = field(default_factory=Stopping)
    compiled: bool = True

    def fault(self, problem: Problem) -> str | None:
        if problem.reading.gaps and problem.reading.dimension and self.noise is not ShuffledNoise:
            return f"The {self.name} method cannot keep gaps in several series. Use permutation."
        of_variance = all(test.of_variance for test in problem.battery.tests)
        if problem.battery.fitdf and of_variance and not (problem.model or problem.transform):
            return (
                f"The {self.name} method must refit the volatility model to each replicate. Pass "
                "the fitted model, or use asymptotic."
            )
        if problem.battery.fitdf and not (problem.model or problem.transform):
            return (
                f"The {self.name} method must refit the model to each replicate, and fitdf alone "
                f"does not describe one. Give the data and their ARMA order ({option('order')}), "
                "or use asymptotic."
            )
        return None

    def refitted(self, problem: Problem) -> Model | None:
        return problem.model

    def uses_fitdf(self, problem: Problem) -> bool:
        return not problem.transform

    def reads_series(self, problem: Problem) -> bool:
        return True

    def refit_seconds(self, problem: Problem, n: int) -> float:
        model = self.refitted(problem)
        return model.refit_seconds(n, problem.reading.gaps) if model else 0.0

    def replicate_seconds(self, problem: Problem) -> float:
        """The nominal cost of one replicate of every series."""
        each = self.reads_series(problem)
        lengths = problem.lengths.items()
        return sum((count if each else 1) * self._seconds(problem, n) for n, count in lengths)

    def seconds(self, problem: Problem) -> float:
        return (self.replicates or REPLICATES[0]) * self.replicate_seconds(problem)

    def prepared(self, problem: Problem) -> Self:
        seconds = all_seconds = self.replicate_seconds(problem)
        if self.stopping.stages:  # most series stop long before, so each can have its own budget
            seconds = self._seconds(problem, max(problem.lengths))
        affordable = (count for count in REPLICATES if count * seconds <= PATIENCE)
        replicates = self.replicates or next(affordable, REPLICATES[-1])
        if replicates * seconds > _LONGEST_RUN:
            raise InputError(
                f"{replicates:,} replicates would take some {replicates * seconds / 3600:,.0f} h, "
                "and the limit is one hour. Use fewer replicates or fewer series, or "
                f"{classical_test()}."
            )
        if 1 / (replicates + 1) > problem.alpha:
            raise InputError(
                f"With {replicates:,} replicates no p-value can be as small as alpha = "
                f"{problem.alpha:g}. Ask for {10 / problem.alpha - 1:,.0f} replicates."
            )
        compiled = replicates * all_seconds >= _WORTH_COMPILING
        # Once loaded, these kernels are much the faster. They give the same p-value either way.
        compiled |= (
            problem.battery.has_own_shuffles and "portcal.kernels.statistics.twins" in sys.modules
        )
        return replace(self, replicates=replicates, compiled=compiled)

    def describe(self, problem: Problem) -> str:
        most = "up to " if self.stopping.stages else ""
        kind = self.replicates_are
        if self.refitted(problem):
            kind = f"{kind.replace('the series', 'the residuals')}, each refitted"
        return f"{most}{self.replicates:,} {kind}, seed {self.seed}"

    def details(self) -> dict[str, Any]:
        return {"replicates": self.replicates, "seed": self.seed}

    def pvalues(self, problem: Problem, sample: Sample) -> PValues:
        values, fits = sample.values, sample.fits if self.refitted(problem) else None
        assert values is not None
        is_safe = problem.battery.is_invariant and (not problem.model or problem.model.is_quick)
        threads = sample.threads if is_safe and self.seconds(problem) > _WORTH_THREADS else 1
        across, within = (threads, 1) if len(values) > 1 else (1, threads)

        def of_row(row: int) -> Count:
            rng = sample.streams(row) if sample.streams else self._stream()
            replicator = self._replicator(problem, values[row], fits[row] if fits else None, rng)
            return self._count(problem, sample.bases[row, None], replicator, within, sample.advance)

        counts = list(in_order(of_row, range(len(values)), across))
        return PValues(
            np.concatenate([count.pvalues() for count in counts]),
            sum(count.attempted for count in counts),
            sum(count.completed for count in counts),
        )

    def _stream(self) -> np.random.Generator:
        """Every series starts it anew, so that its p-value does not depend on its neighbours."""
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.seed)))

    def _seconds(self, problem: Problem, n: int) -> float:
        values = n * (problem.reading.dimension or 1)
        return _DRAW * values + problem.battery.seconds(n) + self.refit_seconds(problem, n)

    def _replicator(
        self, problem: Problem, series: Floats, fitted: Fitted | None, rng: np.random.Generator
    ) -> "_Replicator":
        return _Replicator(problem, self.noise(series, rng), fitted, self.compiled)

    def _count(
        self,
        problem: Problem,
        observed: Floats,
        replicator: "_Replicator",
        threads: int,
        advance: Callable[[float], None],
    ) -> Count:
        replicates, share = self.replicates or REPLICATES[0], len(observed)
        count = Count(observed, replicates, self.stopping)
        residuals = replicator.noise.residuals
        most = min(
            _VALUES_IN_BATCH // max(residuals.size, observed[0].size),
            _LONGEST_BATCH / self._seconds(problem, residuals.shape[-1]),
        )
        sizes = _batches(replicates, max(8, int(most) // 8 * 8), self.stopping != Stopping())
        drawn = ((size, replicator.draw(size)) for size in sizes)
        batches = in_order(lambda job: (job[0], replicator.evaluate(job[1])), drawn, threads)
        with closing(batches):
            for size, values in batches:
                count.add(values, size)
                advance(share * size / replicates)
                if count.is_finished:
                    break
        advance(share * (1 - count.attempted / replicates))
        return count


@dataclass(frozen=True)
class MonteCarlo(Simulated):
    name = "monte_carlo"
    noise = GaussianNoise
    replicates_are = "simulated Gaussian series"

    def reads_series(self, problem: Problem) -> bool:
        """Without a model, Gaussian noise of one length is the same for every series."""
        reading, is_plain = problem.reading, problem.battery.is_invariant and not problem.model
        stops = self.stopping != Stopping()
        return not is_plain or reading.gaps or bool(reading.dimension) or stops

    def pvalues(self, problem: Problem, sample: Sample) -> PValues:
        if sample.values is not None:
            return super().pvalues(problem, sample)
        any_series = (np.arange(sample.n) % 2).astype(float)  # it sets the noise's length alone
        replicator = self._replicator(problem, any_series, None, self._stream())
        count = self._count(problem, sample.bases, replicator, 1, sample.advance)
        return PValues(count.pvalues())


@dataclass(frozen=True)
class Permutation(Simulated):
    name = "permutation"
    assumes_gaussian = False
    noise = ShuffledNoise
    replicates_are = "shuffles of the series"

    def refitted(self, problem: Problem) -> Model | None:
        # Fitting a mean leaves the law of the squares' autocorrelations as it was.
        model = problem.model
        return None if model and problem.transform and not model.models_variance else model

    def _replicator(
        self, problem: Problem, series: Floats, fitted: Fitted | None, rng: np.random.Generator
    ) -> "_Replicator":
        if problem.transform and not fitted:
            # Permute the squares themselves, so that replicates are exact rearrangements.
            series = transformed(series, problem.transform)
            problem = replace(problem, transform=None)
        if not fitted and problem.battery.has_own_shuffles:
            return _FusedShuffles(problem, self.noise(series, rng), None, self.compiled)
        return super()._replicator(problem, series, fitted, rng)


@dataclass(frozen=True)
class Wild(Simulated):
    name = "wild"
    assumes_gaussian = assumes_one_variance = False
    noise = SignedNoise
    replicates_are = "copies with random signs"

    def fault(self, problem: Problem) -> str | None:
        if problem.transform:
            return f"Random signs leave {problem.transform} values as they are. Use permutation."
        return super().fault(problem)


@dataclass(frozen=True)
class _Replicator:
    """Draws come from one stream, in order. What follows them can run on any thread."""

    problem: Problem
    noise: Noise
    fitted: Fitted | None
    compiled: bool

    def draw(self, size: int) -> Floats:
        if self.fitted:
            return self.fitted.simulate(self.noise, size)
        is_invariant = self.problem.battery.is_invariant
        return self.noise.draw(size) if is_invariant else self.noise.draw_in_units(size)

    def evaluate(self, series: Floats) -> Floats:
        battery = self.problem.battery
        if self.fitted:
            series = self.fitted.refit(series)
            if not len(series):
                return np.empty(0)
            if not battery.is_invariant:
                series = self.noise.in_units(series)
            elif not self.fitted.model.is_invariant:  # so that no square leaves the range
                series = series / np.abs(self.noise.observed).max(axis=-1, keepdims=True)
        series = transformed(series, self.problem.transform, self.problem.centres)
        with np.errstate(invalid="ignore", divide="ignore"):
            return battery.bases(series, self.compiled)


class _FusedShuffles(_Replicator):
    """A kernel shuffles and computes in one pass."""

    def draw(self, size: int) -> Floats:
        battery, noise = self.problem.battery, self.noise
        return battery.shuffled_bases(noise.residuals, noise.rng, size, self.compiled)

    def evaluate(self, series: Floats) -> Floats:
        return series


def _batches(replicates: int, most: int, may_stop: bool) -> Iterator[int]:
    size = min(_FIRST_BATCH, most) if may_stop else most
    while replicates > 0:
        yield min(size, replicates)
        replicates, size = replicates - size, min(2 * size, most)
