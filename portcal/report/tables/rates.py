"""Tables of size, power and plain rejection rates."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from portcal.report.analysis.adjustment import measured
from portcal.report.analysis.power import Power, caution, measure_power, unranked
from portcal.report.analysis.results import NothingToShow, Results, Source, results_of
from portcal.report.analysis.size import TOLERANCE, SizeSummary, Verdict, criterion, summarise_size
from portcal.report.tables.table import MISSING, Estimate, Table, distinct
from portcal.report.wording import command, lag_rule, level, rate_format
from portcal.stats.portmanteau import TESTS
from portcal.stats.processes import Role
from portcal.wording import counted, spans

STANDARD_ERRORS = "Monte Carlo standard errors are in parentheses."
_MOST_SPANS = 3

Lag = int | Literal["all"] | None


def size_table(
    source: Source, *, alpha: float | None = None, tolerance: float = TOLERANCE
) -> Table:
    """Whether each test holds its size, over the scenarios in which the null hypothesis holds.

    Parameters
    ----------
    source
        A store, or its totals as a dataset, whole or a selection.
    alpha
        A stored level. The default is the study's: 0.05 if it lists that, or else its smallest.
    tolerance
        The error that still counts as holding, as a share of `alpha`.
    """
    results = results_of(source, alpha)
    spec = rate_format(results.alpha)
    columns = {"test": "", "verdict": "", "lowest size": spec, "highest size": spec}
    columns |= {"mean error": spec} | dict.fromkeys(
        ["cells too low", "cells holding", "cells undecided", "cells too high"], ",d"
    )
    rows = [
        [
            summary.title,
            summary.verdict,
            *(Estimate(cell.rate, cell.stderr) for cell in (summary.lowest, summary.highest)),
            summary.mean_error,
            *(summary.count(verdict) for verdict in Verdict if verdict is not Verdict.ABSENT),
        ]
        for summary in summarise_size(results, tolerance)
    ]
    notes = (
        criterion(results.alpha, tolerance),
        f"{STANDARD_ERRORS} The extremes and the mean absolute error include Monte Carlo noise.",
    )
    return Table(f"True size at a level of {level(results.alpha)}", columns, rows, notes)


def where_table(results: Results, summaries: Sequence[SizeSummary]) -> Table:
    """For each length, the lags at which each test holds; or how often, over several scenarios."""
    has_one_null = len(summaries[0].verdicts) == 1
    rows = []
    for row, n in enumerate(results.n):
        cells = [_where(s.verdicts[:, row], results.m, has_one_null) for s in summaries]
        if set(cells) != {MISSING}:
            rows.append([n, *cells])
    title = "Lags at which" if has_one_null else "Cells, over scenarios and lags, in which"
    return Table(
        f"{title} each test is shown to hold its size",
        distinct([("n", "d"), *((summary.title, "") for summary in summaries)]),
        rows,
    )


def _where(verdicts: NDArray[np.int8], lags: NDArray[np.int64], has_one_null: bool) -> str:
    holds, cells = verdicts == Verdict.HOLDS, int((verdicts != Verdict.ABSENT).sum())
    if not cells:
        return MISSING
    if not has_one_null:
        text = f"{holds.sum():,} of {cells:,}"
    elif holds.sum() in (0, cells):
        text = "every lag" if holds.any() else "none"
    else:
        text = f"m = {spans(lags[holds[0]].tolist(), len(lags))}"
        if text.count(",") >= _MOST_SPANS:
            first, last = lags[holds[0]][[0, -1]]
            text = f"{counted(int(holds.sum()), 'lag')} from {first} to {last}"
    undecided = int((verdicts == Verdict.UNDECIDED).sum())
    if undecided == cells:
        return "undecided"
    return f"{text} ({undecided:,} undecided)" if undecided else text


def power_table(source: Source, *, m: int | None = None, alpha: float | None = None) -> Table:
    """The tests ranked by mean power: size-adjusted if the study has that, raw otherwise.

    Parameters
    ----------
    source, alpha
        As for `size_table`.
    m
        The lag. The default is the stored lag nearest the square root of each n.
    """
    results = results_of(source, alpha)
    power = measure_power(results, m)
    kinds = [power, *([measure_power(results, m, adjusted=False)] if power.is_adjusted else [])]
    means = [kind.mean() for kind in kinds]
    best = np.fmax.reduce(power.rate, axis=1)
    rows = [
        [
            results.title(test),
            *(Estimate(mean[test], stderr[test]) for mean, stderr in means),
            int((power.rate[:, test] + power.stderr[:, test] >= best).sum()),
            np.nanmax(best - power.rate[:, test]),
        ]
        for test in ranking(power)
    ]
    columns = {"test": ""} | {f"mean {kind.name}": ".4f" for kind in kinds}
    columns |= {"times at the top": ",d", "largest shortfall": ".4f"}
    notes = [
        f"Over {counted(int(power.present.sum()), 'pair')} of scenario and n, equally weighted, at "
        f"{lag_rule(m)}. The last two columns compare {power.name} with the best test's in each "
        "pair: how often it is within one standard error, and the widest gap. "
        f"{STANDARD_ERRORS}"
    ]
    if not power.is_adjusted:
        notes.append(caution(results))
    notes += filter(None, [unranked(results, power)])
    bases = [TESTS[name].base for name in results.tests if name in TESTS]
    if power.is_adjusted and len(set(bases)) < len(bases):
        notes.append(
            "Tests that are increasing functions of one another have the same size-adjusted power."
        )
    if (power.present != kinds[-1].present).any():
        notes.append(f"Raw power is over {counted(int(kinds[-1].present.sum()), 'pair')}.")
    return Table(f"Tests by {power.name} at {level(results.alpha)}", columns, rows, tuple(notes))


def ranking(power: Power) -> list[int]:
    mean = power.mean()[0]
    return sorted(power.tests, key=lambda test: -mean[test])


def rate_table(
    source: Source, *, m: Lag = None, alpha: float | None = None, adjusted: bool = False
) -> Table:
    """Rejection rates with standard errors: a row for each (scenario, n), a column for each test.

    Parameters
    ----------
    source, alpha
        As for `size_table`.
    m
        As for `power_table`, or "all" for a row at every lag.
    adjusted
        Give the size-adjusted rates.
    """
    results = results_of(source, alpha)
    return rates_of(results, range(len(results.names)), m, adjusted)


def rates_of(
    results: Results, scenarios: Sequence[int], m: Lag = None, adjusted: bool = False
) -> Table:
    rate, stderr = measured(results, adjusted)
    shown = np.asarray(np.isfinite(rate).any(axis=1))
    if m != "all":
        shown &= results.find_lags(m)[..., None] == np.arange(len(results.m))
    roles = {results.role(scenario) for scenario in scenarios}
    rows = [
        [
            results.names[s],
            *[str(results.role(s))] * (len(roles) > 1),
            results.n[row],
            results.m[lag],
            *map(Estimate, rate[s, :, row, lag], stderr[s, :, row, lag]),
        ]
        for s in scenarios
        for row, lag in np.argwhere(shown[s])
    ]
    if not rows:
        raise NothingToShow(f"These results have no such rates yet. Run {command('resume')}.")
    tests = [(results.title(t), rate_format(results.alpha)) for t in range(len(results.tests))]
    labels = [("scenario", ""), *([("measures", "")] if len(roles) > 1 else [])]
    what = f"{'size-adjusted ' * adjusted}{roles.pop() if len(roles) == 1 else Role.UNKNOWN}"
    return Table(
        f"{what.capitalize()} at {level(results.alpha)}, by scenario and length",
        distinct([*labels, ("n", "d"), ("m", "d"), *tests]),
        rows,
        (f"At {'every lag' if m == 'all' else lag_rule(m)}. {STANDARD_ERRORS}",),
    )
