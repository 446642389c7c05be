"""Which method is valid for what the user told us, and how many replicates it gets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from portcal.diagnostics.request import Request
from portcal.diagnostics.resampling import Refitter, seconds_per_replicate
from portcal.errors import InputError
from portcal.stats.portmanteau import Portmanteau

_REPLICATES = (9_999, 999, 199)
_PATIENCE = 20  # seconds
_LONGEST_RUN = 3_600
_SLOW_FIT = 0.005  # seconds a replicate: a refit by statsmodels


@dataclass(frozen=True)
class Problem:
    """All that the choice of a method depends on. The values themselves are no part of it."""

    request: Request
    tests: Sequence[Portmanteau]
    lags: Sequence[int]
    fitdf: int
    lengths: dict[int, int]  # n -> the number of series
    fitted: bool
    refitter: Refitter | None

    def seconds(self, method: str) -> float:
        """A rough cost of one replicate of every series."""
        refitter = self.refitter if self.refits(method) else None
        shared = method == "monte_carlo" and refitter is None
        bases = [test.base for test in self.tests]
        return sum(
            (1 if shared else count)
            * (
                seconds_per_replicate(n, bases, max(self.lags))
                + (refitter.seconds(n) if refitter else 0)
            )
            for n, count in self.lengths.items()
        )

    def refits(self, method: str) -> bool:
        # Fitting an ARMA model leaves the law of the squares' autocorrelations as it was.
        permutes_squares = self.request.transform and method == "permutation"
        return self.refitter is not None and not permutes_squares


def choose_method(problem: Problem, notes: list[str]) -> str:
    method = problem.request.method
    if method == "auto":
        method = _best(problem, notes)
    elif fault := _fault(problem, method):
        raise InputError(fault)
    adjusted = any(test.name == "adjusted_box_pierce" for test in problem.tests)
    if method == "asymptotic" and problem.fitdf and adjusted:
        notes.append("On residuals the adjusted Box-Pierce test rejects far too seldom.")
    return method


def _best(problem: Problem, notes: list[str]) -> str:
    if problem.request.transform:
        return "permutation"
    if not problem.fitted and _calibration_covers(problem):
        return "calibrated"
    if problem.fitdf and problem.refitter is None:
        notes.append(
            "With no model to refit, the classical p-value is the only valid one. For a short "
            "series, the data and their ARMA order give a more exact one."
        )
        return "asymptotic"
    shortest = min(problem.lengths)
    if problem.refitter is not None and problem.refitter.seconds(1) >= _SLOW_FIT:
        notes.append(
            "Only statsmodels can refit this model, and slowly, so the p-value is the classical "
            'one. method="monte_carlo" gives a more exact one.'
        )
        return "asymptotic"
    slow = problem.seconds("monte_carlo") * _REPLICATES[1] > _PATIENCE
    if slow and shortest >= max(1_000, 50 * max(problem.lags)):
        notes.append("The series is so long that the classical p-value is accurate.")
        return "asymptotic"
    return "monte_carlo"


def _calibration_covers(problem: Problem) -> bool:
    from portcal.calibration.pvalues import covers

    return all(covers(n, max(problem.lags)) for n in problem.lengths)


def _fault(problem: Problem, method: str) -> str | None:
    """Why the method would give a wrong p-value here."""
    request = problem.request
    if method in ("calibrated", "corrected"):
        if request.transform:
            return (
                f"The {method} method does not hold for {request.transform} values. "
                "Use permutation."
            )
        if problem.fitted:
            return (
                f"The {method} method does not hold for the residuals of a fitted model. Use "
                "monte_carlo with the model or its ARMA order, or asymptotic."
            )
    if method == "corrected":
        if [test.name for test in problem.tests] != ["adjusted_box_pierce"]:
            return "The corrected method is for adjusted_box_pierce alone. Use calibrated."
        if request.alpha != 0.05:
            return "The corrected method decides at alpha = 0.05 alone. Use calibrated."
    if method == "wild" and request.transform:
        return f"Random signs leave {request.transform} values as they are. Use permutation."
    if method != "asymptotic" and problem.fitdf and not (problem.refitter or request.transform):
        return (
            f"The {method} method must refit the model to each replicate, and fitdf alone does not "
            "describe one. Give the data and their ARMA order (order=, --order), or use asymptotic."
        )
    return None


def choose_replicates(problem: Problem, method: str) -> int:
    seconds = problem.seconds(method)
    affordable = (count for count in _REPLICATES if count * seconds <= _PATIENCE)
    replicates = problem.request.replicates or next(affordable, _REPLICATES[-1])
    if replicates * seconds > _LONGEST_RUN:
        raise InputError(
            f"{replicates:,} replicates would take some {replicates * seconds / 3600:,.0f} h, and "
            "the limit is one hour. Use fewer replicates or fewer series, or the asymptotic method."
        )
    if 1 / (replicates + 1) > problem.request.alpha:
        raise InputError(
            f"With {replicates:,} replicates no p-value can be as small as alpha = "
            f"{problem.request.alpha:g}. Ask for {10 / problem.request.alpha - 1:,.0f} replicates."
        )
    return replicates


def coefficient_set(source: Any) -> Any:
    """A loaded set, from one or from its shipped name, store or file."""
    from portcal.calibration.sets import CoefficientSet

    if isinstance(source, CoefficientSet):
        return source
    from portcal.storage.loading import load_coefficients

    return load_coefficients(source)
