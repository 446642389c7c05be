"""Size error over lengths and lags, and over levels."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from portcal.report.analysis.results import NothingToShow, Source, results_of
from portcal.report.figures import drawing
from portcal.report.wording import level
from portcal.stats.processes import Role

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# As shares of the level, and the same in every map, so that maps can be compared.
_ERROR_STEPS = np.array([-0.5, -0.2, -0.1, -0.05, -0.02, 0.02, 0.05, 0.1, 0.2, 0.5])
_LARGEST_LEVEL = 0.2


def plot_size_map(
    source: Source,
    ax: "Axes | None" = None,
    *,
    scenario: str | None = None,
    test: str | None = None,
    alpha: float | None = None,
) -> "Axes":
    """A heat map of one test's size error over (n, m).

    An error within two standard errors of zero is drawn as zero. Cells without a rate are grey.

    Parameters
    ----------
    source, ax, alpha
        As for `plot_rate_by_lag`.
    scenario, test
        The defaults are the first scenario in which the null hypothesis holds, and the first test.
    """
    results = results_of(source, alpha)
    s, t = results.find_scenario(scenario, Role.SIZE), results.find_tests(test)[0]
    error = results.rate[s, t] - results.alpha
    if not np.isfinite(error).any():
        raise NothingToShow(f"{results.tests[t]} has no rates in {results.names[s]!r}.")
    noise = np.sqrt(results.alpha * (1 - results.alpha) / results.trials[s, :, None])
    error[np.abs(error) < 2 * noise] = 0
    ax = drawing.axes(ax)
    from matplotlib.colors import BoundaryNorm

    steps = _ERROR_STEPS * results.alpha
    label = f"True size \N{MINUS SIGN} {level(results.alpha)} (points)"
    norm = BoundaryNorm(steps, 256, extend="both")
    drawing.grid_map(ax, results, error, label, steps, cmap="RdBu_r", norm=norm)
    title = f"{drawing.short_title(results, t, 20)}, {drawing.scenario_title(results, s)}"
    return drawing.finish(ax, title, drawing.lag_label(results, s), "Series length n")


def plot_discrepancy(
    source: Source,
    ax: "Axes | None" = None,
    *,
    scenario: str | None = None,
    n: int | None = None,
    m: int | None = None,
    tests: str | Sequence[str] | None = None,
) -> "Axes":
    """A p-value discrepancy plot: true size minus nominal level, against levels up to 20%.

    An exact test stays within the grey band, at each level with probability 95%.

    Parameters
    ----------
    source, ax, n, tests
        As for `plot_rate_by_lag`.
    scenario
        The default is the first in which the null hypothesis holds.
    m
        The lag. The default is the stored lag nearest the square root of n.
    """
    results = results_of(source)
    s = results.find_scenario(scenario, Role.SIZE)
    row = results.find_length(s, n)
    column, chosen = results.find_lags(m)[s, row], results.find_tests(tests)
    shown = np.array(results.levels) <= max(_LARGEST_LEVEL, results.alpha)
    levels = np.array(results.levels)[shown]
    error = results.read("rate", scenario=s, n=row, m=column)[:, shown] - levels
    if not np.isfinite(error[chosen]).any():
        raise NothingToShow("These tests have no rates there. Choose another lag or length.")
    ax = drawing.axes(ax)
    from scipy.stats import binom

    trials = results.trials[s, row]
    low, high = np.array(binom.interval(0.95, trials, levels)) / trials - levels
    ax.fill_between(levels, low, high, color="0.8", linewidth=0)
    lines = drawing.curves_by_test(ax, results, chosen, levels, error, markersize=3)
    drawing.reference(ax, 0)
    drawing.in_percent(ax.xaxis)
    drawing.in_percent(ax.yaxis, signed=True, unit="")
    title = f"{drawing.scenario_title(results, s)}, n = {results.n[row]:,}, m = {results.m[column]}"
    return drawing.finish(
        ax, title, "Nominal level", "True size \N{MINUS SIGN} level (points)", lines
    )
