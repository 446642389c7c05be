"""Pass each series once through its fit, its statistics, its p-values and the cautions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from portcal.arrays import Floats
from portcal.diagnostics.cautions.findings import Findings
from portcal.diagnostics.cleaning import Batch, normalized, varying
from portcal.diagnostics.cohorts import Cohort
from portcal.diagnostics.outcome import Outcome
from portcal.diagnostics.progress import Meter
from portcal.diagnostics.subject import Subject, refuse_collinear
from portcal.errors import InputError, PortcalWarning
from portcal.inference.method import Method, Problem, Sample
from portcal.inference.threads import in_order, usable_cores
from portcal.models.model import Fits, Fitted
from portcal.stats.transforms import demeaned, transformed
from portcal.stats.user_code import UserCodeError

_BLOCK_SECONDS = 0.2


@dataclass(frozen=True)
class Job:
    cohort: Cohort
    problem: Problem
    method: Method


# Measures the values that are tested, a block at a time: floats or objects by name and row.
Inspector = Callable[[Job, Batch], dict[str, np.ndarray]]


def evaluate(
    subject: Subject, jobs: list[Job], inspectors: Sequence[Inspector] = (), progress: bool = False
) -> Outcome:
    with Meter(len(subject), progress) as meter:
        findings = run_jobs(subject, jobs, inspectors, meter, usable_cores())
    return conclude(subject, jobs, findings)


def run_jobs(
    subject: Subject, jobs: list[Job], inspectors: Sequence[Inspector], meter: Meter, threads: int
) -> Findings:
    if not jobs:
        raise InputError(f"No series can be tested. {next(iter(subject.faults.reasons.values()))}")
    if subject.dimension:
        refuse_collinear(subject)
    battery = jobs[0].problem.battery
    outcome = Outcome.empty(len(subject), battery.tests, len(battery.lags), subject.faults.reasons)
    findings = Findings(subject, outcome)
    try:
        for job in jobs:
            for batch in job.cohort.batches:
                _Run(subject, job, outcome, findings, inspectors, meter, threads).test(batch)
    except UserCodeError as fault:
        raise InputError(f"Your code failed: {fault}.") from fault.__cause__
    return findings


def conclude(subject: Subject, jobs: list[Job], findings: Findings) -> Outcome:
    """Add all that must be told."""
    outcome = findings.outcome
    outcome.notes += [*subject.notes, *(n for job in jobs for n in job.method.notes(job.problem))]
    outcome.cautions += map(PortcalWarning, subject.cautions)
    for job in jobs:
        outcome.details = job.method.details() | outcome.details
    findings.tell()
    outcome.notes = list(dict.fromkeys(outcome.notes))
    return outcome


@dataclass(frozen=True)
class _Run:
    """Fills in the outcome of one job."""

    subject: Subject
    job: Job
    outcome: Outcome
    findings: Findings
    inspectors: Sequence[Inspector]
    meter: Meter
    threads: int

    def test(self, batch: Batch) -> None:
        reads_series = self.job.method.reads_series(self.job.problem)
        waiting = []
        for block, result in self._fitted_blocks(batch):
            residuals, fits = self._residuals(block, result)
            if result and not reads_series:
                self.meter.advance(len(block.positions))
            tested, kept = self._as_tested(residuals, block)
            if not len(tested.positions):
                continue
            bases = self._bases(tested)
            if not reads_series:
                waiting.append((tested.positions, bases))
                continue
            values = residuals.values[kept] if fits else self._scaled(residuals.values[kept])
            sample = Sample(tested.observed, bases, values, fits and [fits[row] for row in kept])
            self._judge(tested.positions, sample)
        if waiting:  # one law or one simulation serves them all
            positions, bases = (np.concatenate(arrays) for arrays in zip(*waiting, strict=True))
            self._judge(positions, Sample(self.job.cohort.tested_length(batch), bases))

    def _fitted_blocks(self, batch: Batch) -> Iterator[tuple[Batch, Fits | None]]:
        """Slow fits come in small blocks, on every core, so that progress and Ctrl-C are prompt."""
        cohort = self.job.cohort
        if cohort.model is None or cohort.adapted:
            return ((self._for_model(block), None) for block in batch.blocks())
        model, seconds = cohort.model, cohort.model.seconds(batch.n)
        blocks = [*batch.blocks(round(_BLOCK_SECONDS / max(seconds, 1e-9)))]
        threads = self.threads if model.is_quick and len(blocks) > 1 else 1
        return in_order(lambda b: (b, model.fit(b.values)), map(self._for_model, blocks), threads)

    def _for_model(self, block: Batch) -> Batch:
        cohort, problem = self.job.cohort, self.job.problem
        if not (cohort.model and cohort.model.is_invariant and problem.battery.is_invariant):
            return block
        values = normalized(block.values, centre=not (cohort.adapted and problem.transform))
        self.findings.look_for_rounding(block.positions, np.abs(values).max(axis=-1))
        return replace(block, values=values)

    def _residuals(self, block: Batch, result: Fits | None) -> tuple[Batch, list[Fitted] | None]:
        """In the units of their fits; or the values themselves."""
        cohort, model = self.job.cohort, self.job.cohort.model
        if model and cohort.adapted and cohort.adapted.fitted:
            self.findings.fitted(block.positions, [cohort.adapted.fitted], here=False)
            return block, [cohort.adapted.fitted]
        if model is None or result is None:
            return block, None
        fits = [result.fitted(row) if ok else None for row, ok in enumerate(result.ok.tolist())]
        ok, good = np.array([fit is not None for fit in fits]), [fit for fit in fits if fit]
        for row in np.flatnonzero(~ok).tolist():
            self.findings.unfitted(int(block.positions[row]), model, result.fault(row))
        self.findings.fitted(block.positions[ok], good, here=True)
        residuals = Batch(block.positions, result.residuals, cohort.tested_length(block))
        return residuals.select(ok), good

    def _scaled(self, values: Floats) -> Floats:
        problem = self.job.problem
        if problem.battery.is_invariant:
            return normalized(values, centre=problem.centres or not problem.transform)
        return demeaned(values) if problem.centres and problem.transform else values

    def _as_tested(self, residuals: Batch, data: Batch) -> tuple[Batch, np.ndarray]:
        """What the statistics read, and which rows are left."""
        problem = self.job.problem
        if not len(residuals.positions):
            return residuals, residuals.positions
        tested = replace(residuals, values=self._scaled(residuals.values))
        self.findings.inspect(self.job.cohort, problem, tested, data)
        if problem.transform:
            tested = replace(tested, values=transformed(tested.values, problem.transform))
            tested = varying(tested, self.subject.faults, f" in its {problem.transform} values")
            if problem.battery.is_invariant and len(tested.positions):
                tested = replace(tested, values=normalized(tested.values))
        return tested, np.searchsorted(residuals.positions, tested.positions)

    def _bases(self, tested: Batch) -> Floats:
        if len(self.subject) == 1:
            self.outcome.tested = tested.values[0]
        outcome, battery = self.outcome, self.job.problem.battery
        for inspect in self.inspectors:
            outcome.record(outcome.measures, tested.positions, inspect(self.job, tested))
        outcome.record(outcome.extras, tested.positions, battery.extras(tested.values))
        return battery.bases(tested.values)

    def _judge(self, positions: np.ndarray, sample: Sample) -> None:
        outcome, problem, method = self.outcome, self.job.problem, self.job.method
        sample = replace(sample, threads=self.threads, advance=self.meter.advance)
        pvalues = method.pvalues(problem, sample)
        self.findings.count_replicates(pvalues)
        outcome.pvalue[positions] = pvalues.values
        bases = sample.bases if pvalues.bases is None else pvalues.bases
        outcome.statistic[positions] = problem.battery.statistics(bases, sample.n)
        outcome.level[positions] = method.levels(problem, sample.n)
        outcome.n[positions], outcome.m[positions] = sample.n, problem.battery.lags
        outcome.fitdf[positions] = problem.battery.fitdf
        outcome.methods[positions] = pvalues.methods or method.name
