"""The head of the page: the study in a line, cautions, and a bar for each test."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from portcal.report.analysis.power import measure_power
from portcal.report.analysis.results import NothingToShow, Results
from portcal.report.analysis.size import SizeSummary, Verdict
from portcal.report.page.findings import size_remark
from portcal.report.tables.rates import ranking
from portcal.report.wording import command, joined, level, percent
from portcal.storage.manifests import read_manifest
from portcal.tasks.plan import make_plan
from portcal.wording import counted

_NOTABLE_FAILURES = 0.001


def overview(results: Results, summaries: list[SizeSummary]) -> dict[str, Any]:
    """The template's variables."""
    return {
        # The last part alone: a page is passed around, and a path can say more than was meant.
        "name": str(results.store()).replace("\\", "/").rstrip("/").rpartition("/")[2],
        "level": level(results.alpha),
        "outline": _outline(results),
        "cautions": list(_cautions(results)),
        "sizes": [_size_score(results, summary) for summary in summaries],
        "power": _power_scores(results),
    }


def _outline(results: Results) -> list[str]:
    def between(low: Any, high: Any) -> str:
        return f"{low:,}" if low == high else f"{low:,} to {high:,}"

    drawn = results.replicates[results.replicates > 0].astype(int)
    budgets = [between(drawn.min(), drawn.max())] if len(drawn) else []
    return [
        counted(len(results.tests), "test"),
        counted(len(results.names), "scenario"),
        f"n = {between(results.n[0], results.n[-1])}",
        f"m = {between(results.m[0], results.m[-1])}",
        *(f"{each} series for each scenario and n" for each in budgets),
        f"level {level(results.alpha)}",
    ]


def _cautions(results: Results) -> Iterator[str]:
    objects, has_rates = results.store(), np.isfinite(results.rate)
    plan = make_plan(objects, read_manifest(objects))
    wanted, counted_so_far = sum(part.wanted for part in plan.units), int(results.replicates.sum())
    if not plan.is_finished or counted_so_far < wanted:
        yield (
            f"The study is unfinished. This page rests on {counted_so_far:,} of its {wanted:,} "
            f"series, and {has_rates.any(axis=(1, 3)).sum():,} of {len(plan.units):,} pairs of "
            f"scenario and n have rates. To finish it, run {command('resume')}."
        )
    if not has_rates.any():
        yield "No cell has a rate, so there are no findings."
    elif absent := [
        results.title(t) for t in np.flatnonzero(~has_rates.any(axis=(0, 2, 3))).tolist()
    ]:
        yield (
            f"No rates for {joined(absent)}: the reference law is undefined at these lags, or the "
            "test or its method does not apply to these scenarios or at this level."
        )
    failed = results.failures / np.maximum(results.replicates, 1)
    if failed.max() > _NOTABLE_FAILURES:
        s, row = np.unravel_index(failed.argmax(), failed.shape)
        yield (
            f"Some series could not be tested: up to {percent(failed.max())}, in "
            f"{results.names[s]} at n = {results.n[row]}. Rates leave them out; see Provenance."
        )


def _size_score(results: Results, summary: SizeSummary) -> dict[str, Any]:
    order = (Verdict.HOLDS, Verdict.UNDECIDED, Verdict.LOW, Verdict.HIGH)
    shares = {v.name.lower(): summary.count(v) / summary.cells for v in order if summary.count(v)}
    return {"title": summary.title, "shares": shares, "remark": size_remark(results, summary)}


def _power_scores(results: Results) -> dict[str, Any] | None:
    try:
        power = measure_power(results)
    except NothingToShow:
        return None
    mean, stderr = power.mean()
    rows = [
        {
            "title": results.title(test),
            "shares": {"power": mean[test], "missed": 1 - mean[test]},
            "remark": f"{percent(mean[test])} (standard error {100 * stderr[test]:.2f} points)",
        }
        for test in ranking(power)
    ]
    return {"name": power.name, "rows": rows}
