"""P-values from a law that is known beforehand: the classical one, or a stored calibration."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.errors import InputError
from portcal.inference.method import Method, Problem, PValues, Sample
from portcal.options import option
from portcal.stats.portmanteau import Reading
from portcal.wording import quoted, spans


@dataclass(frozen=True)
class Asymptotic(Method):
    name = "asymptotic"

    def fault(self, problem: Problem) -> str | None:
        return None

    def is_accurate(self, problem: Problem) -> bool:
        """Whether the series are so long that a simulation would add little."""
        largest = max(problem.battery.lags) * problem.reading.season
        has_laws = problem.battery.is_invariant
        return has_laws and min(problem.lengths) >= max(1_000, 50 * largest)

    def describe(self, problem: Problem) -> str:
        return "the classical p-value, which needs a series much longer than the lag"

    def pvalues(self, problem: Problem, sample: Sample) -> PValues:
        battery, n = problem.battery, sample.n
        rows = zip(battery.tests, battery.statistics(sample.bases, n).swapaxes(0, 1), strict=True)
        pvalues = [test.classical_pvalues(row, n, battery.m, battery.fitdf) for test, row in rows]
        return PValues(np.stack(pvalues, axis=1))

    def notes(self, problem: Problem) -> list[str]:
        battery, lags = problem.battery, np.sort(problem.battery.m)
        if not battery.fitdf:
            return []
        notes = [
            f"The {test.title} test has no classical p-value at lag {spans(small)} when "
            f"fitdf = {battery.fitdf:.4g}. Use a larger lag."
            for test in battery.tests
            if (small := lags[~test.law(lags, battery.fitdf).defined].tolist())
        ]
        if not any(test.law(lags, battery.fitdf).defined.any() for test in battery.tests):
            raise InputError(notes[0])
        return [*(test.on_residuals for test in battery.tests if test.on_residuals), *notes]


@dataclass(frozen=True)
class _FromSet(Method):
    """`source` is a shipped set's name, a store, a JSON file or a loaded set."""

    source: Any = None

    def fault(self, problem: Problem) -> str | None:
        is_own = self.source is not None and hasattr(self._loaded, "fault")
        if is_own and problem.battery.is_invariant and not problem.is_residual:
            return self._loaded.fault(problem.reading, problem.transform)
        if problem.transform:
            return (
                f"The {self.name} method does not hold for {problem.transform} values. "
                "Use permutation."
            )
        if problem.is_residual:
            return (
                f"The {self.name} method does not hold for the residuals of a fitted model. Use "
                "monte_carlo with the model or its ARMA order, or asymptotic."
            )
        if problem.reading != Reading() or not problem.battery.is_invariant:
            return (
                f"The {self.name} method is for the built-in tests of one complete series, at "
                f"consecutive lags. Use {option('method', 'monte_carlo')}."
            )
        return None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.source,)  # a worker loads the set itself

    @cached_property
    def _loaded(self) -> Any:
        from portcal.calibration.sets import CoefficientSet

        if isinstance(self.source, CoefficientSet):
            return self.source
        from portcal.storage.loading import load_coefficients

        return load_coefficients(self.source)

    @property
    def _label(self) -> str:
        """A name or a path as it was given. For a loaded set, what tells it from any other."""
        if not hasattr(self.source, "level"):
            return str(self.source)
        attrs = self.source.attrs
        # A set that names no scenario is of Gaussian white noise, whatever its study called that.
        return (
            f"{attrs.get('scenario', 'white_noise')}, version {attrs.get('version')}, "
            f"counts {attrs.get('counts_digest', 'unknown')[:12]}"
        )


@dataclass(frozen=True)
class Calibrated(_FromSet):
    name = "calibrated"

    def covers(self, problem: Problem) -> bool:
        surface, battery = self.prepared(problem)._surface, problem.battery
        has_tests = all(map(surface.holds, battery.tests))
        return has_tests and all(surface.covers(n, max(battery.lags)) for n in problem.lengths)

    def prepared(self, problem: Problem) -> "Calibrated":
        from portcal.calibration.pvalues import default_name

        return _shipped(default_name(problem.battery.tests)) if self.source is None else self

    def describe(self, problem: Problem) -> str:
        if self._label.startswith("gaussian-"):
            return "the finite-sample p-value for independent Gaussian noise"
        return f"the finite-sample p-value from {quoted(self._label)}"

    def details(self) -> dict[str, Any]:
        return {"calibration": self._label}

    def pvalues(self, problem: Problem, sample: Sample) -> PValues:
        from portcal.calibration.pvalues import pvalue

        battery, surface = problem.battery, self._surface
        values = battery.statistics(sample.bases, sample.n)
        for row, test in enumerate(battery.tests):
            for column, m in enumerate(battery.lags):
                cell = values[:, row, column]
                cell[:] = pvalue(test.name, cell, sample.n, m, calibration=surface)
        return PValues(values)

    @cached_property
    def _surface(self) -> Any:
        from portcal.calibration.pvalues import find_surface

        return find_surface(self._loaded)


_shipped = cache(Calibrated)  # each keeps its loaded set


@dataclass(frozen=True)
class Corrected(_FromSet):
    """The classical p-value, against the level of Danioko et al. (2022)."""

    name = "corrected"

    def fault(self, problem: Problem) -> str | None:
        if fault := super().fault(problem):
            return fault
        if [test.name for test in problem.battery.tests] != ["adjusted_box_pierce"]:
            return "The corrected method is for adjusted_box_pierce alone. Use calibrated."
        if problem.alpha != 0.05:
            return "The corrected method decides at alpha = 0.05 alone. Use calibrated."
        return None

    def prepared(self, problem: Problem) -> "Corrected":
        return Corrected("danioko-1") if self.source is None else self

    def describe(self, problem: Problem) -> str:
        return "the classical p-value against a level corrected for Gaussian noise"

    def details(self) -> dict[str, Any]:
        return {"coefficients": self._label}

    def pvalues(self, problem: Problem, sample: Sample) -> PValues:
        return Asymptotic().pvalues(problem, sample)

    def levels(self, problem: Problem, n: int) -> Floats:
        return self._loaded.level(n, problem.battery.m)
