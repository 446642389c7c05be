"""The work of `check`, from the data to the outcome."""

from dataclasses import replace

import numpy as np

from portcal.arrays import Floats
from portcal.diagnostics.analysis import Analysis
from portcal.diagnostics.check.measures import Clustering, responsible_lags
from portcal.diagnostics.check.planning import plan_checks, plan_variance_checks
from portcal.diagnostics.engine import Inspector
from portcal.diagnostics.outcome import Outcome
from portcal.diagnostics.partitions.choice import Sharing, unshared
from portcal.diagnostics.request import Request
from portcal.diagnostics.subject import Subject


def inspectors(request: Request) -> list[Inspector]:
    return [responsible_lags, Clustering(request.seed, request.alpha)]


def run_check(subject: Subject, request: Request, sharing: Sharing | None = None) -> Analysis:
    cohorts, evaluate = sharing or unshared(subject, request)
    jobs = plan_checks(subject, cohorts, request)
    outcome = evaluate(subject, jobs, inspectors(request), request.progress)
    if second := plan_variance_checks(jobs, request):
        quiet = replace(subject, faults=replace(subject.faults, allowed=True, reasons={}))
        variance = evaluate(quiet, second, progress=request.progress)
        positions = np.flatnonzero(variance.n)
        found = {"volatility_pvalue": variance.pvalue[positions, 0, 0]}
        outcome.record(outcome.measures, positions, found)
    tell_resolution(outcome, request.alpha)
    return Analysis(request, subject, jobs, outcome)


def false_discovery_adjusted(pvalues: Floats) -> Floats:
    """Benjamini and Hochberg's. A NaN is not counted among the tests."""
    order = np.argsort(pvalues)[: np.count_nonzero(~np.isnan(pvalues))]
    scaled = pvalues[order] * len(order) / np.arange(1, len(order) + 1)
    adjusted = np.full_like(pvalues, np.nan)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return adjusted


def tell_resolution(outcome: Outcome, alpha: float) -> None:
    """Among very many series, the smallest p-value possible may be too large to be a discovery."""
    pvalues, replicates = outcome.pvalue[:, 0, 0], outcome.details["replicates"]
    unresolved = (pvalues <= 1 / (replicates + 1)) & (false_discovery_adjusted(pvalues) > alpha)
    if unresolved.any():
        outcome.notes.append(
            f"{unresolved.sum():,} series reached the smallest p-value that {replicates:,} "
            f"replicates can give, which is too large to stand out among {len(pvalues):,}. Check "
            f"them again with more replicates, and compare with {alpha / len(pvalues):.2g}."
        )
