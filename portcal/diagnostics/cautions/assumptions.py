"""Say when the data contradict what a method assumes. The p-values stay as they are."""

from dataclasses import dataclass

import numpy as np

from portcal.arrays import Floats
from portcal.diagnostics.cleaning import Batch, Namer
from portcal.diagnostics.engine import Job
from portcal.diagnostics.outcome import Outcome
from portcal.errors import AssumptionWarning
from portcal.options import by_caller, option
from portcal.stats import assumptions
from portcal.stats.portmanteau.classical import Autocorrelations

_LEVEL = 2.5e-4  # of each check, so that together they fire on under 1 in 1,000 Gaussian series
_SHORTEST = 20
_STRETCH = 20  # values; about as long as a burst of volatility lasts
_HEAVY = 0.76  # Geary's ratio; above it, tails are too light to matter
_RARE = 0.8  # the share of values that are all the same
_MOST_SERIES = 256
_MOST_STRETCHES = 5_000

_FINDINGS = {
    "rare events": "has rare events: most of its values are equal",
    "changing variance": "has a changing variance",
    "clustering": "shows volatility clustering",
    "heavy tails": "has heavy tails",
}


@dataclass(frozen=True)
class Assumptions:
    """Measures a p-value for each contradiction that would matter, in every `stride`-th series."""

    stride: int = 1

    @classmethod
    def for_panel(cls, count: int) -> "Assumptions":
        return cls(-(-count // _MOST_SERIES))

    def __call__(self, job: Job, tested: Batch) -> dict[str, np.ndarray]:
        problem, method, rows = job.problem, job.method, tested.positions % self.stride == 0
        tests = [test for test in problem.battery.tests if not test.of_variance]
        is_fragile = any(isinstance(test.family, Autocorrelations) for test in tests)
        if problem.transform or tested.observed < _SHORTEST or not rows.any():
            return {}
        if not problem.battery.is_invariant:
            return {}
        values = tested.values[rows]
        components = values.shape[1] if values.ndim == 3 else 1
        values = values[~np.isnan(values)] if tested.has_gaps else values
        found = _pvalues(values.reshape(-1, tested.observed))
        matters = {
            "rare events": method.name != "permutation",
            "changing variance": is_fragile and method.assumes_one_variance,
            "clustering": is_fragile and method.assumes_one_variance,
            "heavy tails": method.assumes_gaussian,
        }
        pvalues = np.ones((len(rows), len(_FINDINGS))) * np.where(rows, 1, np.nan)[:, None]
        lowest = found.reshape(-1, components, len(_FINDINGS)).min(axis=1) * components
        pvalues[rows] = np.where([matters[kind] for kind in _FINDINGS], lowest, 1)
        return {"contradictions": pvalues}


def _pvalues(centred: Floats) -> Floats:
    """Shape (series, finding). What autocorrelation alone could explain is not a finding."""
    pvalues = _of_noise(centred)
    suspects = np.flatnonzero(pvalues.min(axis=1) < _LEVEL * len(centred))
    if not len(suspects):
        return pvalues
    values = centred[suspects]
    with np.errstate(invalid="ignore", divide="ignore"):
        again = _of_noise(assumptions.prewhitened(values))
    pvalues[suspects] = np.maximum(pvalues[suspects], np.nan_to_num(again, nan=1.0))
    is_rare = (values == np.median(values, axis=1, keepdims=True)).mean(axis=1) >= _RARE
    pvalues[suspects[is_rare]] = [0, 1, 1, 1]
    return pvalues


def _thinned(centred: Floats) -> Floats:
    """Evenly spaced stretches of a very long series show all that matters in it."""
    count = centred.shape[1] // _STRETCH
    if count <= _MOST_STRETCHES:
        return centred
    stretches = centred[:, : count * _STRETCH].reshape(len(centred), count, _STRETCH)
    chosen = np.linspace(0, count - 1, _MOST_STRETCHES).astype(int)
    return stretches[:, chosen].reshape(len(centred), -1)


def _of_noise(centred: Floats) -> Floats:
    size = assumptions.sizes(_thinned(centred))
    n = size.shape[1]
    ratio, pvalues = assumptions.geary_ratio(size), np.ones((len(size), len(_FINDINGS)))
    pvalues[:, 1] = assumptions.unequal_stretches(size, n // 4)
    if n >= 5 * _STRETCH:
        pvalues[:, 2] = assumptions.unequal_stretches(size, _STRETCH)
    if (heavy := ratio < _HEAVY).any():
        pvalues[heavy, 3] = assumptions.heavy_tails(ratio[heavy], n)
    return pvalues


def tell_contradictions(outcome: Outcome, name: Namer) -> None:
    """Among many series, some are flagged by chance: Simes' rule allows for their number."""
    pvalues = outcome.measures.get("contradictions")
    if pvalues is None or not (pvalues < _LEVEL).any():
        return
    seen = np.flatnonzero(~np.isnan(pvalues[:, 0]))
    ranked = np.sort(pvalues[seen], axis=0)
    is_found = np.any(ranked < _LEVEL * np.arange(1, len(seen) + 1)[:, None] / len(seen), axis=0)
    if not is_found.any():
        return
    kind = int(is_found.argmax())
    if (
        kind == 1
        and is_found[2]
        and np.log(ranked[0, 2] + 1e-300) < 1.2 * np.log(ranked[0, 1] + 1e-300)
    ):
        kind = 2  # short stretches tell more than quarters do
    flagged = seen[pvalues[seen, kind] < _LEVEL]
    worst = flagged[pvalues[flagged, kind].argmin()]
    others = f" (in all, {len(flagged):,} of the {len(seen):,} looked at)" * (len(flagged) > 1)
    check = by_caller("portcal.check", "the check's verdict (given unless you choose a test)")
    pvalue = by_caller("this p-value", "the table's p-value")
    if kind in (1, 2):
        effect = f"makes {pvalue} too small, so that it rejects too often"
        method = option("method", "wild")
    else:
        effect, method = f"distorts {pvalue}", option("method", "permutation")
    outcome.cautions.append(
        AssumptionWarning(
            f"{name(worst)} {[*_FINDINGS.values()][kind]}{others}. That {effect}. Use {check} or "
            f"{method}, which allow for it."
        )
    )
