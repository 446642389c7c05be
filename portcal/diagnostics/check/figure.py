"""The figure of a check: the series, its autocorrelations and the p-value by lag."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from portcal.arrays import Floats
from portcal.diagnostics.analysis import Analysis
from portcal.diagnostics.check.planning import job_at
from portcal.diagnostics.check.verdict import shown
from portcal.diagnostics.cleaning import Batch
from portcal.diagnostics.engine import Job, evaluate
from portcal.diagnostics.plots import new_figure
from portcal.diagnostics.subject import original_rows
from portcal.errors import InputError, require_extra
from portcal.inference.check import statistic_for
from portcal.stats.portmanteau.robust import Correlogram, robust_correlogram
from portcal.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_COMPONENTS = 5
_MOST_LAGS = 120  # at which the p-value is drawn


def draw(analysis: Analysis, position: int, label: object) -> "Figure":
    require_extra("report", "matplotlib")
    request, outcome = analysis.request, analysis.outcome
    job, tested, pvalues = _at_every_lag(analysis, position)
    m, reading = int(outcome.m[position, 0]), job.problem.reading
    found = robust_correlogram(tested, m, reading, request.alpha, debiased=True)
    what = analysis.tested.capitalize() if label is None else f"{label!s:.40}: {analysis.tested}"
    title = f"{what}; p = {shown(outcome.pvalue[position, 0, 0])} up to lag {m * reading.season}"
    components = _strongest_components(found) if reading.dimension else []
    figure = new_figure(title, 6 + 1.2 * len(components))
    if components:
        heights = [2, 1.4 * len(components), 2]
        top, middle, bottom = figure.subfigures(3, height_ratios=heights, squeeze=False)[:, 0]
        names = [printable(f"{name!s:.20}") for name in analysis.subject.panel.labels]
        _series(top.subplots(), analysis, job, position, tested, {i: names[i] for i in components})
        _cross_correlations(middle, found, components, names)
        axes = bottom.subplots()
    else:
        panels = figure.subplot_mosaic([["series", "series"], ["correlations", "pvalues"]])
        _series(panels["series"], analysis, job, position, tested, {})
        _correlations(
            panels["correlations"], found.lags, found.correlations, found.centre, found.band
        )
        band = f"Robust {100 * (1 - request.alpha):g}% band in grey; red lies outside it"
        panels["correlations"].set(xlabel="Lag", ylabel="Autocorrelation")
        panels["correlations"].set_title(band, fontsize="small")
        axes = panels["pvalues"]
    axes.plot(job.problem.battery.m * reading.season, pvalues, "o-", markersize=3)
    axes.axhline(request.alpha, color="black", linestyle="--", linewidth=0.8)
    axes.set_title(f"The {100 * request.alpha:g}% level is dashed", fontsize="small")
    axes.set(xlabel="Lag", ylabel="p-value up to the lag", yscale="log", xlim=(0, None))
    axes.set_ylim(min(np.nanmin(pvalues), request.alpha) / 2, 1.3)
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    return figure


def _at_every_lag(analysis: Analysis, position: int) -> tuple[Job, Floats, Floats]:
    """One series' job, the values that it tests, and its p-values."""
    subject, request = analysis.subject, analysis.request
    job = next(job for job in analysis.jobs if position in job.cohort.batches[0].positions)
    (batch,), m = job.cohort.batches, max(job.problem.battery.lags)
    if not isinstance(batch, Batch) or not subject.batches:
        raise InputError("The series stayed on the workers. Check the one to draw on its own.")
    cohort = replace(job.cohort, batches=(batch.select(batch.positions == position),))
    lags = np.unique(np.linspace(cohort.least_lag, m, _MOST_LAGS).round().astype(int))
    job, seen = job_at(cohort, statistic_for(request.transform), tuple(lags.tolist()), request), []

    def keep(job: Job, tested: Batch) -> dict[str, np.ndarray]:
        seen.append(tested.values[0])
        return {}

    quiet = replace(subject, faults=replace(subject.faults, allowed=True, reasons={}))
    pvalues = evaluate(quiet, [job], [keep], request.progress).pvalue[position, 0]
    return job, seen[0], pvalues


def _series(
    axes: Any, analysis: Analysis, job: Job, position: int, tested: Floats, names: dict[int, str]
) -> None:
    subject, request, n = analysis.subject, analysis.request, tested.shape[-1]
    times: Any = subject.panel.times(position) if request.window is None else None
    if times is not None:
        times = times[original_rows(subject.panel, position, request)][-n:]
        times = times.to_timestamp() if hasattr(times, "to_timestamp") else times
    if times is None or len(times) != n or times.dtype.kind not in "Miuf":
        times = np.arange(1, n + 1)
    if names or job.cohort.is_fitted_here or request.transform:
        values, label = tested / np.nanstd(tested, axis=-1, keepdims=True), "Standardised value"
    else:
        values, label = job.cohort.batches[0].values[0], "Value"
    for row, name in (names or {0: ""}).items():
        axes.plot(times, np.atleast_2d(values)[row], linewidth=0.7, label=name.lstrip("_"))
    axes.set_ylabel(label)
    if names:
        legend = axes.legend(
            loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small"
        )
        for text in legend.get_texts():
            text.set_parse_math(False)


def _correlations(axes: Any, lags: Any, values: Floats, centre: Floats, band: Floats) -> None:
    half = lags[0] / 2
    edges = np.append(lags - half, lags[-1] + half)
    axes.stairs(centre + band, edges, baseline=centre - band, fill=True, color="0.87")
    colours = np.where(np.abs(values - centre) > band, "tab:red", "tab:blue")
    axes.bar(lags, values, 0.7 * half, color=colours, zorder=2)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.use_sticky_edges = False
    axes.update_datalim([(lags[0], np.nanmin(centre - band))])  # stairs leave out their baseline
    axes.autoscale_view()
    axes.xaxis.get_major_locator().set_params(integer=True)


def _strongest_components(found: Correlogram) -> list[int]:
    strength = np.abs(found.t).max(axis=0)
    by_component = np.maximum(strength.max(axis=0), strength.max(axis=1))
    return sorted(np.argsort(-by_component)[:_MOST_COMPONENTS].tolist())


def _cross_correlations(part: Any, found: Correlogram, shown: list[int], names: list[str]) -> None:
    grid = part.subplots(len(shown), len(shown), sharex=True, sharey=True, squeeze=False)
    for row, i in enumerate(shown):
        grid[row, 0].set_ylabel(names[i], parse_math=False)
        grid[0, row].set_title(f"Earlier {names[i]}", parse_math=False, fontsize="medium")
        grid[-1, row].set_xlabel("Lag")
        for column, j in enumerate(shown):
            parts = (array[:, i, j] for array in (found.correlations, found.centre, found.band))
            _correlations(grid[row, column], found.lags, *parts)
