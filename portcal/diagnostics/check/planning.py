"""Each series gets its own lag, from its length, its period and its model alone."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from portcal.diagnostics.cleaning import Batch
from portcal.diagnostics.cohorts import Cohort
from portcal.diagnostics.engine import Job
from portcal.diagnostics.planning import USUAL_LAG, long_enough, pose
from portcal.diagnostics.request import Request
from portcal.diagnostics.subject import Subject
from portcal.errors import InputError
from portcal.inference.check import Check, statistic_for
from portcal.limits import LARGEST_LAG
from portcal.options import option
from portcal.stats.portmanteau import TESTS, Test

_FEW_JOBS = 10
_SEASONS_TO_REACH = 2  # that a series must span for its seasonal lag to be tested


def plan_checks(subject: Subject, cohorts: list[Cohort], request: Request) -> list[Job]:
    if request.lags and len(request.lags) > 1:
        raise InputError(
            f"The check gives one verdict, up to one lag. Pass "
            f"{option('lags', max(request.lags))}, or use portmanteau for several."
        )
    jobs, short_of, test = [], set(), statistic_for(request.transform)
    for cohort in cohorts:
        if request.lags and request.lags[0] <= cohort.fitdf:
            raise InputError(
                f"Lag {request.lags[0]} leaves no degrees of freedom after "
                f"fitdf = {cohort.fitdf:.4g} fitted coefficients. "
                f"Use a lag of at least {cohort.least_lag}."
            )
        cohort = long_enough(cohort, subject, request.lags[0] if request.lags else cohort.least_lag)
        for part in _by_period(cohort, subject):
            m = request.lags[0] if request.lags else usual_lag(part, test)
            jobs.append(job_at(part, test, (m,), request))
            if part.period and m < part.period and part.reading.season == 1:
                short_of.add(part.period)
    for period in sorted(short_of):
        why = (
            "The lag"
            if request.lags
            else f"With under {_SEASONS_TO_REACH} seasons of values, the lag"
        )
        subject.notes.append(
            f"{why} falls short of the period, {period}, so seasonal autocorrelation is not tested."
        )
    if len(jobs) > _FEW_JOBS:  # each may be small, but together they are worth the kernels
        jobs = [replace(job, method=replace(job.method, compiled=True)) for job in jobs]  # type: ignore[call-arg]
    return jobs


def plan_variance_checks(jobs: list[Job], request: Request) -> list[Job]:
    """For models of the volatility: whether they leave any clustering in their residuals."""
    return [
        job_at(replace(job.cohort, fitdf=0), TESTS["li_mak"], job.problem.battery.lags, request)
        for job in jobs
        if job.cohort.model and job.cohort.model.models_variance and not request.transform
    ]


def job_at(cohort: Cohort, test: Test, lags: tuple[int, ...], request: Request) -> Job:
    problem = pose(cohort, (test,), lags, request)
    return Job(cohort, problem, Check(request.replicates, request.seed).prepared(problem))


def usual_lag(cohort: Cohort, test: Test) -> int:
    """As `portmanteau` chooses, but never short of the period if there are two seasons."""
    (batch,), season, period = cohort.batches, cohort.reading.season, cohort.period or 1
    n = cohort.tested_length(batch)
    if season > 1:
        m = max(min(2, n // (5 * season)), cohort.least_lag)
    elif period > 1 and n >= _SEASONS_TO_REACH * period and period <= LARGEST_LAG:
        m = max(min(2 * period, n // 5), period, cohort.least_lag + 2)
    else:
        m = max(min(USUAL_LAG, n // 5), cohort.least_lag + 2)
    largest = test.reading(cohort.reading).largest_lag(n)
    return max(min(m, largest, LARGEST_LAG), cohort.least_lag)


def _by_period(cohort: Cohort, subject: Subject) -> Iterator[Cohort]:
    """Cohorts of one batch, each with its period."""
    for batch in cohort.batches:
        for period, part in _periods(batch, cohort, subject):
            yield replace(cohort, batches=(part,), period=period)


def _periods(batch: Batch, cohort: Cohort, subject: Subject) -> list[tuple[int | None, Batch]]:
    if cohort.period:
        return [(cohort.period, batch)]
    rows = defaultdict(list)
    for row, position in enumerate(batch.positions.tolist()):
        rows[subject.period(position)].append(row)
    if len(rows) == 1:
        return [(*rows, batch)]  # type: ignore[list-item]
    return [(period, batch.select(some)) for period, some in rows.items()]  # type: ignore[arg-type]
