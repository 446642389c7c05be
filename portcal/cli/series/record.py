"""What `portcal test --json` prints."""

import json
import math
from typing import Any

import numpy as np

from portcal.cli.series.subject import FileSubject
from portcal.cli.series.verdict import notes, verdict
from portcal.diagnostics.analysis import Analysis
from portcal.diagnostics.check.result import CheckResult


def print_json(source: FileSubject, analysis: Analysis, check: CheckResult | None) -> None:
    outcome, read = analysis.outcome, source.read
    record: dict[str, Any] = {
        "n": outcome.n.max(),
        "results": _results(source, analysis),
        "method": outcome.method,
        "fitdf": outcome.lost_freedom,
        "alpha": analysis.request.alpha,
        **outcome.details,
        "tested": analysis.tested,
        "column": read.column,
        "sheet": read.sheet,
        "lines": [read.lines.min(), read.lines.max()],
        "notes": [*read.notes, *notes(outcome)],
        "warnings": [*map(str, outcome.cautions)],
    }
    if outcome.fit is not None:
        record["fit"] = outcome.fit.parameters()
    if analysis.request.window is None:
        record["verdict"] = check.verdict if check else verdict(analysis)
    else:
        record["windows"] = len(analysis.subject.starts)
    if check:
        record["check"] = _check(check, bool(analysis.subject.layout.dims))
    print(json.dumps(_plain(record), allow_nan=False))


def _check(check: CheckResult, is_many: bool) -> dict[str, Any]:
    table = check.to_dataframe()
    rows = table.to_dict("records")
    told = {"verdict": check.verdict, "notes": check.notes}
    if not is_many:
        return rows[0] | told
    labelled = zip(table.index, rows, strict=True)
    return {"series": [{"series": label} | row for label, row in labelled]} | told


def _results(source: FileSubject, analysis: Analysis) -> list[dict[str, Any]]:
    outcome, window, layout = analysis.outcome, analysis.request.window, analysis.subject.layout
    results, reject, lags = [], outcome.reject, outcome.lags
    for cell in np.ndindex(outcome.pvalue.shape):
        position, pvalue = cell[0], outcome.pvalue[cell]
        result = {
            "test": outcome.tests[cell[1]].name,
            "m": lags[cell[2]],
            "statistic": outcome.statistic[cell],
            "pvalue": pvalue,
            "method": outcome.methods[position] or None,
            "reject": None if math.isnan(pvalue) else reject[cell],
        }
        for name, values in outcome.extras.items():
            result[name] = None if math.isnan(values[cell]) else int(values[cell])
        if analysis.request.method == "corrected":
            result["level"] = outcome.level[cell]
        if window is not None:
            start = int(analysis.subject.starts[position])
            ends = source.label(start), source.label(start + window - 1)
            result |= {"window": start + 1, "start": ends[0], "end": ends[1]}
        elif layout.dims:
            result |= {"series": layout.labels[position], "n": outcome.n[position]}
            result |= {"note": outcome.reasons[position]} if position in outcome.reasons else {}
        results.append(result)
    return results


def _plain(value: Any) -> Any:
    """As JSON has it: null for what is not a finite number, and text for a date."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_plain, value)]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
