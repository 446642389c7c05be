"""Measure the true sizes that a calibration's critical values have, on fresh samples."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from portcal.arrays import Floats
from portcal.calibration.fresh_samples import fresh_study
from portcal.calibration.sets import CoefficientSet
from portcal.calibration.tables import Table
from portcal.errors import InputError, OutOfRange
from portcal.study.schema import Study
from portcal.wording import spans

if TYPE_CHECKING:
    import xarray as xr

LEVELS = (
    *(0.999, 0.99, 0.95, 0.9, 0.75, 0.6, 0.5, 0.4),
    *(0.25, 0.1, 0.05, 0.025, 0.01, 0.005, 0.001, 0.0001),
)
_HEADLINE = (0.05, 0.01, 0.001)
_TABULATED = (10, 11, 17, 29)
_INTERPOLATED = (36, 39, 47, 57, 101, 173, 333, 497, 1201, 4001)
_MOST_REPLICATES = 8_000_000


def design(fitted: CoefficientSet, lengths: Sequence[int] | None, replicates: int | None) -> Study:
    trained = Study(**fitted.attrs["study"])
    if trained.scenario[0].version is not None:
        raise InputError(
            "This calibration's series come from your own generator, and a store never holds code. "
            "Check it by giving fresh series from the generator to portcal.pvalue."
        )
    lengths = lengths or _usual_lengths(fitted)
    lags: set[int] = set()
    for n in lengths:
        if not (covered := _covered_lags(fitted, n)):
            raise OutOfRange(f"n = {n} is outside the calibration, which covers {fitted.coverage}.")
        lags.update(covered)
    return fresh_study(
        fitted,
        critical_values,
        len(LEVELS),
        replicates=replicates or min(_MOST_REPLICATES, 4 * fitted.attrs["replicates"]),
        boost_below=(trained.boost_below or 0) // 4 or None,
        block_size=trained.block_size,
        n=lengths,
        lags=lags,
        scenario=trained.scenario[0].model_copy(update={"name": "validation", "null": None}),
    )


def _covered_lags(fitted: CoefficientSet, n: int) -> list[int]:
    return fitted.array("m")[fitted.covered(n, fitted.array("m"))].tolist()


def _usual_lengths(fitted: CoefficientSet) -> list[int]:
    """Some tabulated lengths, and some that the surface never saw."""
    seen, tabulated = fitted.array("n").tolist(), np.unique(fitted.array("cell_n")).tolist()
    between = np.sqrt(np.multiply(seen[:-1], seen[1:])).round().astype(int).tolist()

    def unseen(lengths: Sequence[int]) -> list[int]:
        return [n for n in lengths if n not in seen and _covered_lags(fitted, n)]

    def some(usual: list[int], others: list[int]) -> list[int]:
        return usual if len(usual) >= 3 else sorted({*usual, *others[:: len(others) // 6 + 1]})

    usual = [n for n in _TABULATED if n in tabulated]
    return some(usual, tabulated) + some(unseen(_INTERPOLATED), unseen(between)) or seen[-1:]


def critical_values(fitted: CoefficientSet, test: str, n: int, lags: np.ndarray) -> Floats:
    """(lag, level), NaN at a lag that the calibration lacks."""
    values = np.full((len(lags), len(LEVELS)), np.nan)
    covered = fitted.covered(n, lags)
    values[covered] = fitted.critical_values(test, n, lags[covered, None], LEVELS)
    return values


def summarise(fitted: CoefficientSet, totals: "xr.Dataset") -> list[Table]:
    tested = (totals.replicates - totals.failures).values
    sizes = totals.exceedances.values / tested[:, None, None]  # (test, n, m, level)
    errors = np.abs(sizes - LEVELS)
    classical = np.abs(totals.rate.sel(alpha=list(_HEADLINE)).values - _HEADLINE)
    classical[np.isnan(errors[..., 0])] = np.nan
    at = [LEVELS.index(level) for level in _HEADLINE]
    worst = np.concatenate(
        [errors[..., at], errors.max(axis=-1, keepdims=True), classical], axis=-1
    )
    worst = np.fmax.reduce(worst, axis=2)  # (test, n, column)

    # Stored validations fix the columns' order.
    headings = [f"{level * 100:g}%" for level in _HEADLINE]
    columns = dict.fromkeys([*(f"at {h}" for h in headings), "any p"], ".5f")
    columns |= {f"uncorrected {heading}": ".4f" for heading in headings}
    by_test = np.fmax.reduce(worst, axis=1)
    test_rows = [[t, *row] for t, row in zip(totals.test.values.tolist(), by_test, strict=True)]
    lengths = totals.n.values.tolist()
    by_length = zip(lengths, tested.tolist(), np.fmax.reduce(worst, axis=0), strict=True)
    length_rows = [[n, count, *row[: len(at) + 1]] for n, count, row in by_length]
    title = f"Worst size error of calibration {fitted.version} on fresh samples"
    return [
        Table(
            f"{title}, by test",
            {"test": ""} | columns,
            [*test_rows, ["all", *np.fmax.reduce(by_test)]],
            _notes(sizes, int(tested.min())),
        ),
        Table(
            f"{title}, by length",
            {"n": "d", "samples": ",d"} | dict([*columns.items()][: len(at) + 1]),
            length_rows,
            _length_notes(fitted, lengths),
        ),
    ]


def _notes(sizes: Floats, fewest: int) -> tuple[str, ...]:
    noise = [f"{np.sqrt(level * (1 - level) / fewest):.6f}" for level in (*_HEADLINE, 0.5)]
    last = sizes[..., -1]
    return (
        "Each figure is the largest |true size - level| over every lag and length. 'any p' is over "
        f"{len(LEVELS)} levels from {LEVELS[0]} to {LEVELS[-1]}; at the last, true sizes run from "
        f"{np.nanmin(last):.6f} to {np.nanmax(last):.6f}. 'uncorrected' uses the classical law.",
        f"The figures include the validation's own noise. With {fewest:,} samples or more, one "
        f"size has a standard error of at most {', '.join(noise[:-1])} at these levels and "
        f"{noise[-1]} at one half. Noise alone makes the worst of many sizes 3 to 4 times that.",
    )


def _length_notes(fitted: CoefficientSet, lengths: list[int]) -> tuple[str, ...]:
    seen = [n for n in lengths if n in fitted.array("n")]
    return (f"n = {spans(seen)}: the fit saw this length, on other samples.",) if seen else ()
