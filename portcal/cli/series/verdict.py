"""The command's verdict on the tests that the user chose."""

import numpy as np

from portcal.diagnostics.analysis import Analysis
from portcal.diagnostics.outcome import Outcome
from portcal.errors import AssumptionWarning
from portcal.wording import spans


def notes(outcome: Outcome) -> list[str]:
    """A contradicted assumption belongs beside the p-value, as well as on standard error."""
    contradicted = [str(c) for c in outcome.cautions if isinstance(c, AssumptionWarning)]
    return [*outcome.notes, *contradicted]


def verdict(analysis: Analysis) -> str:
    if analysis.request.window is not None:
        return _of_windows(analysis)
    return _of_many(analysis) if analysis.subject.layout.dims else _of_one(analysis)


def _of_many(analysis: Analysis) -> str:
    outcome = analysis.outcome
    return (
        f"{outcome.reject.sum():,} of {np.count_nonzero(~np.isnan(outcome.pvalue)):,} tests "
        f"reject; white noise gives {100 * analysis.request.alpha:g}% on average. Without "
        "--test and --method, the verdict allows for the number of series."
    )


def _of_one(analysis: Analysis) -> str:
    outcome, request = analysis.outcome, analysis.request
    defined, rejected = ~np.isnan(outcome.pvalue[0]), outcome.reject[0]
    finding = "auto- or cross-correlation" if analysis.subject.dimension else "autocorrelation"
    if request.transform or all(test.of_variance for test in outcome.tests):
        finding = "volatility clustering"
    finding += " in the residuals" if request.fits or request.fitdf else ""
    level, largest = f"the {100 * request.alpha:g}% level", max(outcome.lags)
    largest *= request.season or 1
    if not defined.any():
        return "No p-value could be computed."
    if not rejected.any():
        text = f"No evidence of {finding} up to lag {largest} at {level}."
    elif rejected.sum() == defined.sum():
        text = f"There is evidence of {finding} up to lag {largest} at {level}"
        if request.fits or request.fitdf:
            text += ": the model misses some of the dependence."
        else:
            text += ": the noise is not independent." if request.transform else ": not white noise."
    else:
        lags = sorted(np.array(outcome.lags)[rejected.any(axis=0)].tolist())
        text = (
            f"Mixed evidence of {finding}: {rejected.sum()} of {defined.sum()} tests reject at "
            f"{level} (m = {spans(lags)}). Among several, one rejects by chance more often than "
            "that, so go by the test and lag that you chose beforehand."
        )
    return text + (" See the warning before you rely on this." if outcome.cautions else "")


def _of_windows(analysis: Analysis) -> str:
    outcome = analysis.outcome
    share = outcome.reject.sum() / np.count_nonzero(~np.isnan(outcome.pvalue))
    return (
        f"{share:.1%} of the tests reject; white noise gives {100 * analysis.request.alpha:g}% on "
        "average. Windows overlap, so rejections come in runs and their share varies widely. "
        "--json lists every window."
    )
