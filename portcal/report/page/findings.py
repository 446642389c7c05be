"""The plain statements with which a page starts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from portcal.calibration.equation10.power_terms import ALPHA
from portcal.calibration.sets import CoefficientSet
from portcal.report.analysis.correction import stored_validation
from portcal.report.analysis.power import Power, caution, unranked
from portcal.report.analysis.results import Results
from portcal.report.analysis.size import Cell, SizeSummary, Verdict, band
from portcal.report.figures.drawing import Z
from portcal.report.papers.printed import differs_from_sun, sun_cells
from portcal.report.tables.rates import ranking
from portcal.report.wording import command, joined, lag_rule, level, percent, share
from portcal.stats.portmanteau import TESTS
from portcal.wording import counted

_NARROW_LEAD = 0.01


@dataclass(frozen=True)
class Finding:
    topic: str  # also names the section that supports it
    headline: str
    detail: str
    caution: str = ""


def size_finding(results: Results, summaries: Sequence[SizeSummary], tolerance: float) -> Finding:
    best, worst = summaries[0], max(summaries, key=lambda s: _error(results, _worst(results, s)))
    detail = (
        f"At a level of {level(results.alpha)}, a true size of {band(results.alpha, tolerance)} "
        f"counts as holding. {best.title} measures {_range(best)}."
    )
    if region := _safe_region(results, best):
        detail += f" It holds {region}."
    if worst is not best and (worst.count(Verdict.HIGH) or worst.count(Verdict.LOW)):
        cell = _worst(results, worst)
        detail += f" The largest error is {worst.title}'s {percent(cell.rate)}, at {cell.where}."
    return Finding("Size", _size_headline(summaries), detail)


def _size_headline(summaries: Sequence[SizeSummary]) -> str:
    holding = [s.title for s in summaries if s.verdict == "holds"]
    undecided = [s.title for s in summaries if s.verdict == "undecided"]
    best = summaries[0]
    if holding:
        verb = "holds its" if len(holding) == 1 else "hold their"
        return f"{joined(holding)} {verb} size throughout the study."
    if len(undecided) == len(summaries):
        which = best.title if len(summaries) == 1 else "any test"
        return f"Too few replicates to tell whether {which} holds its size throughout."
    if undecided:
        whose = "its" if len(undecided) == 1 else "their"
        return f"Only {joined(undecided)} may hold {whose} size throughout."
    if len(summaries) > 1:
        return f"No test holds its size everywhere. {best.title} is closest on average."
    failing = best.count(Verdict.LOW) + best.count(Verdict.HIGH)
    verb = "misses its level" if best.verdict == "errs both ways" else best.verdict
    return f"{best.title} {verb} in {share(failing, best.cells)}."


def _safe_region(results: Results, summary: SizeSummary) -> str:
    """The largest block of last lengths and first lags where a test that fails elsewhere holds."""
    if summary.verdict in ("holds", "undecided"):
        return ""
    present = np.logical_or.reduce(summary.verdicts != Verdict.ABSENT)
    doubtful = ~np.isin(summary.verdicts, [Verdict.ABSENT, Verdict.HOLDS]).all(axis=0)
    # For the block whose shortest length and largest lag are (n, m): its cells, if all hold.
    cells, doubts = (np.flipud(x).cumsum(0)[::-1].cumsum(1) for x in (present, doubtful))
    safe = cells * (doubts == 0) * present.any(axis=1, keepdims=True)
    if not safe.any():
        return ""
    row, column = np.unravel_index(safe.argmax(), safe.shape)
    limits = [f"n \N{GREATER-THAN OR EQUAL TO} {results.n[row]}"] * bool(present[:row].any())
    if present[row:, column + 1 :].any():
        limits.append(f"m \N{LESS-THAN OR EQUAL TO} {results.m[column]}")
    return f"in every cell with {' and '.join(limits)}"


def size_remark(results: Results, summary: SizeSummary) -> str:
    """Where one test holds, and where it is worst."""
    words = {
        Verdict.HOLDS: "holds",
        Verdict.HIGH: "too high",
        Verdict.LOW: "too low",
        Verdict.UNDECIDED: "undecided",
    }
    (first, count), *rest = [(w, summary.count(v)) for v, w in words.items() if summary.count(v)]
    parts = [f"{first.capitalize()} in {count:,} of {counted(summary.cells, 'cell')}"]
    remark = "; ".join(parts + [f"{word} in {count:,}" for word, count in rest]) + "."
    if region := _safe_region(results, summary):
        remark += f" Holds {region}."
    ends = ((Verdict.LOW, summary.lowest), (Verdict.HIGH, summary.highest))
    if failing := [cell for verdict, cell in ends if summary.count(verdict)]:
        cell = max(failing, key=lambda cell: _error(results, cell))
        remark += f" Worst: {percent(cell.rate)} at {cell.where}."
    return remark


def _range(summary: SizeSummary) -> str:
    low, high = percent(summary.lowest.rate), percent(summary.highest.rate)
    return low if low == high else f"from {low} to {high}"


def _error(results: Results, cell: Cell) -> float:
    return abs(cell.rate - results.alpha)


def _worst(results: Results, summary: SizeSummary) -> Cell:
    return max(summary.lowest, summary.highest, key=lambda cell: _error(results, cell))


def power_finding(results: Results, power: Power, raw: Power) -> Finding:
    (mean, stderr), (best, *others) = power.mean(), ranking(power)
    # Summed errors bound that of a difference, whatever the correlation of the two tests.
    tied = [t for t in others if mean[best] - mean[t] <= Z * (stderr[best] + stderr[t])]
    if not others:
        headline = f"{results.title(best)} has a mean {power.name} of {percent(mean[best])}."
    elif tied:
        names = joined([results.title(test) for test in (best, *tied)])
        where = "cannot be told apart in" if len(tied) == len(others) else "tie for the most"
        headline = f"{names} {where} {power.name}."
    elif mean[best] - mean[others[0]] < _NARROW_LEAD:
        headline = (
            f"{results.title(best)} has the most {power.name}, narrowly ahead of "
            f"{results.title(others[0])}."
        )
    else:
        headline = f"{results.title(best)} has the most {power.name}."
    scenarios, lengths = (int(power.present.any(axis=axis).sum()) for axis in (1, 0))
    detail = (
        f"Over {counted(scenarios, 'alternative')} and {counted(lengths, 'length')}, at "
        f"{lag_rule(None)}, {results.title(best)} averages {percent(mean[best])}"
    )
    detail += f" and {results.title(others[-1])} {percent(mean[others[-1]])}." if others else "."
    if tied:
        detail += " A tie is a gap that Monte Carlo error could explain."
    raw_best = ranking(raw)[0]
    if (raw.present == power.present).all() and raw_best not in (best, *tied):
        detail += f" Without the adjustment, {results.title(raw_best)} would come first."
    detail = f"{detail} {unranked(results, power)}".rstrip()
    return Finding("Power", headline, detail, "" if power.is_adjusted else caution(results))


def correction_finding(results: Results, fitted: CoefficientSet) -> Finding:
    name, tests = f"coefficient set {fitted.version}", fitted.tests
    whose = TESTS[tests[0]].title if len(tests) == 1 else "each calibrated test"
    after, before = fitted.worst_errors(stored_validation(results, fitted))
    if np.isfinite(after):
        return Finding(
            "Correction",
            f"Corrected, {whose} is within {_points(after)} of {level(ALPHA)}.",
            f"That is the worst size error of {name} on fresh samples, "
            f"noise included. Uncorrected, the worst is {_points(before)}.",
        )
    return Finding(
        "Correction",
        f"A correction of {whose} is fitted, but not yet validated.",
        f"The fit puts the worst size error of {name} at "
        f"{_points(fitted.attrs['worst_error'])}, noise included. "
        f"To measure it on fresh samples, run {command('validate')}.",
    )


def _points(error: float) -> str:
    return f"{100 * error:.2g} percentage points"


def sun_finding(results: Results) -> Finding | None:
    cells = list({cell.at: cell for cell in sun_cells(results)}.values())  # two tables share some
    if not cells:
        return None
    differing = [cell for cell in cells if differs_from_sun(results, cell)]
    detail = "They lie within three standard errors of this study's, counting the noise of both."
    if differing:
        cell = max(differing, key=lambda cell: abs(results.rate[cell.at] - cell.printed))
        s, test, row, column = cell.at
        detail += (
            f" The largest gap is for {results.title(test)} in {results.names[s]} at "
            f"n = {results.n[row]}, m = {results.m[column]}: {percent(results.rate[cell.at])} "
            f"here, {percent(cell.printed)} in print."
        )
    agreeing = len(cells) - len(differing)
    headline = f"{agreeing:,} of {len(cells):,} rates printed by Sun (2023) are reproduced."
    return Finding("Papers", headline, detail)
