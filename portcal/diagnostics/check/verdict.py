"""The verdict in words."""

import numpy as np

from portcal.diagnostics.analysis import Analysis
from portcal.diagnostics.check.analysis import false_discovery_adjusted
from portcal.stats.portmanteau.robust import robust_correlogram
from portcal.wording import counted, listed, quoted

_MOST_PAIRS = 3


def shown(pvalue: float) -> str:
    return f"{pvalue:.2g}" if pvalue < 0.095 else f"{pvalue:.2f}"


def verdict(analysis: Analysis) -> str:
    return _of_many(analysis) if analysis.subject.layout.dims else _of_one(analysis)


def _is_residual(analysis: Analysis) -> bool:
    return all(job.cohort.is_residual or job.cohort.adapted for job in analysis.jobs)


def _finding(analysis: Analysis) -> str:
    is_vector = analysis.jobs[0].cohort.reading.dimension
    finding = "auto- or cross-correlation" if is_vector else "autocorrelation"
    finding = "volatility clustering" if analysis.request.transform else finding
    return finding + " in the residuals" * _is_residual(analysis)


def _of_one(analysis: Analysis) -> str:
    outcome, job = analysis.outcome, analysis.jobs[0]
    pvalue, m, season = outcome.pvalue.item(), outcome.m.item(), job.cohort.reading.season
    if np.isnan(pvalue):
        return f"No verdict. {outcome.reasons.get(0, '')}".strip()
    finding, transform = _finding(analysis), analysis.request.transform
    reach = f"{'at seasonal lags ' * (season > 1)}up to lag {m * season} (p = {shown(pvalue)})"
    if outcome.reject.item():
        consequence = "the noise is not independent" if transform else "not white noise"
        if _is_residual(analysis):
            consequence = "the model misses some of the dependence"
        text = f"There is evidence of {finding} {reach}, {_causes(analysis)}: {consequence}."
    else:
        text = f"No evidence of {finding} {reach}."
    text += _volatility(analysis)
    return text + " See the warning before you rely on this." * bool(outcome.cautions)


def _causes(analysis: Analysis) -> str:
    lags = analysis.outcome.measures["lags"][0]
    numbers = [*map(str, sorted(lags))]
    joined = f"{', '.join(numbers[:-1])} and {numbers[-1]}" if len(lags) > 1 else numbers[0]
    text = f"strongest at lag{'s' * (len(lags) > 1)} {joined}"
    pairs = [
        f"{quoted(now)} on {quoted(earlier)} at lag {lag}"
        for now, earlier, lag in responsible_pairs(analysis)
    ]
    return f"{text} ({'; '.join(pairs)})" if pairs else text


def responsible_pairs(analysis: Analysis) -> list[tuple[object, object, int]]:
    """A component, the one whose past it follows, and the lag; the strongest first."""
    outcome, problem = analysis.outcome, analysis.jobs[0].problem
    if not problem.reading.dimension or outcome.tested is None:
        return []
    found = robust_correlogram(outcome.tested, outcome.m.item(), problem.reading, debiased=True)
    strength, labels = np.abs(found.t).ravel(), analysis.subject.panel.labels
    order = np.argsort(-strength)[:_MOST_PAIRS]
    order = order[strength[order] >= min(2.0, strength.max())]
    places = zip(*np.unravel_index(order, found.t.shape), strict=True)
    return [(labels[i], labels[j], int(found.lags[k])) for k, i, j in places]


def _volatility(analysis: Analysis) -> str:
    pvalue = analysis.outcome.measures.get("volatility_pvalue", [np.nan])[0]
    cohort, is_found = analysis.jobs[0].cohort, pvalue <= analysis.request.alpha
    is_refitted = cohort.model and cohort.model.models_variance
    is_standardised = cohort.adapted and cohort.adapted.variance_fitdf is not None
    if (is_refitted or is_standardised) and not np.isnan(pvalue):
        if is_found:
            return f" The variance model leaves volatility clustering (p = {shown(pvalue)})."
        return f" No evidence against the variance model (p = {shown(pvalue)})."
    if is_found:
        return (
            f" Apart from that, there is volatility clustering or a changing variance "
            f"(p = {shown(pvalue)}), which this check allows for."
        )
    return ""


def _of_many(analysis: Analysis) -> str:
    outcome, alpha = analysis.outcome, analysis.request.alpha
    pvalues, level = outcome.pvalue[:, 0, 0], f"{100 * alpha:g}%"
    tested, adjusted = np.count_nonzero(~np.isnan(pvalues)), false_discovery_adjusted(pvalues)
    found = np.flatnonzero(adjusted <= alpha)
    noun = "windows" if analysis.request.window else "series"
    text = (
        f"{len(found):,} of {tested:,} {noun} show {_finding(analysis)} at a false discovery rate "
        f"of {level}"
    )
    if len(found):
        strongest = found[np.lexsort((-outcome.statistic[found, 0, 0], pvalues[found]))]
        labels = analysis.subject.layout.labels[strongest[:3]]
        text += f", most clearly {listed([*map(quoted, labels)])}"
    text += (
        f". Taken one by one, {outcome.reject.sum():,} reject at {level}, where chance gives about "
        f"{alpha * tested:,.{int(tested < 200)}f}."
    )
    volatility = outcome.measures.get("volatility_pvalue", np.empty(0))
    if clustering := np.count_nonzero(false_discovery_adjusted(volatility) <= alpha):
        text += f" Apart from that, there is volatility clustering in {clustering:,}."
    if untested := len(pvalues) - int(tested):
        text += f" {counted(untested, 'other')} could not be tested."
    return text
