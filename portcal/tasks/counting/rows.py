"""What each of a study's tests means for one unit, and why it may have no value there."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from portcal.errors import InputError
from portcal.inference.battery import Battery
from portcal.inference.check import Check, statistic_for
from portcal.inference.choice import METHODS
from portcal.inference.counting import Stopping
from portcal.inference.laws import Calibrated
from portcal.inference.method import Method, Problem
from portcal.inference.simulation import Simulated
from portcal.models.arma import Arma
from portcal.stats.portmanteau import Test
from portcal.study.custom import as_test
from portcal.study.rows import CHECK, Entry, MethodRow, fitdf_of, label
from portcal.study.units import Unit


@dataclass(frozen=True)
class Row:
    """It has values at the first `width` of the unit's lags. A `fault` says why at none."""

    unit: Unit
    position: int
    test: Test
    fitdf: int = 0
    width: int = 0
    method: Method | None = None  # without one, its classical law judges it
    fault: str | None = None

    @property
    def label(self) -> str:
        return label(self.unit.tests[self.position])

    @cached_property
    def problem(self) -> Problem:
        """As `portmanteau` poses it for one such series."""
        scenario, lags = self.unit.scenario, tuple(self.unit.lags[: self.width].tolist())
        model = scenario.model
        return Problem(
            Battery((self.test,), lags, self.fitdf),
            {self.unit.tested_length: 1},
            None if model == Arma(0, 0) else model,  # a test takes out the mean itself
            is_residual=model is not None or self.fitdf > 0,
            transform=scenario.transform,
            reading=scenario.reading,
            alpha=self.unit.highest_decided,
            centres=model is None,
        )


def rows_of(unit: Unit) -> list[Row]:
    return [_row(unit, position, entry) for position, entry in enumerate(unit.tests)]


def batteries(rows: Sequence[Row]) -> list[tuple[list[int], Battery]]:
    """The rows that their classical laws judge, by position, in groups that one pass computes."""
    groups: dict[object, list[Row]] = {}
    for row in rows:
        if row.width and not row.method:
            groups.setdefault((row.test.family, row.fitdf, row.width), []).append(row)
    return [
        (
            [row.position for row in group],
            replace(group[0].problem.battery, tests=tuple(row.test for row in group)),
        )
        for group in groups.values()
    ]


def _row(unit: Unit, position: int, entry: Entry) -> Row:
    named = entry.test if isinstance(entry, MethodRow) else entry
    test = statistic_for(unit.scenario.transform) if named is None else as_test(named)
    if fault := test.transform_fault(unit.scenario.transform):
        return Row(unit, position, test, fault=fault)
    try:
        test = test.reading(unit.scenario.reading)
    except InputError:
        fault = f"It has no form for {unit.scenario.reading}."
        return Row(unit, position, test, fault=fault)
    width = int(unit.lags.searchsorted(test.largest_lag(unit.tested_length), "right"))
    row = Row(unit, position, test, fitdf_of(entry, unit.scenario), width)
    return _judged(row, entry) if isinstance(entry, MethodRow) and width else row


def _judged(row: Row, entry: MethodRow) -> Row:
    kind, problem = Check if entry.method == CHECK else METHODS[entry.method], row.problem
    method = kind(entry.replicates) if issubclass(kind, Simulated) else kind()
    if fault := method.fault(problem):
        return replace(row, width=0, fault=fault)
    if isinstance(method, Calibrated):
        return _calibrated(row, method)
    if isinstance(method, Simulated):
        # Check moves the p-value of residuals that it cannot refit, so their count must be whole.
        levels = () if method.notes(problem) else row.unit.decided_levels(entry)
        method = replace(method, stopping=Stopping(levels=levels), compiled=True)
    return replace(row, method=method)


def _calibrated(row: Row, method: Calibrated) -> Row:
    def lacks(width: int) -> bool:
        return not method.covers(replace(row, width=width + 1).problem)

    if width := bisect_left(range(row.width), True, key=lacks):
        return replace(row, width=width, method=method.prepared(row.problem))
    return replace(row, width=0, fault="No shipped calibration has this test, length and lag.")
