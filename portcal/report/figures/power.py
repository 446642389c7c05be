"""Power by scenario, and the gain over a baseline test."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from portcal.arrays import Floats
from portcal.report.analysis.power import Power, measure_power
from portcal.report.analysis.results import (
    NothingToShow,
    Results,
    Source,
    position,
    results_of,
    spread,
)
from portcal.report.figures import drawing
from portcal.report.figures.labels import short_labels
from portcal.report.figures.rates import mark_printed
from portcal.report.papers.printed import sun_cells
from portcal.stats.processes import Role
from portcal.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SCENARIOS = 30


def plot_power(
    source: Source,
    ax: "Axes | None" = None,
    *,
    n: int | None = None,
    m: int | None = None,
    tests: str | Sequence[str] | None = None,
    alpha: float | None = None,
    adjusted: bool | None = None,
) -> "Axes":
    """Draw each test's power in each scenario, from the hardest to detect to the easiest.

    Bars are 95% Monte Carlo intervals. Of more than 30 scenarios, 30 evenly spaced ones are drawn.

    Parameters
    ----------
    source : str, path or xarray.Dataset
        A store, or its totals as `portcal.run` returns them, whole or a selection.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new pyplot figure.
    n : int, optional
        The length. The default is the longest that has rates.
    m : int, optional
        The largest lag. The default is the stored one nearest the square root of the length.
    tests : str or sequence of str, optional
        The tests to draw. The default is all of them.
    alpha : float, optional
        One of the stored levels. The default is 0.05 if the study lists it, or else its smallest.
    adjusted : bool, optional
        Whether to use size-adjusted power. By default it is used if the study has it.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    portcal.InputError
        If no scenario measures a power.

    See Also
    --------
    plot_power_gain : The mean gain over one test.
    power_table : The tests ranked by power.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(
    ...     n=[30, 60],
    ...     lags=5,
    ...     tests=["ljung_box", "weighted_monti"],
    ...     replicates=2000,
    ...     scenario=[{"name": "ar1", "ar": 0.3}, {"name": "ma1", "ma": 0.5}],
    ... )
    >>> totals = portcal.run(study, "power.zarr")
    >>> ax = portcal.report.plot_power(totals)
    >>> ax.get_title("left")
    'n = 60, m = 5'
    """
    results = results_of(source, alpha)
    power, chosen = measure_power(results, m, adjusted), results.find_tests(tests)
    longest = results.n[np.flatnonzero(power.present.any(axis=0))[-1]]
    row = position("n", longest if n is None else n, results.n)
    present = np.flatnonzero(power.present[:, row]).tolist()
    if not present:
        raise NothingToShow(f"No alternative has rates at n = {n}. Choose another length.")
    ordered = sorted(present, key=lambda s: power.rate[s, power.tests, row].mean())
    scenarios = spread(ordered, MOST_SCENARIOS)
    ax, lines, chosen = drawing.axes(ax), [], [t for t in chosen if t in power.tests]
    for place, test in enumerate(chosen):
        y = np.arange(len(scenarios)) + 0.5 * ((place + 0.5) / len(chosen) - 0.5)
        rate, stderr = (values[scenarios, test, row] for values in (power.rate, power.stderr))
        half = drawing.Z * stderr
        style = drawing.look(results, test)
        style.update(linestyle="none", markersize=4.5)
        ax.hlines(y, *np.clip([rate - half, rate + half], 0, 1), color=style["color"], linewidth=1)
        lines += ax.plot(rate, y, **style)
    names = np.take(short_labels(results.names, 18), scenarios).tolist()
    ax.set_yticks(range(len(scenarios)), names, fontsize="small", **drawing.AS_TEXT)
    ax.axvline(results.alpha, color=drawing.INK, linewidth=0.7)
    ax.set(xlim=(0, 1.02), ylim=(len(scenarios) - 0.4, -0.6))
    drawing.in_percent(ax.xaxis)
    if max(map(len, names)) > 22:  # little room is left for the axis
        ax.set_xticks([0, 0.5, 1])
    used = np.unique(results.m[results.find_lags(m)[scenarios, row]])
    title = f"n = {results.n[row]:,}" + (f", m = {used[0]}" if len(used) == 1 else "")
    if len(scenarios) < len(present):
        title += f" ({len(scenarios)} of {len(present):,} scenarios)"
    label = drawing.rate_label(Role.POWER, results.alpha, power.is_adjusted)
    return drawing.finish(ax, title, label, "Scenario", lines)


def plot_power_gain(
    source: Source,
    ax: "Axes | None" = None,
    *,
    baseline: str = "ljung_box",
    m: int | None = None,
    tests: str | Sequence[str] | None = None,
    alpha: float | None = None,
    adjusted: bool | None = None,
    printed: bool = False,
) -> "Axes":
    """Draw each test's mean gain in power over a baseline test, against the length.

    The gain is the ratio of the two powers less 1, averaged over the scenarios. Its 95% bands are
    wider than they need be, since the tests share their samples. For the preset "sun-power", with
    `adjusted=False`, this is Figure 2 of Sun [1]_.

    Parameters
    ----------
    source : str, path or xarray.Dataset
        A store, or its totals as `portcal.run` returns them, whole or a selection.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new pyplot figure.
    baseline : str, default "ljung_box"
        The test to compare the others with.
    m : int, optional
        The largest lag. The default is the stored one nearest the square root of the length.
    tests : str or sequence of str, optional
        The tests to draw. The default is all of them.
    alpha : float, optional
        One of the stored levels. The default is 0.05 if the study lists it, or else its smallest.
    adjusted : bool, optional
        Whether to use size-adjusted power. By default it is used if the study has it.
    printed : bool, default False
        Add the same mean of the rates that Sun printed, as hollow markers. They are drawn only
        for unadjusted power, at lengths where every scenario is one of the paper's.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    portcal.InputError
        If no scenario measures a power, or there is no test to compare with the baseline.

    See Also
    --------
    plot_power : The power in each scenario.
    power_table : The tests ranked by power.

    References
    ----------
    .. [1] Sun, Q. (2023). Comparative study of Ljung-Box test and its improved methods. Hans
       Publishers. In Chinese.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(
    ...     n=[30, 60],
    ...     lags=5,
    ...     tests=["ljung_box", "weighted_monti"],
    ...     replicates=2000,
    ...     scenario=[{"name": "ar1", "ar": 0.3}, {"name": "ma1", "ma": 0.5}],
    ... )
    >>> totals = portcal.run(study, "power.zarr")
    >>> ax = portcal.report.plot_power_gain(totals)
    >>> ax.get_ylabel()
    'Mean gain over Ljung-Box'
    """
    results = results_of(source, alpha)
    power, base = measure_power(results, m, adjusted), results.find_tests(baseline)[0]
    chosen = [test for test in results.find_tests(tests) if test != base]
    gain, stderr = power.gain(base)
    if not np.isfinite(gain[chosen]).any():
        raise NothingToShow(f"No other test has a power to compare with that of {baseline}.")
    ax, half = drawing.axes(ax), drawing.Z * stderr
    lines = drawing.curves_by_test(ax, results, chosen, results.n, gain, gain - half, gain + half)
    if printed and not power.is_adjusted:
        lines += mark_printed(ax, results, chosen, _printed_gain(results, power, base, m))
    drawing.reference(ax, 0)
    drawing.in_percent(ax.yaxis, signed=True)
    drawing.whole_ticks(ax, results.n, may_be_log=True)
    count = int(power.present.any(axis=1).sum())
    title = f"{power.name.capitalize()}, {counted(count, 'scenario')}"
    label = f"Mean gain over {drawing.short_title(results, base, 18)}"
    return drawing.finish(ax, title, "Series length n", label, lines)


def _printed_gain(results: Results, power: Power, base: int, m: int | None) -> Floats:
    """(test, n); NaN unless the paper has every cell that our mean has."""
    rate, lags = np.full(power.rate.shape, np.nan), results.find_lags(m)
    for cell in sun_cells(results):
        s, _, row, column = cell.at
        if column == lags[s, row] and power.present[s, row]:
            rate[cell.at[:3]] = cell.printed
    has_all = (np.isfinite(rate + rate[:, [base]]) == power.present[:, None]).all(axis=0)
    return np.where(has_all, replace(power, rate=rate).gain(base)[0], np.nan)
