"""The work of `portcal test`, between reading the file and printing."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from portcal.diagnostics import plots
from portcal.diagnostics.engine import evaluate
from portcal.diagnostics.outcome import Outcome
from portcal.diagnostics.preparation import differenced, rolling_windows
from portcal.diagnostics.request import Request
from portcal.readers.series import FileSeries
from portcal.stats.portmanteau import TESTS, statistics
from portcal.wording import quoted

_CLEAR_CLUSTERING = 0.01


@dataclass(frozen=True)
class Steps:
    """What is done to the series before the test."""

    log_returns: bool
    diff: int
    seasonal_diff: int
    window: int | None


@dataclass(frozen=True)
class Analysis:
    file: str
    read: FileSeries
    series: FileSeries  # after any differencing
    starts: NDArray[np.intp]  # of the windows
    steps: Steps
    request: Request
    outcome: Outcome

    @property
    def subject(self) -> str:
        """What was tested, in words."""
        steps, request = self.steps, self.request
        text = "log returns" if steps.log_returns else "values"
        for times, what in (
            (steps.diff, "differences"),
            (steps.seasonal_diff, "seasonal differences"),
        ):
            if times:
                what += f" of order {times}" if times > 1 else ""
                text = what if text == "values" else f"{what} of the {text}"
        if request.order:
            text = f"residuals of an ARMA{request.order} model of the {text}"
        elif request.fitdf and text == "values":
            text = "residuals"
        return f"{request.transform} {text}" if request.transform else text

    def label(self, index: int) -> str:
        """The date of a value of the series, or else its line."""
        dates = self.series.dates
        return f"line {self.series.lines[index]}" if dates is None else dates[index]


def analyse(file: str, read: FileSeries, steps: Steps, request: Request) -> Analysis:
    lags = [1] * (steps.log_returns + steps.diff) + [request.period or 1] * steps.seasonal_diff
    series = differenced(read, steps.log_returns, lags)
    if steps.window is None:
        starts, values = np.zeros(1, np.intp), series.values[None]
    else:
        starts, values = rolling_windows(series, steps.window)

    def name(row: int) -> str:
        if steps.window is None:
            return f"Column {quoted(series.column)}"
        return f"The window from line {series.lines[starts[row]]}"

    outcome = evaluate(values, request, name)
    if steps.window is None and _clustering_may_mislead(outcome, request):
        outcome.notes.append(
            "The volatility clusters, which makes this method reject too often. "
            + (
                "--method wild on the data, with their --order, allows for that."
                if request.fitdf
                else "--method wild allows for that."
            )
        )
    outcome.cautions[:0] = read.cautions
    outcome.warn()
    return Analysis(file, read, series, starts, steps, request, outcome)


def _clustering_may_mislead(outcome: Outcome, request: Request) -> bool:
    """Whether a test rejects while the squares are more autocorrelated than the values."""
    if request.transform or outcome.method == "wild" or not outcome.reject.any():
        return False
    assert outcome.tested is not None
    m = min(outcome.lags)
    with np.errstate(invalid="ignore"):
        plain, squares = statistics([outcome.tested, outcome.tested**2], ["ljung_box"], [m]).ravel()
    return bool(squares > plain and TESTS["ljung_box"].law(m).sf(squares) < _CLEAR_CLUSTERING)


def draw(analysis: Analysis, path: Path) -> None:
    outcome, request, window = analysis.outcome, analysis.request, analysis.steps.window
    title = f"{analysis.series.column[:40]}: {analysis.subject}"
    if window is not None:
        ends = [analysis.label(start + window - 1) for start in analysis.starts]
        figure = plots.by_window(outcome, ends, request.alpha, f"{title}, windows of {window}")
    else:
        first = 2 if outcome.method == "corrected" else outcome.fitdf + 1
        every_lag = replace(
            request,
            lags=range(first, max(outcome.lags) + 1),
            method=outcome.method,
            replicates=outcome.details.get("replicates"),
        )
        figure = plots.by_lag(
            evaluate(analysis.series.values[None], every_lag), request.alpha, title
        )
    plots.save(figure, path)
