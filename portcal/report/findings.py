"""The plain statements with which a page starts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from portcal.calibration.equation10 import ALPHA
from portcal.calibration.sets import CoefficientSet
from portcal.diagnostics.wording import counted
from portcal.report.correction import stored_validation
from portcal.report.drawing import Z
from portcal.report.power import Power, caution
from portcal.report.printed import differs_from_sun, sun_cells
from portcal.report.rate_tables import ranking
from portcal.report.results import Results
from portcal.report.size import Cell, SizeSummary, Verdict, band
from portcal.report.wording import joined, lag_rule, level, percent, share


@dataclass(frozen=True)
class Finding:
    topic: str  # also names the section that supports it
    headline: str
    detail: str
    caution: str = ""


def size_finding(results: Results, summaries: Sequence[SizeSummary], tolerance: float) -> Finding:
    holding = [s.title for s in summaries if s.verdict == "holds"]
    undecided = [s.title for s in summaries if s.verdict == "undecided"]
    best, worst = summaries[0], max(summaries, key=lambda s: _error(results, _worst(results, s)))
    if holding:
        verb = "holds its" if len(holding) == 1 else "hold their"
        headline = f"{joined(holding)} {verb} size in every cell."
    elif len(undecided) == len(summaries):
        headline = "Too few replicates to tell whether any test holds its size throughout."
    elif undecided:
        verb = "is" if len(undecided) == 1 else "are"
        headline = f"Only {joined(undecided)} {verb} not shown to miss the level anywhere."
    elif len(summaries) == 1:
        headline = f"{best.title} holds its size in {share(best.count(Verdict.HOLDS), best.cells)}."
        if not best.count(Verdict.HOLDS):
            headline = f"{best.title} {best.verdict}."
    else:
        headline = f"No test holds its size everywhere. {best.title} comes closest."
    detail = (
        f"At a level of {level(results.alpha)}, a true size of {band(results.alpha, tolerance)} "
        f"counts as holding. {best.title} measures {_range(best)}."
    )
    if worst.count(Verdict.HIGH) or worst.count(Verdict.LOW):
        cell = _worst(results, worst)
        detail += (
            f" The largest error is that of {worst.title}: {percent(cell.rate)} at {cell.where}."
        )
    return Finding("Size", headline, detail)


def size_remark(summary: SizeSummary) -> str:
    """Where one test holds, and where it is worst."""
    parts = []
    for verdict, words, cell in (
        (Verdict.HOLDS, "Holds", None),
        (Verdict.HIGH, "Too high", summary.highest),
        (Verdict.LOW, "Too low", summary.lowest),
        (Verdict.UNDECIDED, "Undecided", None),
    ):
        if count := summary.count(verdict):
            extreme = f", reaching {percent(cell.rate)} at {cell.where}" if cell else ""
            parts.append(f"{words} in {share(count, summary.cells)}{extreme}.")
    return " ".join(parts)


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
        where = "have the same" if len(tied) == len(others) else "share the most"
        headline = f"{names} {where} {power.name}, within Monte Carlo error."
    else:
        headline = f"{results.title(best)} has the most {power.name}."
    scenarios, lengths = (int(power.present.any(axis=axis).sum()) for axis in (1, 0))
    means = [f"{results.title(test)} {percent(mean[test])}" for test in (best, *others)]
    detail = (
        f"Means over {counted(scenarios, 'alternative')} and {counted(lengths, 'length')}, at "
        f"{lag_rule(None)}: {joined(means)}."
    )
    raw_best = ranking(raw)[0]
    if (raw.present == power.present).all() and raw_best not in (best, *tied):
        detail += f" Without the adjustment, {results.title(raw_best)} would come first."
    return Finding("Power", headline, detail, "" if power.is_adjusted else caution(results))


def correction_finding(results: Results, fitted: CoefficientSet) -> Finding:
    name = f"coefficient set {fitted.version}"
    for table in stored_validation(results, fitted)[:1]:
        frame = table.to_dataframe()
        for after, before in (
            ("corrected error", "uncorrected error"),
            ("at 5%", "uncorrected 5%"),
        ):
            if after in frame and before in frame and np.isfinite(frame[after].max()):
                return Finding(
                    "Correction",
                    f"After correction, true size is within {_points(frame[after].max())} of "
                    f"{level(ALPHA)}.",
                    f"That is the worst error of {name} on the fresh samples of its validation, "
                    f"noise included. Uncorrected, the worst is {_points(frame[before].max())}.",
                )
    return Finding(
        "Correction",
        f"{name.capitalize()} is fitted, but not yet validated.",
        f"The fit puts its worst error at {_points(fitted.attrs['worst_error'])}, noise included. "
        "The command portcal validate measures it on fresh samples.",
    )


def _points(error: float) -> str:
    return f"{100 * error:.2g} percentage points"


def sun_finding(results: Results) -> Finding | None:
    cells = list({cell.at: cell for cell in sun_cells(results)}.values())  # two tables share some
    if not cells:
        return None
    differing = [cell for cell in cells if differs_from_sun(results, cell)]
    detail = "Agreement means within three standard errors, the paper's and ours together."
    if differing:
        cell = max(differing, key=lambda cell: abs(results.rate[cell.at] - cell.printed))
        s, test, row, column = cell.at
        detail += (
            f" The largest gap is for {results.title(test)} in {results.names[s]} at "
            f"n = {results.n[row]}, m = {results.m[column]}: {percent(results.rate[cell.at])} "
            f"here, {percent(cell.printed)} in print."
        )
    agreeing = len(cells) - len(differing)
    headline = (
        f"{agreeing:,} of {len(cells):,} rates printed by Sun (2023) agree with this study's."
    )
    return Finding("Papers", headline, detail)
