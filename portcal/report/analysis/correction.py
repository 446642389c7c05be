"""What a coefficient set does to a study's rates."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from portcal.arrays import Floats
from portcal.calibration.equation10.model import ALPHA, TEST, Equation10
from portcal.calibration.pvalues import critical_value
from portcal.calibration.sets import CoefficientSet
from portcal.calibration.surface.model import QuantileSurface
from portcal.calibration.tables import Table
from portcal.errors import InputError, PortcalWarning
from portcal.report.analysis.results import NothingToShow, Results, results_of
from portcal.stats.portmanteau import TESTS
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
        return [test for test in self.results.tests if test in corrected_tests(self.fitted)]

    def lengths(self) -> list[int]:
        run, lags = self.results.lengths_run(self.scenario), self.results.m
        return [n for n in run if covered(self.fitted, n, lags[lags < n]).any()]

    def size_after(self, test: int, row: int) -> Floats:
        """(m): how often the study's own samples pass the set's critical value.

        Interpolated in normal scores, between stored levels or thresholds.
        """
        results, name = self.results, self.results.tests[test]
        at = {"scenario": self.scenario, "test": test, "n": row}
        after = np.full(len(results.m), np.nan)
        if isinstance(self.fitted, QuantileSurface) and "exceedances" in results.totals:
            from scipy.interpolate import PchipInterpolator

            grid = results.read("thresholds", **at)
            scores = ndtri(results.read("exceedances", **at) / results.trials[self.scenario, row])
            held = np.flatnonzero(covered(self.fitted, results.n[row], results.m))
            critical = critical_value(
                name, results.n[row], results.m[held], ALPHA, calibration=self.fitted
            )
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
        """(m): equation 10's curve for the uncorrected rate; NaN for another method."""
        n, lags = self.results.n[row], self.results.m
        rate = np.full(len(lags), np.nan)
        if isinstance(self.fitted, Equation10) and (held := covered(self.fitted, n, lags)).any():
            rate[held] = self.fitted.rate(n, lags[held])
        return rate


def find_set(results: Results, chosen: Chosen) -> CoefficientSet:
    if isinstance(chosen, CoefficientSet):
        return chosen
    if results.objects is None:
        raise InputError(
            "A dataset holds no coefficients. Pass the store's path, or add "
            "coefficients=portcal.load_coefficients(...)."
        )
    if not coefficient_versions(results.objects):
        raise NothingToShow("The store has no coefficient set. `portcal fit` says why.")
    return read_coefficients(results.objects, chosen)


def find_correction(results: Results, chosen: Chosen) -> Correction:
    results, fitted = results_of(results, ALPHA), find_set(results, chosen)
    meaning = fitted.scenario_to_fit(Study(**fitted.attrs["study"])).meaning()
    for position, scenario in enumerate(results.scenarios):
        correction = Correction(results, fitted, position)
        if scenario.meaning() == meaning and correction.tests and correction.lengths():
            return correction
    raise NothingToShow("These results have no rates of a scenario and test that the set corrects.")


def corrected_tests(fitted: CoefficientSet) -> list[str]:
    return fitted.attrs.get("tests", [TEST])


def covered(fitted: CoefficientSet, n: int, lags: NDArray[np.int64]) -> NDArray[np.bool_]:
    if isinstance(fitted, QuantileSurface):
        return np.array([m < n and fitted.covers(n, m) for m in lags.tolist()], bool)
    attrs = fitted.attrs
    return (attrs["m_min"] <= lags) & (lags < n) & (attrs["n_min"] <= n <= attrs["n_max"])


def corrected_level(fitted: CoefficientSet, test: str, n: int, lags: NDArray[np.int64]) -> Floats:
    """The nominal level at which the test has a true size of 5%; NaN outside the set's range."""
    levels, held = np.full(len(lags), np.nan), covered(fitted, n, lags)
    if held.any() and isinstance(fitted, QuantileSurface):
        critical = critical_value(test, n, lags[held], ALPHA, calibration=fitted)
        levels[held] = TESTS[test].law(lags[held], fitted.fitdf).sf(critical)
    elif held.any():
        levels[held] = fitted.level(n, lags[held])
    return levels


def stored_validation(results: Results, fitted: CoefficientSet) -> list[Table]:
    """The tables of this very set's validation, if the store holds the set."""
    objects = results.objects
    if objects is None or fitted.attrs.get("version") not in coefficient_versions(objects):
        return []
    if read_coefficients(objects, fitted.version).attrs != fitted.attrs:
        return []
    return [Table.from_record(record) for record in read_validation(objects, fitted.version)]


def fresh_sizes(results: Results, fitted: CoefficientSet) -> dict[int, "FreshSizes"]:
    """By length, the samples behind equation 10's latest validation; none for another method."""
    tables = stored_validation(results, fitted) if isinstance(fitted, Equation10) else []
    if not tables:
        return {}
    design = fitted.validation_study([row[0] for row in tables[0].rows], None)
    objects = validation_store(results.store(), fitted.version, design)
    if not has_totals(objects):
        return {}
    try:
        totals = open_totals(objects).load()
    except (ValueError, RuntimeError, KeyError):
        message = (
            "The validation's samples are damaged and left out. `portcal validate` mends them."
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
