"""What `portcal test` prints."""

import json
import math
import textwrap
from typing import Any

import numpy as np

from portcal.calibration.tables import Table
from portcal.cli.printing import print_tables
from portcal.cli.series_analysis import FileSubject
from portcal.diagnostics.analysis import Analysis
from portcal.diagnostics.outcome import Outcome
from portcal.wording import counted, listed, quoted, spans

_WIDTH = 100
# Further out the calibration extrapolates, and its digits are not measured.
_SMALLEST_CALIBRATED = 1e-4


def print_json(source: FileSubject, analysis: Analysis) -> None:
    outcome, read, window = analysis.outcome, source.read, analysis.request.window
    record: dict[str, Any] = {
        "n": int(outcome.n[0]),
        "results": _results(source, analysis),
        "method": outcome.method,
        "fitdf": int(outcome.fitdf.max()),
        "alpha": analysis.request.alpha,
        **outcome.details,
        "tested": analysis.tested,
        "column": read.column,
        "sheet": read.sheet,
        "lines": [int(read.lines.min()), int(read.lines.max())],
        "notes": [*read.notes, *outcome.notes],
        "warnings": [*map(str, outcome.cautions)],
    }
    if outcome.fit is not None:
        record["fit"] = outcome.fit.parameters()
    if window is None:
        record["verdict"] = _verdict(analysis)
    else:
        record["windows"] = len(analysis.subject.starts)
    print(json.dumps(record, allow_nan=False))


def _results(source: FileSubject, analysis: Analysis) -> list[dict[str, Any]]:
    outcome, window, reject = analysis.outcome, analysis.request.window, analysis.outcome.reject
    results = []
    for cell in np.ndindex(outcome.pvalue.shape):
        statistic, pvalue = float(outcome.statistic[cell]), float(outcome.pvalue[cell])
        result = {
            "test": outcome.tests[cell[1]].name,
            "m": outcome.lags[cell[2]],
            "statistic": statistic if math.isfinite(statistic) else None,
            "pvalue": None if math.isnan(pvalue) else pvalue,
            "method": outcome.method,
            "reject": None if math.isnan(pvalue) else bool(reject[cell]),
        }
        if outcome.method == "corrected":
            result["level"] = float(outcome.level[cell])
        if window is not None:
            start = int(analysis.subject.starts[cell[0]])
            ends = source.label(start), source.label(start + window - 1)
            result |= {"window": start + 1, "start": ends[0], "end": ends[1]}
        results.append(result)
    return results


def print_text(source: FileSubject, analysis: Analysis) -> None:
    outcome, rolling = analysis.outcome, analysis.request.window is not None
    _say(_what_was_read(source), *source.read.notes)
    if outcome.fit is not None:
        terms = outcome.fit.parameters().items()
        fitted = [f"{name} = {listed([f'{c:.3f}' for c in cs])}" for name, cs in terms if cs]
        _say(f"Fitted with a mean: {'; '.join(fitted)}.")
    print()
    print_tables([_window_table(source, analysis) if rolling else _table(analysis)])
    print()
    meaning = analysis.jobs[0].method.describe(analysis.jobs[0].problem)
    _say(f"Method: {outcome.method} ({meaning}).", *outcome.notes)
    _say(f"Verdict: {_window_verdict(analysis) if rolling else _verdict(analysis)}")


def _say(*paragraphs: str) -> None:
    for paragraph in paragraphs:
        print(textwrap.fill(paragraph, _WIDTH, break_long_words=False, break_on_hyphens=False))


def _plain(text: str) -> str:
    return text if text.isprintable() else repr(text)


def _what_was_read(source: FileSubject) -> str:
    read = source.read
    file = "standard input" if source.file == "-" else _plain(source.file)
    sheet = "" if read.sheet is None else f"sheet {quoted(read.sheet)}, "
    dates = "" if read.dates is None else _plain(f" ({read.dates[0]} to {read.dates[-1]})")
    return (
        f"Read {file}: {sheet}column {quoted(read.column)}, {counted(len(read.values), 'value')} "
        f"on lines {read.lines.min()} to {read.lines.max()}{dates}."
    )


def _heading(analysis: Analysis) -> str:
    fitdf = f", fitdf = {lost}" if (lost := analysis.outcome.fitdf.max()) else ""
    return f"Tests of the {analysis.tested}: n = {analysis.outcome.n[0]:,}{fitdf}"


def _shown(pvalue: float, outcome: Outcome) -> str:
    if math.isnan(pvalue):
        return "undefined"
    smallest = _SMALLEST_CALIBRATED if outcome.method == "calibrated" else 1e-300
    if pvalue < smallest:
        return f"< {smallest:g}"
    return f"{pvalue:.4f}" if pvalue >= 1e-4 else f"{pvalue:.1e}"


def _table(analysis: Analysis) -> Table:
    outcome, reject = analysis.outcome, analysis.outcome.reject
    corrected = outcome.method == "corrected"
    columns = {"test": "", "m": "d", "statistic": ".3f", "p-value": "s"}
    columns |= {"level": ".4f"} if corrected else {}
    rows = [
        [
            outcome.tests[cell[1]].name,
            outcome.lags[cell[2]],
            outcome.statistic[cell],
            _shown(float(outcome.pvalue[cell]), outcome),
            *([outcome.level[cell]] if corrected else []),
            "" if math.isnan(outcome.pvalue[cell]) else "yes" if reject[cell] else "no",
        ]
        for cell in np.ndindex(outcome.pvalue.shape)
    ]
    return Table(_heading(analysis), columns | {"rejects": ""}, rows)


def _window_table(source: FileSubject, analysis: Analysis) -> Table:
    outcome, reject = analysis.outcome, analysis.outcome.reject
    columns = {"test": "", "m": "d", "rejections": ",d", "share": ".1%"}
    columns |= {"changed by the correction": ",d"} if outcome.method == "corrected" else {}
    rows = []
    for row, column in np.ndindex(outcome.pvalue.shape[1:]):
        pvalues, rejected = outcome.pvalue[:, row, column], reject[:, row, column]
        tested = np.count_nonzero(~np.isnan(pvalues))
        cells = [outcome.tests[row].name, outcome.lags[column], rejected.sum()]
        cells.append(rejected.sum() / tested if tested else math.nan)
        if outcome.method == "corrected":
            cells.append((rejected != (pvalues <= analysis.request.alpha)).sum())
        lowest = np.nanargmin(pvalues) if tested else 0
        start = _plain(source.label(analysis.subject.starts[lowest])) if tested else ""
        rows.append([*cells, _shown(pvalues[lowest], outcome), start])
    title = f"{_heading(analysis)}, in each of {counted(len(analysis.subject.starts), 'window')}"
    return Table(title, columns | {"smallest p": "s", "in the window from": ""}, rows)


def _verdict(analysis: Analysis) -> str:
    outcome, request = analysis.outcome, analysis.request
    defined, rejected = ~np.isnan(outcome.pvalue[0]), outcome.reject[0]
    finding = "volatility clustering" if request.transform else "autocorrelation"
    finding += " in the residuals" if request.order or request.fitdf else ""
    level, largest = f"the {100 * request.alpha:g}% level", max(outcome.lags)
    if not rejected.any():
        text = f"No evidence of {finding} up to lag {largest} at {level}."
    elif rejected.sum() == defined.sum():
        text = f"There is evidence of {finding} up to lag {largest} at {level}"
        if request.order or request.fitdf:
            text += ": the model misses some of the dependence."
        else:
            text += ": the noise is not independent." if request.transform else ": not white noise."
    else:
        lags = sorted(np.array(outcome.lags)[rejected.any(axis=0)].tolist())
        text = (
            f"Mixed evidence of {finding}: {rejected.sum()} of {defined.sum()} tests reject at "
            f"{level} (m = {spans(lags)}). Among several, one rejects by chance more often than "
            "that, so go by the test and lag that you chose beforehand."
        )
    return text + (" See the warning before you rely on this." if outcome.cautions else "")


def _window_verdict(analysis: Analysis) -> str:
    outcome = analysis.outcome
    share = outcome.reject.sum() / np.count_nonzero(~np.isnan(outcome.pvalue))
    return (
        f"{share:.1%} of the tests reject; white noise gives {100 * analysis.request.alpha:g}% on "
        "average. Windows overlap, so rejections come in runs and their share varies widely. "
        "--json lists every window."
    )
