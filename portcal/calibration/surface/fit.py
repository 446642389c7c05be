"""From a study's counts to a calibration: what is tabulated, what is smoothed, and how well."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr

from portcal.arrays import Floats
from portcal.calibration.automatic.fit import fit_automatic
from portcal.calibration.surface.quantiles import log_quantiles, measurable_scores, score_variance
from portcal.calibration.surface.regression import Curves, Regression, choose_terms, regress
from portcal.calibration.surface.rules import (
    DECIMALS,
    FEWEST_LENGTHS,
    LENGTH_A_LAG,
    LONGEST_TABULATED,
    STANDARD_ERRORS,
    TOLERATED,
    WIDEST_GAP,
    compact,
)
from portcal.calibration.surface.summary import describe_range
from portcal.errors import CannotFit
from portcal.stats.limits import LIMITS, limit_quantiles
from portcal.stats.portmanteau import ALL, TESTS, Reading, Test

if TYPE_CHECKING:
    import xarray as xr

    from portcal.study.schema import Study

_FEWEST_REPLICATES = 1000
_OVERLAP = 4  # tabulated lengths that also hold down the surface's edge
_FEWEST_POOLED = 8  # with fewer lengths, a length's own counts are better than the surface


def fit_calibration(totals: "xr.Dataset", study: "Study") -> tuple[dict[str, Any], dict[str, Any]]:
    """The variables and attributes of a `QuantileSurface`."""
    scenario = study.scenario[0]
    reading = scenario.reading
    simulated = [TESTS[name].reading(reading) for name in TESTS if name in study.tests]
    lengths = [n for n in study.n if len(study.lags_at(n))]
    fewest = int((totals.replicates - totals.failures).sel(n=lengths).min())
    if fewest < _FEWEST_REPLICATES:
        raise CannotFit(
            f"a calibration needs {_FEWEST_REPLICATES:,} tested series at each length, and this "
            f"study has {fewest:,}. Resume it with a larger --replicates."
        )
    # One test for each base, in the catalogue's order.
    first = {test.base: test for test in reversed(simulated) if test.limit}
    variables, attrs = _fit_smooth(
        totals, study, [first[b] for b in TESTS if b in first], lengths, fewest
    )
    for test in (test for test in simulated if test.landmarks):
        more, attrs["automatic"] = fit_automatic(totals, study, test, lengths, _start_up(study))
        variables |= more
        attrs["worst_error"] = max(attrs["worst_error"], attrs["automatic"]["errors"][0])
        if not first:
            attrs["range"] = attrs["automatic"]["range"]
    bases = {test.base for test in simulated if test.limit or test.landmarks}
    if not bases:
        raise CannotFit("none of its tests has a limit law, which a calibration starts from.")
    named = (test for name, test in TESTS.items() if name in ALL or name in study.tests)
    attrs["tests"] = [test.name for test in named if test.base in bases and test.serves(reading)]
    if reading != Reading():
        attrs["reading"] = asdict(reading)
    if transform := study.scenario[0].transform:
        attrs["transform"] = transform
    if start_up := _start_up(study):
        attrs["start_up"] = start_up
    return variables, attrs


def _start_up(study: "Study") -> int:
    """The values of each series that have no residual. A set's n counts them too."""
    model = study.scenario[0].model
    return model.start_up if model else 0


def _fit_smooth(
    totals: "xr.Dataset", study: "Study", tests: list[Test], lengths: list[int], fewest: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    scenario, bases = study.scenario[0], [test.base for test in tests]
    laws = [law for law in LIMITS if law in {test.limit for test in tests}]
    scores, lags = measurable_scores(fewest), totals.m.values
    copies = scenario.reading.components**2
    limit = np.empty((len(laws), len(lags), len(scores)))
    for row, law in enumerate(laws):
        limit[row] = np.log([limit_quantiles(law, m, ndtr(-scores), copies) for m in lags.tolist()])
    limit = limit.round(DECIMALS)
    base_limits = limit[[laws.index(str(test.limit)) for test in tests]]
    measured = (_measure(totals.sel(n=n), study, tests, scores, base_limits) for n in lengths)
    curves = [at for at in measured if len(at.lags)]
    if not curves:
        raise CannotFit("no lag is above fitdf and has a continuous statistic. Add larger lags.")

    smoothed, joins_limit, fits = _surface(curves, study, scores)
    terms = choose_terms(smoothed, joins_limit) if fits else None
    pooled = smoothed if len(smoothed) >= _FEWEST_POOLED else []
    on_surface = {at.n for at in pooled if at.n > LONGEST_TABULATED}
    tabulated = [at for at in curves if at.n not in on_surface]
    size_error, pvalue_error = _errors(fits, tabulated, scores, len(bases))
    shortest = _shortest_lengths(smoothed, lags)
    table = [at.log_ratios for at in tabulated] or [np.empty((len(bases), 0, len(scores)))]
    coefficients = [fit.coefficients for fit in fits] or np.empty((len(bases), 0, len(scores)))
    variables = {
        "base": (("base",), np.array(bases, str)),
        "law": (("law",), np.array(laws, str)),
        "score": (("score",), scores),
        "n": (("n",), [at.n for at in curves]),
        "m": (("m",), lags),
        "limit": (("law", "m", "score"), compact(limit)),
        "cell_n": (("cell",), np.array([at.n for at in tabulated for _ in at.lags], np.int64)),
        "cell_m": (("cell",), np.array([m for at in tabulated for m in at.lags], np.int64)),
        "table": (("base", "cell", "score"), compact(np.concatenate(table, axis=1))),
        "surface_n_min": (("m",), shortest),
        "coefficients": (("base", "term", "score"), compact(coefficients)),
        "size_error": (("base",), size_error),
        "pvalue_error": (("base",), pvalue_error),
    }
    longest = smoothed[-1].n if smoothed and not joins_limit else None
    attrs = {
        "scenario": scenario.name,
        "fitdf": scenario.lost_freedom,
        "range": describe_range(tabulated, lags, shortest, longest),
        "tail_range": ndtr(-scores[[-1, 0]]).tolist(),
        "surface_n_max": longest,
        "terms": terms and asdict(terms),
        "replicates": fewest,
        "worst_error": float(size_error.max(initial=0)),
    }
    return variables, attrs


def _measure(
    totals: "xr.Dataset", study: "Study", tests: list[Test], scores: Floats, limits: Floats
) -> Curves:
    n, fitdf = int(totals.n), study.scenario[0].lost_freedom
    tested, lags = int(totals.replicates - totals.failures), study.lags_at(n)
    residuals = n - _start_up(study)
    largest = min((test.largest_lag(residuals) for test in tests), default=n)
    lags = lags[(lags > fitdf) & (lags <= largest)]
    at = np.searchsorted(totals.m.values, lags)
    logs = np.empty((len(tests), len(lags), len(scores)))
    for row, test in enumerate(tests if len(lags) else ()):
        cells = totals.sel(test=test.name)
        thresholds = test.to_base(cells.thresholds.values[at], residuals, lags[:, None], fitdf)
        logs[row] = log_quantiles(thresholds, cells.exceedances.values[at], tested, scores)
    slopes = np.asarray(np.gradient(logs, scores, axis=-1))
    # Noise can flatten a tail, but a law that is flat throughout has no quantiles to speak of.
    usual = np.median(slopes, axis=-1, keepdims=True)
    kept = (usual > 0).all(axis=(0, 2))
    slopes = np.maximum(slopes, usual / 20)
    return Curves(n, lags[kept], tested, (logs - limits[:, at])[:, kept], slopes[:, kept])


def _surface(
    curves: list[Curves], study: "Study", scores: Floats
) -> tuple[list[Curves], bool, list[Regression]]:
    """The lengths that a surface fits, whether it joins the limit law, and each base's fit.

    The limit law is assumed for Gaussian noise alone. Other independent noise reaches it at other
    rates, and dependent noise and fitted residuals never do.
    """
    is_gaussian = study.scenario[0].is_gaussian_noise
    is_long = curves[-1].n >= LENGTH_A_LAG * curves[-1].lags[-1]
    chain = _longest_chain(curves) if study.lags != "sqrt" else curves[:1]
    joins_limit = bool(is_gaussian and is_long and chain[-1] is curves[-1])
    while len(chain) >= FEWEST_LENGTHS and len(chain[0].log_ratios):
        if chain[-1].n <= LONGEST_TABULATED and chain[-1].n - chain[0].n < len(chain):
            break  # the table leaves nothing to interpolate
        terms = choose_terms(chain, joins_limit)
        fits = [regress(chain, base, terms, scores) for base in range(len(chain[0].log_ratios))]
        missed = max(_longest_missed(fit, chain, scores) for fit in fits)
        if not missed:
            return chain, joins_limit, fits
        if missed == chain[-1].n:
            joins_limit = False
        else:
            chain = [at for at in chain if at.n >= missed]
    return [], False, []


def _longest_chain(curves: list[Curves]) -> list[Curves]:
    """The most lengths in a row without a wide gap, less those that the table leaves no use for."""
    chains = [curves[:1]]
    for shorter, longer in pairwise(curves):
        if longer.n > WIDEST_GAP * shorter.n:
            chains.append([])
        chains[-1].append(longer)
    chain = max(reversed(chains), key=len)
    unbroken = sum(at.n == chain[0].n + k <= LONGEST_TABULATED for k, at in enumerate(chain))
    return chain[max(0, unbroken - _OVERLAP) :]


def _longest_missed(fit: Regression, chain: list[Curves], scores: Floats) -> int:
    """The longest held-out length that the others fail to predict, or 0."""
    noise = np.sqrt(score_variance(scores, min(at.replicates for at in chain)))
    allowed = STANDARD_ERRORS * noise + TOLERATED / _density(scores)
    return max((n for n, miss in fit.misses.items() if (np.abs(miss) > allowed).any()), default=0)


def _errors(
    fits: list[Regression], tabulated: list[Curves], scores: Floats, bases: int
) -> tuple[Floats, Floats]:
    """For each base, the worst error in a size near 5% and in any p-value.

    A surface's is measured on held-out lengths. A table's is taken as three standard errors.
    """
    errors = np.zeros((bases, len(scores)))
    for row, fit in enumerate(fits):
        errors[row] = np.abs(np.concatenate([*fit.misses.values()])).max(axis=0)
    if tabulated:
        fewest = min(at.replicates for at in tabulated)
        errors = np.maximum(errors, 3 * np.sqrt(score_variance(scores, fewest)))
    errors *= _density(scores)
    return errors[:, np.abs(ndtr(-scores) - 0.05).argmin()], errors.max(axis=1)


def _shortest_lengths(chain: Sequence[Curves], lags: np.ndarray) -> Floats:
    """For each lag, the shortest length at which the surface holds it; NaN if it never does."""
    shortest = np.full(len(lags), np.nan)
    if chain:
        shortest[np.isin(lags, chain[0].lags)] = chain[0].n
    for shorter, longer in pairwise(chain):
        new = np.isin(lags, longer.lags) & np.isnan(shortest)
        # A lag is held below its first length only if the lags leading up to it were simulated too.
        steps = np.searchsorted(longer.lags, lags) - np.searchsorted(longer.lags, shorter.n - 1)
        led_up_to = (shorter.lags[-1] == shorter.n - 1) & (steps == lags - (shorter.n - 1))
        shortest[new] = np.where(led_up_to, lags + 1, longer.n)[new]
    return shortest


def _density(scores: Floats) -> Floats:
    return np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
