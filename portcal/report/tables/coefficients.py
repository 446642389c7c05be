"""Tables of a store's coefficient sets: their contents, validation and changes."""

from typing import Any

import numpy as np

from portcal.calibration.sets import CoefficientSet
from portcal.report.analysis.correction import (
    Chosen,
    corrected_level,
    find_set,
    stored_validation,
)
from portcal.report.analysis.results import NothingToShow, Results, Source, results_of, spread
from portcal.report.tables.table import MISSING, Table
from portcal.stats.portmanteau import TESTS
from portcal.storage.chunks import Damaged
from portcal.storage.coefficients import coefficient_versions

_SAMPLED_LENGTHS, _SAMPLED_LAGS = 8, 8


def coefficient_tables(store: Source, *, coefficients: Chosen = None) -> list[Table]:
    """Tabulate a coefficient set, and its latest validation if it has one.

    Parameters
    ----------
    store : str or path
        The study's folder, or its `s3://`, `gs://` or `az://` URL.
    coefficients : int or coefficient set, optional
        A set's version in the store, or a loaded set. The default is the store's latest.

    Returns
    -------
    list of Table
        What `portcal fit` prints, followed by what `portcal validate` last printed for that set.

    Raises
    ------
    portcal.InputError
        If the store has no such set.

    See Also
    --------
    change_table : What changed between two sets.
    portcal.fit, portcal.validate : Make a set, and validate it.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(n=[40, 45, 50], tests="adjusted_box_pierce", replicates=10_000)
    >>> totals = portcal.run(study, "correction.zarr")
    >>> for table in portcal.report.coefficient_tables("correction.zarr"):
    ...     print(table.title)
    Equation 10 for the rejection rate, n = 40 to 50: s = -1, p = 0.25
    Equation 10 for the corrected level, n = 40 to 50: s = 1.5, p = 0.4
    """
    results = results_of(store)
    fitted = find_set(results, coefficients)
    return [Table.of(table) for table in (*fitted.tables(), *stored_validation(results, fitted))]


def versions_table(results: Results) -> Table:
    rows = []
    for version in reversed(coefficient_versions(results.store())):
        try:
            fitted = find_set(results, version)
        except Damaged:
            rows.append([version, "damaged", MISSING, None, None, MISSING, MISSING])
            continue
        attrs = fitted.attrs
        rows.append(
            [
                version,
                fitted.method,
                fitted.coverage,
                attrs.get("replicates"),
                attrs.get("worst_error"),
                "yes" if stored_validation(results, fitted) else "no",
                attrs["counts_digest"][:12],
            ]
        )
    columns = {"version": "d", "method": "", "covers": "", "replicates": ",d"}
    columns |= {"worst error": ".5f", "validated": "", "counts digest": ""}
    note = "Replicates are the fewest at any length. The error is the fit's own, noise included."
    return Table("Coefficient sets in the store", columns, rows, (note,))


def change_table(store: Source, old: Chosen = None, new: Chosen = None) -> Table:
    """Tabulate what changed between two coefficient sets.

    Parameters
    ----------
    store : str or path
        The study's folder, or its `s3://`, `gs://` or `az://` URL.
    old : int or coefficient set, optional
        A set's version in the store, or a loaded set. The default is the version before `new`.
    new : int or coefficient set, optional
        The set to compare with it. The default is the store's latest.

    Returns
    -------
    Table
        The values before and after: each test's corrected level at the length and lag where it
        moved most, and whatever else differs, such as the range or the number of replicates.

    Raises
    ------
    portcal.InputError
        If the store lacks either set.

    See Also
    --------
    coefficient_tables : One set in full.

    Examples
    --------
    More replicates give a store its second set:

    >>> import portcal
    >>> study = portcal.Study(n=[40, 45, 50], tests="adjusted_box_pierce", replicates=10_000)
    >>> totals = portcal.run(study, "correction.zarr")
    >>> totals = portcal.resume("correction.zarr", replicates=20_000)
    >>> table = portcal.report.change_table("correction.zarr")
    >>> table.title
    'What changed from version 1 to version 2'
    >>> table.rows[1]
    ['fewest replicates', '10,000', '20,000']
    """
    results = results_of(store)
    after = find_set(results, new)
    if old is None:
        earlier = [v for v in coefficient_versions(results.store()) if v < after.version]
        if not earlier:
            raise NothingToShow(f"The store has no set before version {after.version}.")
        old = earlier[-1]
    before = find_set(results, old)
    facts = [before.facts(), after.facts()]
    rows = [
        [name, *(side.get(name, MISSING) for side in facts)]
        for name in facts[1] | facts[0]
        if facts[0].get(name) != facts[1].get(name)
    ]
    moves = [_largest_move(results, before, after, test) for test in after.tests]
    note = (
        "Only what differs is listed. A corrected level is the nominal level that gives a true "
        "size of 5%; it is shown where it moved most, among the study's cells that both sets cover "
        f"(for a calibration, among {_SAMPLED_LENGTHS} lengths and {_SAMPLED_LAGS} lags)."
    )
    return Table(
        f"What changed from version {before.version} to version {after.version}",
        {"what": "", "before": "", "after": ""},
        [*filter(None, moves), *rows],
        (note,),
    )


def _largest_move(
    results: Results, before: CoefficientSet, after: CoefficientSet, test: str
) -> list[Any]:
    if test not in before.tests:
        return []
    is_cheap = not (before.cells_are_costly or after.cells_are_costly)
    cells = []
    for n in results.n if is_cheap else spread(results.n, _SAMPLED_LENGTHS):
        lags = results.m[before.covered(n, results.m) & after.covered(n, results.m)]
        lags = lags if is_cheap else np.array(spread(lags.tolist(), _SAMPLED_LAGS), np.int64)
        old, new = (corrected_level(fitted, test, n, lags) for fitted in (before, after))
        if np.isfinite(new - old).any():
            at = np.nanargmax(np.abs(new - old))
            cells.append((abs(new[at] - old[at]), n, lags[at], old[at], new[at]))
    if not cells:
        return []
    _, n, m, *levels = max(cells)
    name = f"corrected level of {TESTS[test].title} at n = {n}, m = {m}"
    return [name, *(f"{level:.4g}" for level in levels)]
