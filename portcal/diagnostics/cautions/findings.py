"""What comes up while series are tested, gathered so that each kind is told once."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from portcal.arrays import Floats, Indices
from portcal.diagnostics.cautions import outliers
from portcal.diagnostics.cautions.causes import first_residual_advice
from portcal.diagnostics.cautions.outliers import OVERWHELMING, Outlier
from portcal.diagnostics.cleaning import Batch
from portcal.diagnostics.cohorts import Cohort
from portcal.diagnostics.outcome import Outcome
from portcal.diagnostics.subject import Subject
from portcal.errors import InputError, PortcalError
from portcal.inference.method import Problem, PValues
from portcal.models.model import Fitted, Model
from portcal.options import classical_test, option
from portcal.wording import listed

_FAINT = 5e-13


@dataclass
class Findings:
    subject: Subject
    outcome: Outcome
    starts: dict[int, tuple[float, str]] = field(default_factory=dict)  # series: share, advice
    start_ups: dict[int, list[int]] = field(default_factory=dict)  # series: the values' numbers
    outliers: list[Outlier] = field(default_factory=list)
    faint: list[int] = field(default_factory=list)
    remarks: dict[int, list[str]] = field(default_factory=dict)  # of a series' fit
    modelled: bool = False  # the values are residuals that came with their model
    period: int | None = None
    attempted: int = 0
    completed: int = 0

    def unfitted(self, position: int, model: Model, fault: str | None) -> None:
        usual = f"The {model.describe()} fit failed. Difference the series, or use a lower order."
        name = self.subject.faults.name(position)
        self.outcome.reasons[position] = f"{name} could not be fitted. {fault or usual}"

    def fitted(self, positions: Indices, fits: Sequence[Fitted], here: bool) -> None:
        for position, fit in zip(positions.tolist(), fits, strict=True):
            if notes := fit.notes():
                self.remarks[position] = notes
            if here and len(self.subject) == 1:
                self.outcome.fit = fit

    def count_replicates(self, pvalues: PValues) -> None:
        self.attempted += pvalues.attempted
        self.completed += pvalues.completed

    def look_for_rounding(self, positions: Indices, largest: Floats) -> None:
        """Given the largest deviations of series that were scaled to about 1."""
        self.faint += positions[largest < _FAINT].tolist()

    def inspect(self, cohort: Cohort, problem: Problem, tested: Batch, data: Batch) -> None:
        """Look over values or residuals, before any transform. `data` is what was fitted."""
        if cohort.reading.dimension:
            return
        n, positions, centred = tested.observed, tested.positions, tested.values
        if tested.has_gaps:
            centred = centred[~np.isnan(centred)].reshape(len(centred), -1)
        if problem.transform or not problem.battery.is_invariant:
            centred = centred - centred.mean(axis=1, keepdims=True)
        self.modelled |= bool(cohort.model or cohort.adapted)
        self.period = self.period or cohort.period
        squares = np.vecdot(centred, centred)
        firsts = outliers.shares_of(centred[:, 0], squares, n)
        far = outliers.is_far(firsts, n)
        if cohort.model or cohort.adapted:
            for row in np.flatnonzero(far):
                if outliers.hides_a_misfit(centred[row], firsts[row], problem.battery):
                    advice = _advice(cohort, data, positions[row])
                    self.starts[int(positions[row])] = firsts[row], advice
        elif not problem.transform:
            for row in np.flatnonzero(far | bool(cohort.is_residual and cohort.period)):
                self._look_at_start(cohort, int(positions[row]), centred[row])
        if not problem.transform:
            largest = np.abs(centred).max(axis=1)
            if problem.battery.is_invariant:
                self.look_for_rounding(positions, largest)
            shares = outliers.shares_of(largest, squares, n)
            for row in np.flatnonzero(outliers.is_outlier(shares, n)):
                index = int(np.abs(centred[row]).argmax())
                self.outliers.append(Outlier(int(positions[row]), index, shares[row]))

    def _look_at_start(self, cohort: Cohort, position: int, centred: Floats) -> None:
        period = cohort.period or self.subject.period(position) or 1
        numbers = outliers.start_up_values(centred, period)
        # In a series that is not said to be residuals, one far value is just that.
        if len(numbers) > (0 if cohort.is_residual else 1):
            self.start_ups[position] = numbers

    def tell(self) -> None:
        """Add to the outcome's notes and cautions, or refuse it if it holds no p-value."""
        outcome, name = self.outcome, self.subject.faults.name
        if self.attempted and not self.completed:
            raise PortcalError(f"No replicate could be refitted. Use {classical_test()}.")
        if lost := self.attempted - self.completed:
            say = outcome.caution if lost > self.attempted / 20 else outcome.notes.append
            say(f"Left out {lost:,} of {self.attempted:,} replicates, whose fit failed.")
        for position, notes in [*self.remarks.items()][:1]:
            whose = f"{name(position)}: " if len(self.subject) > 1 else ""
            outcome.notes.append(f"{whose}{' '.join(notes)}{_others(len(self.remarks))}")
        if self.faint:
            outcome.caution(
                f"{name(self.faint[0])} varies only past its twelfth digit, which may be the "
                f"rounding error of a constant.{_others(len(set(self.faint)))}"
            )
        self._withhold_passes()
        self._tell_outliers()
        self._tell_untested()

    def _withhold_passes(self) -> None:
        """A model must not pass by its first residual. If it is rejected even so, that stands."""
        reject = self.outcome.reject if self.starts else None
        for position, (share, advice) in self.starts.items():
            if reject is not None and not reject[position].any():
                self.outcome.pvalue[position] = np.nan
                self.outcome.reasons[position] = (
                    f"{self.subject.faults.name(position)} has {share:.1%} of its residuals' sum "
                    f"of squares in the first residual, which hides their autocorrelation. {advice}"
                )

    def _tell_untested(self) -> None:
        reasons = self.outcome.reasons
        if not reasons:
            return
        first = reasons[min(reasons)]
        if len(reasons) == len(self.subject) and not self.subject.faults.allowed:
            raise InputError(first)
        names = listed([self.subject.faults.name(position) for position in sorted(reasons)[:3]])
        rest = f" and {len(reasons) - 3:,} more" if len(reasons) > 3 else ""
        self.outcome.caution(f"{first} The p-values are NaN for: {names}{rest}.")

    def _tell_outliers(self) -> None:
        outcome, name = self.outcome, self.subject.faults.name
        found = [each for each in self.outliers if each.position not in outcome.reasons]
        starts = sum(each.index == 0 and each.share > OVERWHELMING for each in found)
        # Such a series would pass any test. In a few among many, the outlier may be chance.
        if starts == len(self.subject) and not self.modelled and outcome.method != "permutation":
            keep = f"To keep it, use {option('method', 'permutation')}."
            raise InputError(f"{self._outlier(found)} {keep}")
        for position, numbers in [*self.start_ups.items()][:1]:
            which = "value" + "s" * (len(numbers) > 1)
            outcome.caution(
                f"{name(position)} starts with an outlier that hides autocorrelation, at {which} "
                f"{' and '.join(map(str, numbers))}. {self._start_up_advice(position)}"
                f"{_others(len(self.start_ups))}"
            )
        if found := [each for each in found if each.position not in self.start_ups]:
            outcome.caution(self._outlier(found))

    def _start_up_advice(self, position: int) -> str:
        return outliers.start_up_advice(self.period or self.subject.period(position))

    def _outlier(self, found: list[Outlier]) -> str:
        first = found[0]
        which, advice = f"value number {first.index + 1:,}", "Check that it is no error."
        if first.index == 0 and self.modelled:
            which, advice = "its first residual", "The model may lack a constant or a trend."
            advice = self.starts.get(first.position, (0, advice))[1]
        elif first.index == 0:
            which, advice = "its first value", self._start_up_advice(first.position)
        return (
            f"{self.subject.faults.name(first.position)} has {first.share:.1%} of its sum of "
            f"squares in {which}, an outlier that hides any autocorrelation. {advice}"
            f"{_others(len(found))}"
        )


def _advice(cohort: Cohort, data: Batch, position: int) -> str:
    if cohort.adapted:
        return first_residual_advice(cohort.adapted.series, cohort.adapted.constant)
    return first_residual_advice(data.values[np.searchsorted(data.positions, position)])


def _others(count: int) -> str:
    return f" The same goes for {count - 1:,} more." if count > 1 else ""
