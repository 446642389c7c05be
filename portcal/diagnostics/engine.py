"""Test rows of an array. This needs NumPy and SciPy alone, so the command starts quickly."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portcal.arrays import Floats
from portcal.diagnostics import methods
from portcal.diagnostics.causes import first_residual_advice
from portcal.diagnostics.models import FittedModel
from portcal.diagnostics.outcome import Findings, Outcome, first_outliers
from portcal.diagnostics.refitting import Arma, fit_order
from portcal.diagnostics.request import SIMULATED, Request
from portcal.diagnostics.resampling import Refitter, Simulation, new_noise
from portcal.diagnostics.values import (
    Group,
    Namer,
    complete_groups,
    normalized,
    transformed,
)
from portcal.errors import InputError
from portcal.limits import MOST_RESULTS
from portcal.stats.portmanteau import Portmanteau, base_statistics
from portcal.wording import counted

DEFAULT_COEFFICIENTS = "danioko-1"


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
    run.findings.tell(outcome)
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
    fitted = (
        (model is not None and model.estimated) or request.order is not None or bool(request.fitdf)
    )
    if request.fitdf is not None:
        refits = refitter is not None and request.method != "asymptotic" and not request.transform
        if refits and request.fitdf != fitdf:
            raise InputError(
                f"fitdf = {request.fitdf}, but the model has {counted(fitdf, 'ARMA coefficient')}. "
                "Leave fitdf out, or use the asymptotic method."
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
        self.model = model
        self.problem, self.outcome, self.name = problem, outcome, name
        self.request, self.lags = problem.request, np.array(problem.lags)
        self.bases = [test.base for test in problem.tests]
        # Squares are taken about the mean, except of residuals, whose mean is 0 by the model.
        residuals = problem.fitted or model is not None
        self.centre = not (residuals and self.request.transform and not self.request.order)
        self.findings = Findings(name, modelled=bool(model or problem.refitter))
        if outcome.method in SIMULATED:
            replicates = methods.choose_replicates(problem, outcome.method)
            outcome.details.update(replicates=replicates, seed=self.request.seed)
            self.simulation = Simulation(
                self.bases,
                problem.lags,
                self.request.transform,
                self.centre and problem.refitter is None,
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
        data = values
        if self.request.order and self.problem.refitter:
            ok, values, models = fit_order(values, *self.request.order)
            self.findings.unfitted += positions[~ok].tolist()
            positions, data = positions[ok], data[ok]
            if not ok.any():
                return positions, np.empty((0, len(self.bases), len(self.lags)))
        if self.findings.modelled:
            for row, share in first_outliers(values, self.outcome):
                advice = self.model.advice() if self.model else first_residual_advice(data[row])
                self.findings.starts[int(positions[row])] = share, advice
        tested = values
        if transform:
            group = Group(positions, transformed(values, transform))
            tested = normalized(group, self.name, stage=f" in its {transform} values")
        else:
            centred = values - values.mean(axis=1, keepdims=True) if self.request.order else values
            self.findings.inspect(positions, centred)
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
        self.findings.attempted += simulation.replicates
        self.findings.completed += done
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


def _label(source: Any) -> str:
    """A name or a path as it was given. For a loaded set, what tells it from any other."""
    if not hasattr(source, "level"):
        return str(source)
    attrs = source.attrs
    # A set that names no scenario is of Gaussian white noise, whatever its study called that.
    return (
        f"{attrs.get('scenario', 'white_noise')}, version {attrs.get('version')}, "
        f"counts {attrs.get('counts_digest', 'unknown')[:12]}"
    )
