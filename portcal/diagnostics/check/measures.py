"""What the check reports besides its p-value: the lags responsible, and volatility clustering."""

from dataclasses import dataclass, replace

import numpy as np

from portcal.arrays import Floats
from portcal.diagnostics.cleaning import Batch
from portcal.diagnostics.engine import Job
from portcal.inference.battery import Battery
from portcal.inference.check import plain_battery, takes_plain
from portcal.inference.counting import Stopping
from portcal.inference.method import Problem, Sample
from portcal.inference.simulation import Permutation
from portcal.stats.assumptions import prewhitened
from portcal.stats.correlations import whitened
from portcal.stats.portmanteau import TESTS
from portcal.stats.transforms import demeaned

_MOST_NAMED = 5
_SHORTEST, _LONGEST = 20, 50_000  # values in which clustering is looked for
_LAGS = 10
_REPLICATES, _EARLY_STOP = 999, Stopping(((20, 0.2), (50, 0.0)))
_SUSPECT = 0.2  # a p-value


def responsible_lags(job: Job, tested: Batch) -> dict[str, np.ndarray]:
    """Those that stand out among m lags; else those significant alone; else the strongest."""
    problem, battery = job.problem, job.problem.battery
    lags, is_rare = tuple(range(1, max(battery.lags) + 1)), takes_plain(tested.values, problem)
    totals = replace(battery, lags=lags).bases(tested.values, _is_compiled(job))
    if is_rare.any():
        totals[is_rare] = replace(plain_battery(problem), lags=lags).bases(tested.values[is_rare])
    terms = np.diff(totals[:, 0], prepend=0)
    limits = battery.tests[0].law(1).isf(np.array([problem.alpha / len(lags), problem.alpha]))
    among_all, alone = ((terms > limit).sum(axis=1) for limit in limits)
    strongest = np.argsort(-terms, axis=1)[:, :_MOST_NAMED] + 1
    counts = np.where(among_all, among_all, np.maximum(alone, 1))
    named = np.empty(len(terms), object)
    for row, (order, count) in enumerate(zip(strongest, counts, strict=True)):
        named[row] = tuple((order[:count] * problem.reading.season).tolist())
    return {"lags": named, "rare_events": is_rare * 1.0}


@dataclass(frozen=True)
class Clustering:
    """A permutation test of the autocorrelation of absolute values."""

    seed: int
    alpha: float

    def __call__(self, job: Job, tested: Batch) -> dict[str, np.ndarray]:
        model = job.cohort.model
        if (
            tested.observed < _SHORTEST
            or job.problem.transform
            or (model and model.models_variance)
        ):
            return {}
        values = tested.values
        if tested.has_gaps:
            values = values[~np.isnan(values)].reshape(len(values), -1)
        values = demeaned(values[..., -_LONGEST:])
        pvalues = self._pvalues(values, _is_compiled(job))
        # Autocorrelated values have correlated sizes too, so a finding must outlast their removal.
        suspects = (pvalues < max(_SUSPECT, self.alpha)) & _is_autocorrelated(values)
        if suspects.any():
            rows = values[suspects]
            residuals = prewhitened(rows.reshape(-1, rows.shape[-1])).reshape(*rows.shape[:-1], -1)
            pvalues[suspects] = np.maximum(
                pvalues[suspects], self._pvalues(residuals, _is_compiled(job))
            )
        return {"volatility_pvalue": pvalues}

    def _pvalues(self, centred: Floats, compiled: bool) -> Floats:
        size = np.abs(centred) if centred.ndim == 2 else np.linalg.norm(whitened(centred), axis=1)
        n = size.shape[1]
        battery = Battery((TESTS["li_mak"],), (min(_LAGS, n // 5),))  # it squares what it is given
        roots = np.sqrt(size)
        with np.errstate(invalid="ignore", divide="ignore"):
            sample = Sample(n, battery.bases(roots, compiled), roots)
        method = Permutation(
            max(_REPLICATES, round(10 / self.alpha) - 1), self.seed, _EARLY_STOP, compiled
        )
        pvalues = method.pvalues(Problem(battery, {n: len(size)}), sample).values[:, 0, 0]
        # Values of one size, as +1 and -1 are, have no volatility to cluster.
        return np.where(np.ptp(size, axis=1) > 1e-9 * size.max(axis=1), pvalues, 1.0)


def _is_compiled(job: Job) -> bool:
    return getattr(job.method, "compiled", False)


def _is_autocorrelated(centred: Floats) -> np.ndarray:
    rows, test = centred.reshape(-1, centred.shape[-1]), TESTS["ljung_box"]
    battery = Battery((test,), (min(_LAGS + 3, rows.shape[1] // 5),))
    with np.errstate(invalid="ignore", divide="ignore"):
        pvalues = test.law(battery.m).sf(battery.bases(rows)[:, 0])
    return np.any(pvalues.reshape(len(centred), -1) < 0.05, axis=1)
