"""Table 1 of Danioko et al., measured again: true sizes on fresh samples."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from portcal.arrays import Floats
from portcal.calibration.equation10.power_terms import ALPHA, FIRST_LAG, TEST
from portcal.calibration.equation10.printed import printed_rate
from portcal.calibration.fresh_samples import fresh_study
from portcal.calibration.sets import CoefficientSet
from portcal.calibration.tables import Table
from portcal.stats.portmanteau import TESTS
from portcal.study.scenario import Scenario
from portcal.study.schema import Study

if TYPE_CHECKING:
    import xarray as xr

# The edges of the bands, and Table 1's lengths, moved by 5 where the paper's grid holds them.
_LENGTHS = (41, 45, 51, 65, 71, 85, 91, 105, 121, 165, 201, 255, 299)
_MOST_REPLICATES = 4_000_000
_CORRECTED, _PAPER = 0, 1


def design(fitted: CoefficientSet, lengths: Sequence[int] | None, replicates: int | None) -> Study:
    lengths = lengths or _unseen_lengths(fitted)
    fitted.level(lengths, FIRST_LAG)  # refuses a length out of range
    return fresh_study(
        fitted,
        _critical_values,
        2,
        replicates=replicates or min(_MOST_REPLICATES, 4 * fitted.attrs["replicates"]),
        n=lengths,
        lags=range(FIRST_LAG, max(lengths)),
        scenario=Scenario(name="validation"),
    )


def _unseen_lengths(fitted: CoefficientSet) -> list[int]:
    seen = fitted.array("n").tolist()
    unseen = [n for n in range(seen[0], seen[-1]) if n not in seen]
    return [n for n in _LENGTHS if n in unseen] or (unseen or seen)[:: len(unseen or seen) // 6 + 1]


def _critical_values(fitted: CoefficientSet, test: str, n: int, lags: np.ndarray) -> Floats:
    levels = np.stack([fitted.level(n, lags), printed_rate(n)[0]], axis=-1)
    return TESTS[test].law(lags[:, None]).isf(levels)


def summarise(fitted: CoefficientSet, totals: "xr.Dataset") -> Table:
    lengths, rows = totals.n.values.tolist(), []
    remarks = defaultdict(list)
    for n in lengths:
        cells = totals.sel(test=TEST, n=n, m=slice(FIRST_LAG, n - 1))
        sizes = cells.exceedances.values / cells.replicates.values
        row: list[float] = [n]
        for size in (cells.rate.sel(alpha=ALPHA).values, sizes[:, _CORRECTED], sizes[:, _PAPER]):
            row += [size.mean(), np.abs(size - ALPHA).max()]
        rows.append(row)
        if remark := printed_rate(n)[1]:
            remarks[remark].append(n)
        if n in fitted.array("n"):
            remarks["the fit saw this length, on other samples"].append(n)
    replicates = int(totals.replicates.min())
    noise = np.sqrt(ALPHA * (1 - ALPHA) / replicates)
    worst = np.max(rows, axis=0)  # stored validations fix the columns' order
    notes = (
        f"Worst error: {worst[4]:.5f} corrected, {worst[2]:.5f} uncorrected.",
        f"'size' is the mean over m = {FIRST_LAG} .. n - 1, and 'error' the largest distance from "
        f"{ALPHA}. Each size has a standard error of {noise:.5f} ({replicates:,} fresh samples).",
        "'paper' rejects below the rate that the paper's printed coefficients give, as it does.",
        *(f"n = {', '.join(map(str, ns))}: {remark}." for remark, ns in remarks.items()),
    )
    columns = {"n": "d"} | {
        f"{rule} {what}": ".5f"
        for rule in ("uncorrected", "corrected", "paper")
        for what in ("size", "error")
    }
    title = f"True size of the adjusted Box-Pierce test at 5%, coefficient set {fitted.version}"
    return Table(title, columns, rows, notes)
