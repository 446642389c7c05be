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
    """Judge whether each test holds its size, over the scenarios in which the null is true.

    A cell is one scenario, length and lag. It holds if the confidence interval of its size lies
    within the tolerance, is too low or too high if the interval lies outside, and is otherwise
    undecided. The intervals cover all of a test's cells at once with 95% confidence, so it takes
    many replicates to show that a test holds.

    Parameters
    ----------
    source : str, path or xarray.Dataset
        A store, or its totals as `portcal.run` returns them, whole or a selection.
    alpha : float, optional
        One of the stored levels. The default is 0.05 if the study lists it, or else its smallest.
    tolerance : float, default 0.1
        The error in size that still counts as holding, as a share of the level. At a level of 5%,
        0.1 accepts sizes from 4.5% to 5.5%.

    Returns
    -------
    Table
        A row for each test, the most accurate first: its verdict, its lowest and highest size,
        its mean absolute error, and the number of cells of each kind.

    Raises
    ------
    portcal.InputError
        If no scenario measures a size.

    See Also
    --------
    rate_table : The size in each cell.
    plot_size_map : Where a test fails.
    power_table : The tests ranked by power.

    Examples
    --------
    >>> import portcal
    >>> tests = ["box_pierce", "ljung_box", "adjusted_box_pierce"]
    >>> study = portcal.Study(n=50, lags=[5, 10], tests=tests, replicates=100_000)
    >>> table = portcal.report.size_table(portcal.run(study, "size.zarr"))
    >>> table.to_dataframe()[["test", "verdict", "lowest size", "highest size"]].round(3)
                      test             verdict  lowest size  highest size
    0  Adjusted Box-Pierce               holds        0.048         0.050
    1            Ljung-Box   rejects too often        0.055         0.066
    2           Box-Pierce  rejects too rarely        0.033         0.037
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
    """Rank the tests by their mean power over scenarios and lengths.

    The ranking is by size-adjusted power if the study has it. Otherwise it is by raw power, which
    flatters a test that rejects too often.

    Parameters
    ----------
    source : str, path or xarray.Dataset
        A store, or its totals as `portcal.run` returns them, whole or a selection.
    m : int, optional
        The largest lag. The default is the stored one nearest the square root of the length.
    alpha : float, optional
        One of the stored levels. The default is 0.05 if the study lists it, or else its smallest.

    Returns
    -------
    Table
        A row for each test, the most powerful first: its mean power, how often it is within one
        standard error of the best test, and its largest shortfall from the best.

    Raises
    ------
    portcal.InputError
        If no scenario measures a power.

    See Also
    --------
    rate_table : The power in each scenario.
    plot_power : The same as a figure.
    size_table : Whether the tests hold their size.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(
    ...     n=[30, 60],
    ...     lags=5,
    ...     tests=["ljung_box", "weighted_monti"],
    ...     replicates=2000,
    ...     scenario=[{"name": "ar1", "ar": 0.3}, {"name": "ma1", "ma": 0.5}],
    ... )
    >>> totals = portcal.run(study, "power.zarr")
    >>> portcal.report.power_table(totals).to_dataframe().iloc[:, :3].round(3)
                 test  mean raw power  mean raw power s.e.
    0  Weighted Monti           0.526                0.005
    1       Ljung-Box           0.369                0.005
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
    r"""Tabulate the rejection rates, with their Monte Carlo standard errors.

    Parameters
    ----------
    source : str, path or xarray.Dataset
        A store, or its totals as `portcal.run` returns them, whole or a selection.
    m : int or "all", optional
        The largest lag, or "all" for a row at each. The default is the stored one nearest the
        square root of the length.
    alpha : float, optional
        One of the stored levels. The default is 0.05 if the study lists it, or else its smallest.
    adjusted : bool, default False
        Use the size-adjusted rate, which needs a study with `size_adjusted`.

    Returns
    -------
    Table
        A row for each scenario and length, and a column for each test.

    See Also
    --------
    size_table, power_table : Summaries of these rates.
    plot_rate_by_lag, plot_rate_by_length : The same as figures.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(n=[30, 60], lags=[2, 5, 10], replicates=2000)
    >>> totals = portcal.run(study, "size.zarr")
    >>> print(portcal.report.rate_table(totals, m=10).to_markdown())
    **Size at 5%, by scenario and length**
    <BLANKLINE>
    | scenario | n | m | Adjusted Box-Pierce | Ljung-Box |
    | :--- | ---: | ---: | ---: | ---: |
    | white\_noise | 30 | 10 | 0.0445 (0.0046) | 0.0715 (0.0058) |
    | white\_noise | 60 | 10 | 0.0505 (0.0049) | 0.0655 (0.0055) |
    <BLANKLINE>
    At m = 10. Monte Carlo standard errors are in parentheses.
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
