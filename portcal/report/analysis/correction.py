"""What a coefficient set does to a study's rates."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from portcal.arrays import Floats
from portcal.calibration.equation10.power_terms import ALPHA
from portcal.calibration.sets import CoefficientSet
from portcal.calibration.tables import Table
from portcal.errors import InputError, PortcalWarning
from portcal.report.analysis.results import NothingToShow, Results, results_of
from portcal.report.wording import command
from portcal.storage.coefficients import coefficient_versions, read_coefficients
from portcal.storage.totals import has_totals, open_totals
from portcal.storage.validations import read_validation, validation_store
from portcal.study.schema import Study

Chosen = CoefficientSet | int | None


@dataclass(frozen=True)
class Correction:
    """A set, with the results at 5% and the scenario of theirs that it corrects."""

    results: Results
    fitted: CoefficientSet
    scenario: int

    @property
    def tests(self) -> list[str]:
        return [test for test in self.results.tests if test in self.fitted.tests]

    def lengths(self) -> list[int]:
        run, lags = self.results.lengths_run(self.scenario), self.results.m
        return [n for n in run if self.fitted.covered(n, lags).any()]

    def size_after(self, test: int, row: int) -> Floats:
        """(m): how often the study's own samples pass the set's critical value.

        Interpolated in normal scores, between stored levels or thresholds.
        """
        results, name = self.results, self.results.tests[test]
        at = {"scenario": self.scenario, "test": test, "n": row}
        after = np.full(len(results.m), np.nan)
        if "exceedances" in self.fitted.needs and "exceedances" in results.totals:
            from scipy.interpolate import PchipInterpolator

            grid = results.read("thresholds", **at)
            scores = ndtri(results.read("exceedances", **at) / results.trials[self.scenario, row])
            held = np.flatnonzero(self.fitted.covered(results.n[row], results.m))
            critical = self.fitted.critical_values(name, results.n[row], results.m[held], ALPHA)
            for lag, value in zip(held, critical, strict=True):
                x, first = np.unique(grid[lag], return_index=True)
                if (known := np.isfinite(x + scores[lag, first])).sum() > 1:
                    curve = PchipInterpolator(
                        x[known], scores[lag, first][known], extrapolate=False
                    )
                    after[lag] = curve(value)
            return ndtr(after)
        wanted = ndtri(corrected_level(self.fitted, name, results.n[row], results.m))
        scores = ndtri(np.clip(self._ladders(test)[row], 1e-12, 1 - 1e-12))
        ladder = ndtri(results.levels)
        for lag in np.flatnonzero(np.isfinite(wanted)):
            after[lag] = np.interp(wanted[lag], ladder, scores[lag], left=np.nan, right=np.nan)
        return ndtr(after)

    @cached_property
    def _ladders(self) -> Callable[[int], Floats]:
        """A test's rates over (n, m, level), read once: they share a chunk."""
        return cache(lambda test: self.results.read("rate", scenario=self.scenario, test=test))

    def fitted_rate(self, row: int) -> Floats:
        """(m): the set's curve for the uncorrected rate; NaN if it has none."""
        fitted, results = self.fitted, self.results
        return _where_covered(fitted, fitted.fitted_rate, results.n[row], results.m)


def find_set(results: Results, chosen: Chosen) -> CoefficientSet:
    if isinstance(chosen, CoefficientSet):
        return chosen
    if results.objects is None:
        raise InputError(
            "A dataset holds no coefficients. Pass the store's path, or add "
            "coefficients=portcal.load_coefficients(...)."
        )
    if not coefficient_versions(results.objects):
        raise NothingToShow(f"The store has no coefficient set. {command('fit')} says why.")
    return read_coefficients(results.objects, chosen)


def find_correction(results: Results, chosen: Chosen) -> Correction:
    results, fitted = results_of(results, ALPHA), find_set(results, chosen)
    meaning = fitted.scenario_to_fit(Study(**fitted.attrs["study"])).meaning()
    for position, scenario in enumerate(results.scenarios):
        correction = Correction(results, fitted, position)
        if scenario.meaning() == meaning and correction.tests and correction.lengths():
            return correction
    raise NothingToShow("These results have no rates of a scenario and test that the set corrects.")


def corrected_level(fitted: CoefficientSet, test: str, n: int, lags: NDArray[np.int64]) -> Floats:
    return _where_covered(fitted, partial(fitted.corrected_level, test), n, lags)


def _where_covered(
    fitted: CoefficientSet, function: Callable[..., Floats], n: int, lags: NDArray[np.int64]
) -> Floats:
    """`function(n, lags)`, with NaN outside the set's range."""
    values, held = np.full(len(lags), np.nan), fitted.covered(n, lags)
    if held.any():
        values[held] = function(n, lags[held])
    return values


def stored_validation(results: Results, fitted: CoefficientSet) -> list[Table]:
    """The tables of this very set's validation, if the store holds the set."""
    objects = results.objects
    if objects is None or fitted.attrs.get("version") not in coefficient_versions(objects):
        return []
    if read_coefficients(objects, fitted.version).attrs != fitted.attrs:
        return []
    return [Table.from_record(record) for record in read_validation(objects, fitted.version)]


def fresh_sizes(results: Results, fitted: CoefficientSet) -> dict[int, "FreshSizes"]:
    """By length, the samples of the set's latest validation, if that tried the paper's rule."""
    design = fitted.compared_with_paper(stored_validation(results, fitted))
    if design is None:
        return {}
    objects = validation_store(results.store(), fitted.version, design)
    if not has_totals(objects):
        return {}
    try:
        totals = open_totals(objects).load()
    except (ValueError, RuntimeError, KeyError):
        message = (
            f"The validation's samples are damaged and left out. {command('validate')} mends them."
        )
        warnings.warn(message, PortcalWarning, stacklevel=1)
        return {}
    fresh = Results(totals, ALPHA, objects)
    counts = fresh.read("exceedances", scenario=0, test=0)
    sizes = {}
    for row, n in enumerate(fresh.n):
        held, trials = np.isfinite(fresh.rate[0, 0, row]), fresh.trials[0, row]
        if held.any():
            corrected, paper = counts[row, held].T / trials
            sizes[n] = FreshSizes(
                fresh.m[held], trials, fresh.rate[0, 0, row, held], corrected, paper
            )
    return sizes


@dataclass(frozen=True)
class FreshSizes:
    lags: NDArray[np.int64]
    trials: float
    uncorrected: Floats
    corrected: Floats
    paper: Floats
