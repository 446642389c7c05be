"""The figures of `portcal.plot` and `portcal test --plot`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from portcal.arrays import Floats
from portcal.diagnostics.analysis import Analysis, analyse
from portcal.diagnostics.outcome import Outcome
from portcal.diagnostics.request import Request
from portcal.errors import InputError, require_extra
from portcal.stats.correlations import autocorrelations
from portcal.stats.transforms import demeaned
from portcal.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (".png", ".svg", ".pdf")
_SMALLEST_P = 1e-6
_MOST_LINES = 10


def check_target(path: Path) -> None:
    """Fail before the test, which may be long, and not after it."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"--plot takes a file whose name ends in {', '.join(FORMATS)}.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {str(path)!r}: its folder does not exist.")
    require_extra("report", "matplotlib")


def draw(analysis: Analysis, name: object, ends: list[str] | None = None) -> "Figure":
    """`ends` labels the windows."""
    require_extra("report", "matplotlib")
    outcome, request, subject = analysis.outcome, analysis.request, analysis.subject
    title = analysis.tested.capitalize() if name is None else f"{str(name)[:40]}: {analysis.tested}"
    if request.window is not None:
        last = subject.layout.coords.get("end", ("", subject.starts + request.window))[1]
        ends = ends or [str(label).removesuffix(" 00:00:00") for label in last]
        return by_window(outcome, ends, request.alpha, f"{title}, windows of {request.window}")
    if outcome.tested is None or outcome.tested.ndim > 1:
        raise InputError("This figure is of one series. Choose one, or plot what check returns.")
    first = 2 if outcome.method == "corrected" else int(outcome.fitdf[0]) + 1
    every_lag = replace(
        request,
        lags=range(first, max(outcome.lags) + 1),
        method=outcome.method,
        replicates=outcome.details.get("replicates"),
    )
    return by_lag(analyse(subject, every_lag).outcome, request, title)


def by_lag(outcome: Outcome, request: Request, title: str) -> "Figure":
    """One series' autocorrelations, above its p-values by lag."""
    alpha, season = request.alpha, request.season or 1
    assert outcome.tested is not None
    figure = new_figure(title, 6.5)
    top, bottom = figure.subplots(2, sharex=True)
    lags = np.arange(1, max(outcome.lags) + 1)
    band = -ndtri(alpha / 2) / np.sqrt(outcome.n[0])
    top.axhspan(-band, band, color="0.9", label=f"{100 * (1 - alpha):g}% band of long white noise")
    top.axhline(0, color="black", linewidth=0.6)
    correlations = autocorrelations(np.nan_to_num(demeaned(outcome.tested)), len(lags) * season)
    top.bar(lags, correlations[season - 1 :: season], 0.35)
    top.set_ylabel("Autocorrelation")
    top.use_sticky_edges = False
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    for test, pvalues in zip(outcome.tests, outcome.pvalue[0], strict=True):
        bottom.plot(outcome.lags, _floored(pvalues), "o-", markersize=3, label=test.title)
    corrected = outcome.method == "corrected"
    if corrected:
        bottom.plot(outcome.lags, outcome.level[0, 0], color="tab:red", label="Corrected level")
    bottom.xaxis.get_major_locator().set_params(integer=True)
    _finish(bottom, outcome, alpha, "Lag" if season == 1 else f"Lag, in seasons of {season}")
    return figure


def by_window(outcome: Outcome, ends: list[str], alpha: float, title: str) -> "Figure":
    """P-values of rolling windows, against the label of each window's last value."""
    figure = new_figure(title, 4.5)
    axes = figure.subplots()
    cells = list(np.ndindex(outcome.pvalue.shape[1:]))
    for index in np.unique(np.linspace(0, len(cells) - 1, _MOST_LINES).round().astype(int)):
        row, column = cells[index]
        label = f"{outcome.tests[row].title}, m = {outcome.lags[column]}"
        axes.plot(_floored(outcome.pvalue[:, row, column]), linewidth=0.8, label=label)
    ticks = np.unique(np.linspace(0, len(ends) - 1, 6).astype(int))
    axes.set_xticks(ticks, [printable(ends[tick]) for tick in ticks], parse_math=False)
    _finish(axes, outcome, alpha, "End of the window")
    return figure


def save(figure: "Figure", path: Path) -> None:
    try:
        figure.savefig(path, dpi=130)
    except OSError as error:
        raise InputError(f"Cannot write {str(path)!r}: {error.strerror}.") from None


def new_figure(title: str, height: float) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, height), layout="constrained")
    figure.suptitle(printable(title), parse_math=False, usetex=False)
    return figure


def _floored(pvalues: Floats) -> Floats:
    return np.maximum(pvalues, _SMALLEST_P)


def _finish(axes: Any, outcome: Outcome, alpha: float, xlabel: str) -> None:
    axes.axhline(alpha, color="black", linestyle="--", linewidth=0.8, label=f"Level {alpha:g}")
    smallest = np.nanmin(outcome.pvalue)
    floor = f"\nvalues below {_SMALLEST_P:g} are drawn at it" if smallest < _SMALLEST_P else ""
    axes.set(xlabel=xlabel, ylabel=f"p-value ({outcome.method}){floor}", yscale="log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.set_ylim(min(max(smallest, _SMALLEST_P), alpha) / 2, 1.3)
    axes.figure.legend(
        *axes.get_legend_handles_labels(),
        loc="outside lower center",
        ncols=4,
        frameon=False,
        fontsize="small",
    )
