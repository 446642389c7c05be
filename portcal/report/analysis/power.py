"""Power, size-adjusted where the store allows, with its Monte Carlo error."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from portcal.arrays import Floats
from portcal.report.analysis.adjustment import measured
from portcal.report.analysis.results import NothingToShow, Results, at_lags
from portcal.stats.processes import Role

RAW_CAUTION = (
    "This power is not size-adjusted: a test that rejects a true null too often looks more "
    "powerful than it is. For a fair ranking, run the study with size_adjusted = true."
)
UNADJUSTED_YET = (
    "This power is not size-adjusted, because no scenario has a true null with enough replicates "
    "yet. A test that rejects a true null too often looks more powerful than it is."
)


@dataclass(frozen=True)
class Power:
    """Arrays over (scenario, test, n), at one lag for each (scenario, n).

    A (scenario, n) is NaN throughout unless it is an alternative and all `tests` have it, so that
    tests are always compared on the same cells.
    """

    rate: Floats
    stderr: Floats
    tests: list[int]
    is_adjusted: bool
    shared_noise: NDArray[np.intp]  # scenarios with the same number share a null's samples

    @property
    def name(self) -> str:
        return "size-adjusted power" if self.is_adjusted else "raw power"

    @property
    def present(self) -> NDArray[np.bool_]:
        """(scenario, n)"""
        return np.isfinite(self.rate[:, self.tests[0]])

    def mean(self, by_length: bool = False) -> tuple[Floats, Floats]:
        """Over scenarios, and lengths unless `by_length`, with its standard error."""
        return self._average(self.rate, self.stderr, by_length)

    def gain(self, baseline: int) -> tuple[Floats, Floats]:
        """(test, n): the mean over scenarios of power / baseline's power - 1.

        The tests share their samples, and the store lacks their covariance. So the standard error
        is a bound, which holds at any correlation.
        """
        base = np.where(self.rate[:, [baseline]] > 0, self.rate[:, [baseline]], np.nan)
        ratio = self.rate / base
        stderr = (self.stderr + ratio * self.stderr[:, [baseline]]) / base
        return self._average(ratio - 1, stderr, by_length=True)

    def _average(self, values: Floats, stderr: Floats, by_length: bool) -> tuple[Floats, Floats]:
        grouped = np.zeros((self.shared_noise.max() + 1, *stderr.shape[1:]))
        np.add.at(grouped, self.shared_noise, np.nan_to_num(stderr))
        axes = (0,) if by_length else (0, 2)
        cells = np.isfinite(values).sum(axis=axes)
        count = np.where(cells > 0, cells, np.nan)
        return np.nansum(values, axis=axes) / count, np.sqrt((grouped**2).sum(axis=axes)) / count


def measure_power(results: Results, m: int | None = None, adjusted: bool | None = None) -> Power:
    """By default size-adjusted, if any alternative has that."""
    lags = results.find_lags(m)
    alternatives = np.isin(np.arange(len(results.names)), results.with_role(Role.POWER))
    if adjusted is not False and "size_adjusted_rate" in results.totals:
        rate, stderr = (at_lags(values, lags) for values in measured(results, True))
        nulls = np.unique([str(s.null) for s in results.scenarios], return_inverse=True)[1]
        if power := _on_common_cells(rate, stderr, alternatives, True, nulls):
            return power
    if adjusted:
        raise NothingToShow(
            "These results have no size-adjusted power. Run a study with size_adjusted = true."
        )
    rate, stderr = (at_lags(values, lags) for values in measured(results, False))
    if power := _on_common_cells(rate, stderr, alternatives, False, np.arange(len(rate))):
        return power
    raise NothingToShow("No scenario in which the null hypothesis is false has rates to compare.")


def unranked(results: Results, power: Power) -> str:
    """A sentence on the tests that have no such power, as simulated p-values have none adjusted."""
    titles = [results.title(t) for t in range(len(results.tests)) if t not in power.tests]
    return f"Not ranked, for lack of {power.name}: {'; '.join(titles)}." if titles else ""


def caution(results: Results) -> str:
    return UNADJUSTED_YET if results.study.size_adjusted else RAW_CAUTION


def _on_common_cells(
    rate: Floats,
    stderr: Floats,
    alternatives: NDArray[np.bool_],
    is_adjusted: bool,
    shared_noise: NDArray[np.intp],
) -> Power | None:
    present = np.isfinite(rate) & alternatives[:, None, None]
    tests = np.flatnonzero(present.any(axis=(0, 2))).tolist()
    common = present & present[:, tests].all(axis=1, keepdims=True)
    if not common.any():
        return None
    rate, stderr = (np.where(common, values, np.nan) for values in (rate, stderr))
    return Power(rate, stderr, tests, is_adjusted, shared_noise)
