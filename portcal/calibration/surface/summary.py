"""Say what a calibration covers and how well it fitted."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from portcal.arrays import Floats
from portcal.calibration.sets import CoefficientSet
from portcal.calibration.tables import Table
from portcal.options import by_caller
from portcal.stats.portmanteau import TESTS, Reading
from portcal.wording import spans

if TYPE_CHECKING:
    from portcal.calibration.surface.regression import Curves


def describe(fitted: CoefficientSet) -> Table:
    attrs, bases = fitted.attrs, fitted.array("base").tolist()
    errors = np.stack([fitted.array("size_error"), fitted.array("pvalue_error")], axis=1).tolist()
    if automatic := attrs.get("automatic"):
        bases, errors = [*bases, automatic["base"]], [*errors, automatic["errors"]]
    rows = [[name, *errors[bases.index(TESTS[name].base)]] for name in attrs["tests"]]
    smallest, largest = attrs["tail_range"]
    notes = [
        f"It covers {fitted.coverage}.",
        f"Tail probabilities from {largest:.4f} to {smallest:.1g} were measured, on at least "
        f"{attrs['replicates']:,} series a length. Beyond them it extrapolates.",
    ]
    if "start_up" in attrs:
        notes.append(f"n counts the first {attrs['start_up']} values, which have no residual.")
    if "reading" in attrs:
        notes.append(f"It holds only for {Reading(**attrs['reading'])}.")
    if len(fitted.array("cell_n")) and len(fitted.array("base")):
        lengths = spans(np.unique(fitted.array("cell_n")).tolist())
        notes.append(f"n = {lengths}: tabulated. A table's error is three standard errors.")
    if attrs["terms"]:
        notes.append(
            "The surface's error is the worst at a length left out of the fit, and includes that "
            f"length's own noise. {by_caller('portcal.validate', '`portcal validate`')} "
            "measures it on fresh samples."
        )
    elif not (automatic and automatic["law"]["n_min"]):
        notes.append(
            "Nothing is interpolated. That takes fixed lags at three or more lengths, each at most "
            "2.5 times the last, and close enough that each is predicted by the others."
        )
    columns = {"test": "", "size error near 5%": ".5f", "p-value error": ".5f"}
    title = f"Calibration {attrs.get('version', '')} of scenario {attrs['scenario']!r}"
    return Table(title, columns, rows, tuple(notes))


def describe_range(
    tabulated: Sequence["Curves"], lags: np.ndarray, shortest: Floats, longest: int | None
) -> str:
    """In words. The surface holds lag `lags[i]` from length `shortest[i]` to `longest`."""
    held = ~np.isnan(shortest)
    lengths = {at.n for at in tabulated}
    covered = sorted({*lags[held].tolist(), *(m for at in tabulated for m in at.lags.tolist())})
    first = int(shortest[held].min()) if held.any() else None
    parts = []
    if first:
        start = first
        while start - 1 in lengths:
            start -= 1
        lengths = {n for n in lengths if not start <= n <= (longest or n)}
        parts.append(f"{start} to {longest}" if longest else f"{start} and up")
    parts = [spans(sorted(lengths)), *parts] if lengths else parts
    text = f"n = {', '.join(parts)}, with m = {spans(covered)} and below n"
    late = held & (shortest > np.maximum(lags + 1, first or 0))
    gaps = any(len(at.lags) < np.searchsorted(covered, at.n) for at in tabulated)
    return (
        f"{text} (some lags only at the lengths simulated with them)"
        if late.any() or gaps
        else text
    )
