"""The papers' tables, measured again, beside the printed values."""

from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np

from portcal.arrays import Floats
from portcal.calibration.equation10.power_terms import FIRST_LAG, TEST
from portcal.calibration.equation10.printed import BAND_ENDS, FIRST_TABLE, printed_coefficients
from portcal.report.analysis.correction import Correction, find_correction, fresh_sizes
from portcal.report.analysis.results import NothingToShow, Results, Source, results_of
from portcal.report.papers.printed import (
    DANIOKO_TABLE_1,
    PAPERS_ALPHA,
    SUN_REPLICATES,
    SunCell,
    differs_from_sun,
    sun_cells,
)
from portcal.report.tables.table import Estimate, Table
from portcal.storage.chunks import Damaged

_SUN_TITLES = {
    1: "size on the residuals of a fitted AR(1)",
    3: "size in short series, by lag",
    4: "power at n = 20 and 30",
    5: "power at n = 50, 80 and 100",
}
_KEY = "Our rate, (its standard error) and [the printed rate]."
_NEAR_UNIT_ROOT, _SHORT = "ar1_0.9", 50  # the cells that Sun's Table 2 leaves out


def paper_tables(source: Source) -> dict[str, Table]:
    """Set the results beside the published tables that they measure again.

    The tables are those of Danioko et al. [1]_ and Sun [2]_, at the 5% level. The presets
    "danioko", "sun-size" and "sun-power" fill them. A printed value appears only beside the same
    process, model, test, length and lag, whatever the scenario is named.

    Parameters
    ----------
    source : str, path or xarray.Dataset
        A store, or its totals as `portcal.run` returns them, whole or a selection.
        The tables of Danioko's coefficients need the store.

    Returns
    -------
    dict of str to Table
        By author and table number, such as "sun-1" and "danioko-2". It is empty for a study that
        has none of the papers' cells.

    See Also
    --------
    rate_table : The rates of any study.

    References
    ----------
    .. [1] Danioko, S., Zheng, J., Anderson, K., Barrett, A. and Rakovski, C. S. (2022). A novel
       correction for the adjusted Box-Pierce test. Frontiers in Applied Mathematics and
       Statistics 8, 873746. doi:10.3389/fams.2022.873746
    .. [2] Sun, Q. (2023). Comparative study of Ljung-Box test and its improved methods. Hans
       Publishers. In Chinese.

    Examples
    --------
    One cell of Sun's Table 1:

    >>> import portcal
    >>> ar1 = portcal.Scenario(name="ar1", ar=0.5, fit=(1, 0))
    >>> study = portcal.Study(n=100, lags=10, tests="ljung_box", replicates=2000, scenario=ar1)
    >>> tables = portcal.report.paper_tables(portcal.run(study, "sun.zarr"))
    >>> tables["sun-1"].to_dataframe().round(3)
         n   m  ar1  Ljung-Box  Ljung-Box s.e.  Ljung-Box printed
    0  100  10  0.5      0.062           0.005               0.04
    """
    results = results_of(source)
    if PAPERS_ALPHA not in results.levels:
        return {}
    results = results_of(results, PAPERS_ALPHA)
    return _danioko_tables(results) | _sun_tables(results)


def _sun_tables(results: Results) -> dict[str, Table]:
    by_table = defaultdict(list)
    for cell in sun_cells(results):
        by_table[cell.table].append(cell)
    tables = {number: _sun_table(results, number, cells) for number, cells in by_table.items()}
    if 1 in by_table and (distortion := _sun_distortion(results, by_table[1])).rows:
        tables[2] = distortion
    return {f"sun-{number}": tables[number] for number in sorted(tables)}


def _sun_table(results: Results, number: int, cells: list[SunCell]) -> Table:
    tests, is_size = list(dict.fromkeys(cell.at[1] for cell in cells)), number < 4
    groups: dict[tuple[int, int, str, int], dict[int, SunCell]] = defaultdict(dict)
    for cell in cells:
        s, test, row, column = cell.at
        groups[row, column, cell.model, s][test] = cell
    rows = []
    for (row, column, model, s), printed in sorted(groups.items()):
        scenario = results.scenarios[s]
        labels: list[Any] = [*scenario.ar[:1]]
        if not is_size:
            terms = [(*part, np.nan, np.nan)[:2] for part in (scenario.ar, scenario.ma)]
            fit = "AR(1)" if scenario.fit == (1, 0) else "MA(1)"
            labels = [int(model.removeprefix("model_")), *terms[0], *terms[1], fit]
        estimates = [
            Estimate(
                results.rate[s, test, row, column],
                results.stderr[s, test, row, column],
                printed[test].printed if test in printed else np.nan,
                test in printed and differs_from_sun(results, printed[test]),
            )
            for test in tests
        ]
        rows.append([results.n[row], results.m[column], *labels, *estimates])
    terms_columns = dict.fromkeys(["ar1", "ar2", "ma1", "ma2"], "g")
    columns = {"n": "d", "m": "d"}
    columns |= {"ar1": "g"} if is_size else {"model": "d"} | terms_columns | {"fit": ""}
    differing = sum(differs_from_sun(results, cell) for cell in cells)
    note = (
        f"{_KEY} The paper drew {SUN_REPLICATES:,} series a cell. * marks a difference above three "
        f"standard errors of the two together: {differing} of {len(cells)} cells."
    )
    title = f"Sun (2023), Table {number}: {_SUN_TITLES[number]}"
    return Table(title, columns | {results.title(test): ".4f" for test in tests}, rows, (note,))


def _sun_distortion(results: Results, cells: list[SunCell]) -> Table:
    tests = list(dict.fromkeys(cell.at[1] for cell in cells))
    kept = [c for c in cells if c.model != _NEAR_UNIT_ROOT or results.n[c.at[2]] > _SHORT]
    rows = []
    for row in sorted({cell.at[2] for cell in kept}):
        estimates = []
        for test in tests:
            group = [cell for cell in kept if cell.at[1:3] == (test, row)]
            at = tuple(np.transpose([cell.at for cell in group]))
            printed = np.array([cell.printed for cell in group])
            estimates.append(
                Estimate(
                    np.abs(results.rate[at] - PAPERS_ALPHA).mean(),
                    float(np.linalg.norm(results.stderr[at])) / len(group),
                    np.abs(printed - PAPERS_ALPHA).mean(),
                )
            )
        rows.append([results.n[row], len(group), *estimates])
    note = (
        "The mean of |size - 0.05| over the models of Table 1, (its standard error) and [the same "
        "mean of the printed cells]. The paper's own Table 2 departs from that mean in a few "
        f"cells. As there, ar1 = 0.9 is left out at n = {_SHORT} and below."
    )
    columns = {"n": "d", "models": "d"} | {results.title(test): ".4f" for test in tests}
    return Table("Sun (2023), Table 2: mean size distortion", columns, rows, (note,))


def _danioko_tables(results: Results) -> dict[str, Table]:
    gaussian = [s for s, scenario in enumerate(results.scenarios) if scenario.is_gaussian_noise]
    if not gaussian or TEST not in results.tests:
        return {}
    correction = None
    if results.objects is not None:
        with suppress(NothingToShow, Damaged):
            correction = find_correction(results, None)
    if correction and not correction.fitted.rate_fits():
        correction = None
    summary = _danioko_summary(
        results, correction.scenario if correction else gaussian[0], correction
    )
    tables = {"danioko-1": summary} if summary.rows else {}
    return tables | (_danioko_coefficients(correction) if correction else {})


def _danioko_summary(results: Results, scenario: int, correction: Correction | None) -> Table:
    fresh = fresh_sizes(results, correction.fitted) if correction else {}
    fits = correction.fitted.rate_fits() if correction else []
    test, rows = results.tests.index(TEST), []
    for n, (s, p, *printed) in DANIOKO_TABLE_1.items():
        if n in fresh:
            sizes = [fresh[n].uncorrected, fresh[n].corrected]
            trials, samples = fresh[n].trials, "fresh"
        elif n in results.n:
            row, lags = results.n.index(n), (results.m >= FIRST_LAG) & (results.m < n)
            after = correction.size_after(test, row) if correction else np.full(len(lags), np.nan)
            sizes = [results.rate[scenario, test, row, lags], after[lags]]
            trials, samples = results.trials[scenario, row], "the study's"
        else:
            continue
        if np.isfinite(sizes[0]).sum() < n - FIRST_LAG:
            continue
        ours = next((fit.exponents for fit in fits if n in fit.lengths), (np.nan, np.nan))
        exponents = [
            Estimate(own, printed=theirs) for own, theirs in zip(ours, (s, p), strict=True)
        ]
        means = [_mean(size, trials, theirs) for size, theirs in zip(sizes, printed, strict=True)]
        rows.append([n, *exponents, *means, samples])
    columns = {"n": "d", "s": "g", "p": "g"}
    columns |= {"uncorrected": ".5f", "corrected": ".5f", "samples": ""}
    notes = [
        "The mean size over m = 2 .. n - 1, (a bound on its standard error, since lags share their "
        "samples) and [the printed value].",
        "portcal uses the exact moments of the statistic, from which the printed uncorrected sizes "
        "do not follow.",
    ]
    if correction:
        notes[0] += " s and p are the exponents of equation 10 for the rate."
        notes[1] += " Unlike the paper, it corrects by the level that gives a size of 5%."
    else:
        notes[0] += " s, p and the corrected size are the paper's alone."
    title = "Danioko et al. (2022), Table 1: size of the adjusted Box-Pierce test"
    return Table(title, columns, rows, tuple(notes))


def _mean(sizes: Floats, trials: float, printed: float) -> Estimate:
    return Estimate(sizes.mean(), np.sqrt(sizes * (1 - sizes) / trials).mean(), printed)


def _danioko_coefficients(correction: Correction) -> dict[str, Table]:
    tables = {}
    for fit in correction.fitted.rate_fits():
        band, ours = BAND_ENDS.index(fit.band_end), fit.table
        s, p, estimates = printed_coefficients(band)
        note = (
            f"The printed estimates belong to s = {s:g}, p = {p:g}. Estimates for different "
            "exponents cannot be compared term by term."
        )
        tables[f"danioko-{FIRST_TABLE + band}"] = Table(
            f"Danioko et al. (2022), Table {FIRST_TABLE + band}. {ours.title}",
            ours.columns | {"printed estimate": ".4e"},
            [[*row, printed] for row, printed in zip(ours.rows, estimates, strict=True)],
            (*ours.notes, note),
        )
    return tables
