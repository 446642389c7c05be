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
    """Draw a heat map of one test's size less the level, over lengths and lags.

    Red cells reject too often and blue ones too rarely. An error within two standard errors of
    zero is drawn as zero, and cells without a rate are grey. Maps at one level share their colour
    scale, so they can be compared.

    Parameters
    ----------
    source : str, path or xarray.Dataset
        A store, or its totals as `portcal.run` returns them, whole or a selection.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new pyplot figure.
    scenario : str, optional
        The name of a scenario in which the null hypothesis holds. The default is the first.
    test : str, optional
        The test's name. The default is the first.
    alpha : float, optional
        One of the stored levels. The default is 0.05 if the study lists it, or else its smallest.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    plot_discrepancy : The same error over levels.
    size_table : A verdict on each test.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(n=[30, 60], lags=[2, 5, 10], replicates=2000)
    >>> totals = portcal.run(study, "size.zarr")
    >>> ax = portcal.report.plot_size_map(totals, test="ljung_box")
    >>> ax.get_title("left")
    'Ljung-Box, white_noise'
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
    """Draw each test's size less the level, against levels up to 20%.

    This is a p-value discrepancy plot. A test that lies above zero rejects too often. At each
    level, an exact test lies within the grey band with probability 95%.

    Parameters
    ----------
    source : str, path or xarray.Dataset
        A store, or its totals as `portcal.run` returns them, whole or a selection.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new pyplot figure.
    scenario : str, optional
        The name of a scenario in which the null hypothesis holds. The default is the first.
    n : int, optional
        The length. The default is the longest that has rates.
    m : int, optional
        The largest lag. The default is the stored one nearest the square root of the length.
    tests : str or sequence of str, optional
        The tests to draw. The default is all of them.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    plot_size_map : The same error over lengths and lags.
    size_table : A verdict on each test.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(n=[30, 60], lags=[2, 5, 10], replicates=2000)
    >>> totals = portcal.run(study, "size.zarr")
    >>> ax = portcal.report.plot_discrepancy(totals, n=30, m=10)
    >>> ax.get_title("left")
    'white_noise, n = 30, m = 10'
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
