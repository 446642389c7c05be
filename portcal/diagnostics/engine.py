"""Test rows of an array. This needs NumPy and SciPy alone, so the command starts quickly."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portcal.diagnostics import methods
from portcal.diagnostics.limits import MOST_RESULTS
from portcal.diagnostics.models import FittedModel
from portcal.diagnostics.refitting import Arma, fit_order
from portcal.diagnostics.request import SIMULATED, Request
from portcal.diagnostics.resampling import Refitter, Simulation, new_noise
from portcal.diagnostics.values import (
    Group,
    Namer,
    complete_groups,
    dominant_values,
    normalized,
    transformed,
)
from portcal.diagnostics.wording import listed, spans
from portcal.errors import InputError, PortcalError, PortcalWarning
from portcal.stats.correlations import Floats
from portcal.stats.portmanteau import Portmanteau, base_statistics

DEFAULT_COEFFICIENTS = "danioko-1"


@dataclass
class Outcome:
    """`statistic`, `pvalue` and `level` have the shape (series, test, lag)."""

    tests: tuple[Portmanteau, ...]
    lags: tuple[int, ...]
    fitdf: int
    method: str
    n: NDArray[np.int64]
    statistic: Floats
    pvalue: Floats
    level: Floats  # the test rejects at p-values up to this
    notes: list[str]
    cautions: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)  # what it takes to repeat the result
    tested: Floats | None = None  # of a single series: after any fit and transform, rescaled
    fit: Arma | None = None  # of a single series

    @property
    def reject(self) -> NDArray[np.bool_]:
        return self.pvalue <= self.level

    def warn(self) -> None:
        for caution in self.cautions:
            warnings.warn(caution, PortcalWarning, stacklevel=3)


def evaluate(
    values: Floats,
    request: Request,
    name: Namer = lambda _: "The series",
    model: FittedModel | None = None,
) -> Outcome:
    """Test each row of `values`, which are the residuals of `model` if there is one."""
    notes = list(model.notes) if model else []
    groups = complete_groups(values, request.missing == "drop", name, notes)
    problem = _problem(groups, request, model)
    shape = len(values), len(problem.tests), len(problem.lags)
    if np.prod(shape) > MOST_RESULTS:
        raise InputError(
            f"That makes {np.prod(shape):,} p-values, and the limit is {MOST_RESULTS:,}. Use fewer "
            "series, tests or lags."
        )
    outcome = Outcome(
        tuple(problem.tests),
        tuple(problem.lags),
        problem.fitdf,
        methods.choose_method(problem, notes),
        n=np.zeros(len(values), np.int64),
        statistic=np.full(shape, np.nan),
        pvalue=np.full(shape, np.nan),
        level=np.full(shape, request.alpha),
        notes=notes,
    )
    run = _Run(problem, outcome, name, model)
    for group in groups:
        run.test(group)
    run.finish()
    return outcome


def _problem(groups: list[Group], request: Request, model: FittedModel | None) -> methods.Problem:
    shortest = min(group.n for group in groups)
    refitter: Refitter | None = None
    fitdf, period = 0, request.period
    if model is not None:
        if request.order is not None:
            raise InputError("The model is fitted already. Leave out order, or pass its data.")
        fitdf, period, refitter = model.fitdf, period or model.period, model.refitter
    elif request.order is not None:
        p, q = request.order
        if shortest < 2 * (p + q + 2):
            raise InputError(
                f"An ARMA({p}, {q}) model needs at least {2 * (p + q + 2)} values, and there are "
                f"{shortest}. Use a lower order."
            )
        fitdf, refitter = p + q, Arma((0.0,) * p, (0.0,) * q) if p + q else None
    fitted = model is not None or request.order is not None or bool(request.fitdf)
    if request.fitdf is not None:
        if request.fitdf != fitdf and (model or request.order) and request.method != "asymptotic":
            raise InputError(
                f"fitdf = {request.fitdf}, but the model has {fitdf} ARMA coefficients. Leave "
                "fitdf out, or use the asymptotic method."
            )
        fitdf = request.fitdf
    elif request.transform:
        fitdf = 0  # McLeod and Li (1983): the squares lose no degrees of freedom
    return methods.Problem(
        request,
        request.chosen_tests(fitdf),
        request.chosen_lags(shortest, fitdf, period),
        fitdf,
        {group.n: len(group.positions) for group in groups},
        fitted,
        refitter,
    )


class _Run:
    """Fills an outcome, one group of series at a time."""

    def __init__(
        self, problem: methods.Problem, outcome: Outcome, name: Namer, model: FittedModel | None
    ) -> None:
        self.problem, self.outcome, self.name, self.model = problem, outcome, name, model
        self.request, self.lags = problem.request, np.array(problem.lags)
        self.bases = [test.base for test in problem.tests]
        # Squares are taken about the mean, except of residuals, whose mean is 0 by the model.
        self.centre = not (problem.fitted and self.request.transform and not self.request.order)
        self.dominant: list[tuple[int, int, float]] = []
        self.unfitted: list[int] = []
        self.attempted = self.completed = 0
        if outcome.method in SIMULATED:
            replicates = methods.choose_replicates(problem, outcome.method)
            outcome.details.update(replicates=replicates, seed=self.request.seed)
            self.simulation = Simulation(
                self.bases,
                problem.lags,
                self.request.transform,
                not problem.fitted,
                replicates,
                replicates * problem.seconds(outcome.method),
            )

    def test(self, group: Group) -> None:
        outcome, n = self.outcome, group.n
        outcome.n[group.positions] = n
        shared = outcome.method == "monte_carlo" and not self.problem.refits(outcome.method)
        parts = [self._test_block(block, shared) for block in group.blocks()]
        positions, bases = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        if not len(positions):
            return
        if shared:  # Gaussian noise of one length is the same for every series
            noise = new_noise(outcome.method, group.values[0], self.request.seed)
            outcome.pvalue[positions] = self.simulation.pvalues(bases, noise)[0]
        for row, test in enumerate(outcome.tests):
            statistic = test.from_base(bases[:, row], n, self.lags, outcome.fitdf)
            outcome.statistic[positions, row] = statistic
            if outcome.method == "calibrated":
                outcome.pvalue[positions, row] = self._calibrated(test, statistic, n)
            elif outcome.method not in SIMULATED:
                outcome.pvalue[positions, row] = test.law(self.lags, outcome.fitdf).sf(statistic)
        if outcome.method == "corrected":
            outcome.level[positions] = self._corrected_levels(n)

    def _test_block(self, block: Group, shared: bool) -> tuple[NDArray[np.intp], Floats]:
        """The base statistics, and the p-values that take the series themselves."""
        outcome, transform = self.outcome, self.request.transform
        positions, values = block.positions, normalized(block, self.name, self.centre)
        models: list[Any] = [self.problem.refitter] * len(values)
        if self.request.order and self.problem.refitter:
            ok, values, models = fit_order(values, *self.request.order)
            self.unfitted += positions[~ok].tolist()
            positions = positions[ok]
            if not ok.any():
                return positions, np.empty((0, len(self.bases), len(self.lags)))
        tested = values
        if transform:
            group = Group(positions, transformed(values, transform))
            tested = normalized(group, self.name, stage=f" in its {transform} values")
        else:
            self.dominant += [(positions[row], *rest) for row, *rest in dominant_values(values)]  # type: ignore[misc]
        if len(outcome.n) == 1:
            outcome.tested, outcome.fit = tested[0], models[0] if self.request.order else None
        bases = base_statistics(tested, self.bases, self.lags)
        if outcome.method in SIMULATED and not shared:
            refits = self.problem.refits(outcome.method)
            for position, series, observed, model in zip(
                positions, values, bases, models, strict=True
            ):
                outcome.pvalue[position] = self._simulate(
                    series, observed, model if refits else None
                )
        return positions, bases

    def _simulate(self, series: Floats, observed: Floats, model: Refitter | None) -> Floats:
        simulation = self.simulation
        if simulation.transform and self.outcome.method == "permutation":
            # Permute the squares themselves, so that replicates are exact rearrangements.
            series = transformed(series, simulation.transform)
            simulation = replace(simulation, transform=None)
        noise = new_noise(self.outcome.method, series, self.request.seed)
        pvalues, done = simulation.pvalues(observed[None], noise, model)
        self.attempted += simulation.replicates
        self.completed += done
        return pvalues[0]

    def _calibrated(self, test: Portmanteau, statistic: Floats, n: int) -> Floats:
        from portcal.calibration.pvalues import DEFAULT, find_surface, pvalue

        source = self.request.calibration
        if source is not None:
            self.request.calibration = methods.coefficient_set(source)
        self.outcome.details.setdefault("calibration", _label(source or DEFAULT))
        surface = find_surface(self.request.calibration)
        if surface.fitdf:
            raise InputError("This calibration is of a model's residuals. Use portcal.pvalue.")
        columns = zip(statistic.T, self.outcome.lags, strict=True)
        return np.array([pvalue(test.name, s, n, m, calibration=surface) for s, m in columns]).T

    def _corrected_levels(self, n: int) -> Floats:
        source = self.request.coefficients or DEFAULT_COEFFICIENTS
        self.request.coefficients = methods.coefficient_set(source)
        self.outcome.details.setdefault("coefficients", _label(source))
        return self.request.coefficients.level(n, self.lags)

    def finish(self) -> None:
        """Tell what needs care, and refuse a result that holds no p-value."""
        outcome = self.outcome
        if self.unfitted:
            failure = f"The ARMA{self.request.order} fit failed"
            if len(self.unfitted) == len(outcome.n):
                raise InputError(f"{failure}. Difference the series, or use a lower order.")
            names = listed([self.name(position) for position in self.unfitted], 3)
            outcome.cautions.append(f"{failure}, which leaves NaN, for: {names}.")
        if self.attempted and not self.completed:
            raise PortcalError("No replicate could be refitted. Use the asymptotic method.")
        if lost := self.attempted - self.completed:
            (outcome.cautions if lost > self.attempted / 20 else outcome.notes).append(
                f"Left out {lost:,} of {self.attempted:,} replicates, whose fit failed."
            )
        if self.dominant:
            outcome.cautions.append(self._dominance())
        if outcome.method == "asymptotic" and outcome.fitdf:
            self._undefined_laws()

    def _dominance(self) -> str:
        position, index, share = self.dominant[0]
        others = f" So do {len(self.dominant) - 1:,} more." if len(self.dominant) > 1 else ""
        advice = (
            "If it is a start-up residual of a differenced model, drop it."
            if index == 0
            else "Check that it is no error."
        )
        return (
            f"{self.name(position)} has {share:.1%} of its sum of squares in "
            f"{'its first value' if index == 0 else f'value number {index + 1:,}'}, an outlier "
            f"that hides any autocorrelation.{others} {advice}"
        )

    def _undefined_laws(self) -> None:
        outcome = self.outcome
        undefined = [
            f"The {test.title} test has no classical p-value at lag {spans(sorted(lags))} when "
            f"fitdf = {outcome.fitdf}. Use a larger lag."
            for test in outcome.tests
            if (lags := self.lags[~test.law(self.lags, outcome.fitdf).defined].tolist())
        ]
        if undefined and np.isnan(outcome.pvalue).all():
            raise InputError(undefined[0])
        outcome.notes += undefined


def _label(source: Any) -> str:
    return repr(source) if hasattr(source, "level") else str(source)
