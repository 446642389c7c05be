"""What `portcal test` prints."""

import math
import textwrap
from itertools import product

import numpy as np

from portcal.calibration.tables import Table
from portcal.cli.printing import print_tables
from portcal.cli.series.subject import FileSubject
from portcal.cli.series.verdict import notes, verdict
from portcal.diagnostics.analysis import Analysis
from portcal.diagnostics.check.result import CheckResult
from portcal.diagnostics.outcome import Outcome
from portcal.wording import counted, listed, quoted

_WIDTH = 100
_MOST_SERIES = 40
_PART = f" (the {_MOST_SERIES} smallest p-values; --json has all)"
# Further out the calibration extrapolates, and its digits are not measured.
_SMALLEST_CALIBRATED = 1e-4


def print_text(source: FileSubject, analysis: Analysis, check: CheckResult | None) -> None:
    outcome, rolling = analysis.outcome, analysis.request.window is not None
    _say(_what_was_read(source), *source.read.notes)
    if outcome.fit is not None:
        _say(f"Fitted {outcome.fit.describe()}.")
    print()
    print_tables([_window_table(source, analysis) if rolling else _table(analysis)])
    print()
    methods = {job.method.name: job.method.describe(job.problem) for job in analysis.jobs}
    _say(*(f"Method: {name} ({meaning})." for name, meaning in methods.items()), *notes(outcome))
    if check:
        print()
        if analysis.subject.layout.dims:
            print_tables([_check_table(check)])
            print()
        told = {*outcome.remarks, f"Fitted {outcome.fit and outcome.fit.describe()}."}
        _say(f"Check: {' '.join(note for note in check.notes if note not in told)}")
    _say(f"Verdict: {check.verdict if check else verdict(analysis)}")


def _check_table(check: CheckResult) -> Table:
    table = check.to_dataframe()
    title = "The check of each series, up to its own lag"
    if len(table) > _MOST_SERIES:
        table, title = table.nsmallest(_MOST_SERIES, "pvalue"), f"{title}{_PART}"
    columns = {"series": "", "n": ",d", "m": "d", "p-value": ".4f", "adjusted": ".4f", "lags": ""}
    rows = [
        [_label(row.Index), row.n, row.m, row.pvalue, row.pvalue_fdr, listed(row.lags)]
        for row in table.itertuples()
    ]
    return Table(title, columns, rows)


def _label(label: object) -> str:
    return _plain(listed(label) if isinstance(label, tuple) else str(label))


def _say(*paragraphs: str) -> None:
    for paragraph in paragraphs:
        print(textwrap.fill(paragraph, _WIDTH, break_long_words=False, break_on_hyphens=False))


def _plain(text: str) -> str:
    return text if text.isprintable() else repr(text)


def _what_was_read(source: FileSubject) -> str:
    read = source.read
    file = "standard input" if source.file == "-" else _plain(source.file)
    sheet = "" if read.sheet is None else f"sheet {quoted(read.sheet)}, "
    has_ends = read.labels is not None and read.data.index.nlevels == 1
    dates = _plain(f" ({read.labels[0]} to {read.labels[-1]})") if has_ends else ""  # type: ignore[index]
    values = counted(int(read.data.notna().to_numpy().sum()), "value")
    columns = "column" if read.data.ndim == 1 else "columns"
    return (
        f"Read {file}: {sheet}{columns} {quoted(read.column)}, {values} "
        f"on lines {read.lines.min()} to {read.lines.max()}{dates}."
    )


def _heading(analysis: Analysis) -> str:
    fitdf = f", fitdf = {lost}" if (lost := analysis.outcome.lost_freedom) else ""
    is_many = analysis.subject.layout.dims and analysis.request.window is None
    size = f"{len(analysis.subject):,} series" if is_many else f"n = {analysis.outcome.n.max():,}"
    season = f", in seasons of {analysis.request.season}" if analysis.request.season else ""
    return f"Tests of the {analysis.tested}: {size}{fitdf}{season}"


def _shown(pvalue: float, outcome: Outcome) -> str:
    if math.isnan(pvalue):
        return "undefined"
    smallest = _SMALLEST_CALIBRATED if outcome.method == "calibrated" else 1e-300
    if pvalue < smallest:
        return f"< {smallest:g}"
    return f"{pvalue:.4f}" if pvalue >= 1e-4 else f"{pvalue:.1e}"


def _table(analysis: Analysis) -> Table:
    outcome, layout, title = analysis.outcome, analysis.subject.layout, _heading(analysis)
    extras = ({"level": outcome.level} if outcome.method == "corrected" else {}) | outcome.extras
    columns = {"series": "", "n": ",d"} if layout.dims else {}
    columns |= {"test": "", "m": "d", "statistic": ".3f", "p-value": "s"}
    columns |= {name.replace("_", " "): ".4f" if name == "level" else ".0f" for name in extras}
    positions, reject, lags = np.arange(len(outcome.n)), outcome.reject, outcome.lags
    if len(positions) > _MOST_SERIES:
        smallest = np.fmin.reduce(outcome.pvalue, axis=(1, 2))
        positions, title = np.argsort(smallest, kind="stable")[:_MOST_SERIES], f"{title}{_PART}"
    rows = [
        [
            *([_label(layout.labels[cell[0]]), outcome.n[cell[0]]] if layout.dims else []),
            outcome.tests[cell[1]].name,
            lags[cell[2]],
            outcome.statistic[cell],
            _shown(float(outcome.pvalue[cell]), outcome),
            *(values[cell] for values in extras.values()),
            "" if math.isnan(outcome.pvalue[cell]) else "yes" if reject[cell] else "no",
        ]
        for cell in product(positions.tolist(), range(len(outcome.tests)), range(len(lags)))
    ]
    return Table(title, columns | {"rejects": ""}, rows)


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
