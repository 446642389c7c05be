"""Rejection rates against the lag and against the length."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from portcal.arrays import Floats
from portcal.report.analysis.adjustment import measured
from portcal.report.analysis.results import NothingToShow, Results, Source, results_of
from portcal.report.figures import drawing
from portcal.report.papers.printed import sun_cells
from portcal.stats.processes import Role

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_rate_by_lag(
    source: Source,
    ax: "Axes | None" = None,
    *,
    scenario: str | None = None,
    n: int | None = None,
    tests: str | Sequence[str] | None = None,
    alpha: float | None = None,
    adjusted: bool = False,
) -> "Axes":
    """Draw each test's size or power against the largest lag.

    The bands are pointwise 95% Monte Carlo intervals, and a horizontal line marks the level.

    Parameters
    ----------
    source : str, path or xarray.Dataset
        A store, or its totals as `portcal.run` returns them, whole or a selection.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new pyplot figure.
    scenario : str, optional
        The scenario's name. The default is the first that has rates; with `adjusted`, the first
        whose rates are a power.
    n : int, optional
        The length. The default is the longest that has rates.
    tests : str or sequence of str, optional
        The tests to draw. The default is all of them.
    alpha : float, optional
        One of the stored levels. The default is 0.05 if the study lists it, or else its smallest.
    adjusted : bool, default False
        Use the size-adjusted rate, which needs a study with `size_adjusted`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    plot_rate_by_length : The same against the length.
    plot_size_map : One test's size over both.
    rate_table : The numbers.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(n=[30, 60], lags=[2, 5, 10], replicates=2000)
    >>> totals = portcal.run(study, "size.zarr")
    >>> ax = portcal.report.plot_rate_by_lag(totals, n=30)
    >>> ax.get_title("left")
    'white_noise, n = 30'
    >>> ax.figure.savefig("size.png")
    """
    results = results_of(source, alpha)
    s = results.find_scenario(scenario, Role.POWER if adjusted and scenario is None else None)
    row = results.find_length(s, n)
    ax, lines = draw_rates(
        ax, results, tests, results.m, with_bands(results, s, adjusted)[:, :, row]
    )
    drawing.whole_ticks(ax, results.m.tolist())
    title = f"{drawing.scenario_title(results, s)}, n = {results.n[row]:,}"
    label = drawing.rate_label(results.role(s), results.alpha, adjusted)
    return drawing.finish(ax, title, drawing.lag_label(results, s), label, lines)


def plot_rate_by_length(
    source: Source,
    ax: "Axes | None" = None,
    *,
    scenario: str | None = None,
    m: int | None = None,
    tests: str | Sequence[str] | None = None,
    alpha: float | None = None,
    adjusted: bool = False,
    printed: bool = False,
) -> "Axes":
    """Draw each test's size or power against the length of the series.

    The bands are pointwise 95% Monte Carlo intervals. Figure 1 of Sun [1]_ is of this kind.

    Parameters
    ----------
    source : str, path or xarray.Dataset
        A store, or its totals as `portcal.run` returns them, whole or a selection.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new pyplot figure.
    scenario : str, optional
        The scenario's name. The default is the first that has rates; with `adjusted`, the first
        whose rates are a power.
    m : int, optional
        The largest lag. The default is the stored one nearest the square root of the length.
    tests : str or sequence of str, optional
        The tests to draw. The default is all of them.
    alpha : float, optional
        One of the stored levels. The default is 0.05 if the study lists it, or else its smallest.
    adjusted : bool, default False
        Use the size-adjusted rate, which needs a study with `size_adjusted`.
    printed : bool, default False
        Add the rates that Sun printed as hollow markers, where a cell is one of the paper's. It
        has no effect with `adjusted`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    plot_rate_by_lag : The same against the lag.
    rate_table : The numbers.

    References
    ----------
    .. [1] Sun, Q. (2023). Comparative study of Ljung-Box test and its improved methods. Hans
       Publishers. In Chinese.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(n=[30, 60], lags=[2, 5, 10], replicates=2000)
    >>> totals = portcal.run(study, "size.zarr")
    >>> ax = portcal.report.plot_rate_by_length(totals, m=10)
    >>> ax.get_title("left")
    'white_noise, m = 10'
    """
    results = results_of(source, alpha)
    s = results.find_scenario(scenario, Role.POWER if adjusted and scenario is None else None)
    lags = results.find_lags(m)
    rate, *_ = banded = with_bands(results, s, adjusted)[:, :, range(len(results.n)), lags[s]]
    ax, lines = draw_rates(ax, results, tests, results.n, banded)
    if printed and not adjusted:
        theirs = np.full(rate.shape, np.nan)
        for cell in sun_cells(results):
            if cell.at[0] == s and cell.at[3] == lags[s, cell.at[2]]:
                theirs[cell.at[1:3]] = cell.printed
        lines += mark_printed(ax, results, results.find_tests(tests), theirs)
    drawing.whole_ticks(ax, results.lengths_run(s), may_be_log=True)
    used = np.unique(results.m[lags[s, np.isfinite(rate).any(axis=0)]])
    lag = f"m = {used[0]}" if len(used) == 1 else "m nearest \N{SQUARE ROOT}n"
    label = drawing.rate_label(results.role(s), results.alpha, adjusted)
    title = f"{drawing.scenario_title(results, s)}, {lag}"
    return drawing.finish(ax, title, "Series length n", label, lines)


def mark_printed(ax: "Axes", results: Results, tests: list[int], values: Floats) -> list[Any]:
    """Hollow markers for (test, n) values. Returns their one legend entry, if any were drawn."""
    if not np.isfinite(values[tests]).any():
        return []
    hollow: dict[str, Any] = {"linestyle": "none", "markerfacecolor": "none", "markersize": 6}
    hollow["label"] = "_"
    for test in tests:
        ax.plot(results.n, values[test], **drawing.look(results, test) | hollow)
    ax.autoscale(axis="y")
    hollow["label"] = "Printed by Sun"
    return ax.plot([], [], marker="o", color=drawing.GREY, **hollow)


def with_bands(results: Results, scenario: int, adjusted: bool) -> Floats:
    """(test, n, m) for the rate, and for each end of its band."""
    if not adjusted:
        rate = results.rate[scenario]
        return np.array([rate, *drawing.wilson(rate, results.cell_trials[scenario])])
    rate, stderr = (values[scenario] for values in measured(results, True))
    return np.clip([rate, rate - drawing.Z * stderr, rate + drawing.Z * stderr], 0, 1)


def draw_rates(
    ax: "Axes | None",
    results: Results,
    tests: str | Sequence[str] | None,
    x: Any,
    banded: Floats,
    joined: bool = True,
) -> tuple["Axes", list[Any]]:
    chosen = results.find_tests(tests)
    if not np.isfinite(banded[0, chosen]).any():
        raise NothingToShow("These tests have no rates there. Choose another lag or length.")
    ax = drawing.axes(ax)
    style = {} if joined else {"linestyle": "none"}
    lines = drawing.curves_by_test(ax, results, chosen, x, *banded, **style)
    drawing.reference(ax, results.alpha)
    # Keeps Monte Carlo noise from filling the axes.
    ax.update_datalim([(0, results.alpha * share) for share in (0.9, 1.1)], updatex=False)
    ax.autoscale(axis="y")
    drawing.in_percent(ax.yaxis)
    return ax, lines
