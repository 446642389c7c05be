"""The tests, lags and methods of `portmanteau`, from what it was told and never from the values."""

from collections.abc import Iterator
from dataclasses import replace

from portcal.diagnostics.cleaning import Batch
from portcal.diagnostics.cohorts import Cohort
from portcal.diagnostics.engine import Job
from portcal.diagnostics.request import Request
from portcal.diagnostics.subject import Subject
from portcal.errors import InputError
from portcal.inference.battery import Battery
from portcal.inference.choice import METHODS, best_method, ready
from portcal.inference.counting import Stopping
from portcal.inference.laws import Calibrated, Corrected
from portcal.inference.method import Method, Problem
from portcal.inference.simulation import Simulated
from portcal.limits import LARGEST_LAG, MOST_RESULTS
from portcal.options import option
from portcal.stats.portmanteau import ALL, TESTS, Reading, Test

USUAL_LAG, _LEAST_FREEDOM = 10, 3
_EARLY_STOP = Stopping(((200, 0.0),))  # so a p-value's standard error is at most 7% of it


def plan_jobs(subject: Subject, cohorts: list[Cohort], request: Request) -> list[Job]:
    if subject.faults.allowed:
        least = _least_freedom(request)
        cohorts = [
            long_enough(c, subject, max(request.lags or [c.least_lag - 1 + least])) for c in cohorts
        ]
        cohorts = [cohort for cohort in cohorts if cohort.batches]
    if not cohorts:
        return []
    tests, lags = _tests(cohorts, request), _lags(subject, cohorts, request)
    if (results := len(subject) * len(tests) * len(lags)) > MOST_RESULTS:
        raise InputError(
            f"That makes {results:,} p-values, and the limit is {MOST_RESULTS:,}. Use fewer "
            "series, tests or lags."
        )
    return [job for cohort in cohorts for job in _jobs(subject, cohort, tests, lags, request)]


def pose(
    cohort: Cohort, tests: tuple[Test, ...], lags: tuple[int, ...], request: Request
) -> Problem:
    battery = Battery(tuple(test.reading(cohort.reading) for test in tests), lags, cohort.fitdf)
    shortest = min(
        batch.n - batch.observed + cohort.tested_length(batch) for batch in cohort.batches
    )
    for test in battery.tests:
        if fault := test.fault(shortest, max(lags)):
            raise InputError(fault)
    return Problem(
        *(battery, cohort.lengths(), cohort.model, cohort.is_residual),
        transform=request.transform,
        reading=cohort.reading,
        alpha=request.alpha,
        centres=not (cohort.model or cohort.adapted or (cohort.is_residual and not request.fits)),
    )


def _jobs(
    subject: Subject,
    cohort: Cohort,
    tests: tuple[Test, ...],
    lags: tuple[int, ...],
    request: Request,
) -> Iterator[Job]:
    for fault in filter(None, (test.transform_fault(request.transform) for test in tests)):
        raise InputError(fault)
    problem, name = pose(cohort, tests, lags, request), request.method
    if name == "auto":
        name, why = best_method(problem)
        subject.notes += [why] if why else []
    method = _method(name, request)
    if request.fitdf is not None and problem.battery.fitdf and not method.uses_fitdf(problem):
        subject.notes.append(
            f"fitdf has no effect here: the {name} p-value of {request.transform} values is the "
            f"same for any. {option('method', 'asymptotic')} would use it."
        )
    if not isinstance(method, Simulated) or request.replicates or _draws_all(problem):
        yield Job(cohort, problem, ready(method, problem))
        return
    for batch in cohort.batches:  # so that a length's replicates do not depend on the others
        part = replace(cohort, batches=(batch,))
        alone = replace(problem, lengths=part.lengths())
        yield Job(part, alone, ready(replace(method, stopping=_EARLY_STOP), alone))


def _method(name: str, request: Request) -> Method:
    kind = METHODS[name]
    if issubclass(kind, Simulated):
        return kind(request.replicates, request.seed)
    if kind is Calibrated:
        return Calibrated(request.calibration)
    return Corrected(request.coefficients) if kind is Corrected else kind()


def _draws_all(problem: Problem) -> bool:
    """Whether an early stop would change a released seeded p-value."""
    is_classical = problem.reading == Reading() and all(
        t.name in ALL for t in problem.battery.tests
    )
    return is_classical and not (problem.model and problem.model.stops_early)


def _tests(cohorts: list[Cohort], request: Request) -> tuple[Test, ...]:
    # McLeod and Li's test of squares is Ljung-Box's.
    is_plain = not request.transform and all(
        not c.fitdf and c.reading == Reading() for c in cohorts
    )
    return request.tests or (TESTS["adjusted_box_pierce" if is_plain else "ljung_box"],)


def long_enough(cohort: Cohort, subject: Subject, lag: int) -> Cohort:
    reach = lag * cohort.reading.season

    def fault(batch: Batch) -> str | None:
        n = cohort.tested_length(batch)
        return None if n > reach else f"has {n:,} values to test, too few for lag {reach:,}."

    return cohort.without_faults(subject.faults, fault)


def _least_freedom(request: Request) -> int:
    return 1 if (request.season or 1) > 1 else _LEAST_FREEDOM


def _lags(subject: Subject, cohorts: list[Cohort], request: Request) -> tuple[int, ...]:
    lengths = [n for cohort in cohorts for n in cohort.lengths()]
    n, season = min(lengths), request.season or 1
    fitdf = max(cohort.least_lag for cohort in cohorts) - 1
    period = max(cohort.period or 1 for cohort in cohorts)

    def default(n: int) -> int:
        usual = 2 if season > 1 else 2 * period if period > 1 else USUAL_LAG
        return max(min(usual, n // (5 * season), LARGEST_LAG), fitdf + _least_freedom(request))

    lags = request.lags or (default(n),)
    if (reach := max(lags) * season) >= n:
        largest = (n - 1) // season
        possible = f"Use lags from {fitdf + 1} to {largest}" if fitdf < largest else "Fit less"
        raise InputError(
            f"Lag {reach}{'' if request.lags else ', the default for this fitdf,'} needs a "
            f"series of more than {reach} values, and there are {n}. "
            f"{possible if largest else 'Use a longer series'}."
        )
    if min(lags) <= fitdf:
        raise InputError(
            f"Lag {min(lags)} leaves no degrees of freedom after fitdf = {fitdf} fitted "
            f"coefficients. Use lags of at least {fitdf + 1}."
        )
    if not request.lags and (usual := default(max(lengths))) > lags[0]:
        batch = next(b for c in cohorts for b in c.batches if c.tested_length(b) == n)
        subject.notes.append(
            f"{subject.faults.name(batch.positions[0])} has only {n} values, which lowers the lag "
            f"of every series from {usual} to {lags[0]}. Pass {option('lags', usual)} with "
            f"{option('errors', 'nan')}, or use check, which gives each series its own lag."
        )
    if not request.lags and period == 1:
        period = subject.period(cohorts[0].batches[0].positions[0]) or 1
    if reach < period and season == 1:
        more = f"Pass {option('lags', period)}" if period < n else "It takes a longer series"
        subject.notes.append(
            f"Lag {reach} falls short of the period, {period}, so seasonal autocorrelation is not "
            f"tested. {more} to reach it."
        )
    return lags
