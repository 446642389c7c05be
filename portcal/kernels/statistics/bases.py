"""The six base statistics of eight series at once, at every lag up to the largest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from portcal.arrays import Floats, Integers
from portcal.kernels.runtime.jit import inner
from portcal.kernels.runtime.lanes import LANES, aligned_zeros, fma, load, splat, store
from portcal.kernels.statistics.correlations import (
    PADDING,
    choose_method,
    choose_wrapped,
    direct_sums,
    log_one_minus,
    partial_autocorrelations,
    standardise,
    wrapped_sums,
)

_R_SQUARED, _PI_SQUARED, _LOG_UNEXPLAINED = range(3)


class Workspace(NamedTuple):
    """The constants and the memory for one length, set of bases and largest lag."""

    n: int
    passes: Integers
    twiddles: Floats
    recipes: Integers  # (base, 2): which terms, and whether they are summed twice
    factors: Floats  # (base, lag, 2): of each term, and of the sum
    needs_partial: bool
    series: Floats  # the input: (time, lane)
    sums: Floats  # of lagged products; the transform leaves them in `series`
    pi: Floats
    backward: Floats
    values: Floats  # the output: (base * max_lag + lag - 1, lane)


def workspace(n: int, bases: Sequence[str], max_lag: int, wraps: bool) -> Workspace:
    """Each base is a factor times a running total, or a total of totals, of weighted terms."""
    m = np.arange(1.0, max_lag + 1)
    one, f = np.ones(max_lag), n * (n + 2.0) / (n - m)
    formulas = {
        "box_pierce": ((_R_SQUARED, False), (one, n * one)),
        "ljung_box": ((_R_SQUARED, False), (f, one)),
        "monti": ((_PI_SQUARED, False), (f, one)),
        "weighted_ljung_box": ((_R_SQUARED, True), (f, 1 / m)),
        "weighted_monti": ((_PI_SQUARED, True), (f, 1 / m)),
        "mahdi_mcleod": ((_LOG_UNEXPLAINED, True), (one, -3 * n / (2 * m + 1))),
    }
    recipes = np.array([formulas[base][0] for base in bases], np.int64)
    rows, passes, twiddles = (choose_wrapped if wraps else choose_method)(n, max_lag)
    series = aligned_zeros(rows)
    return Workspace(
        n=n,
        passes=passes,
        twiddles=twiddles,
        recipes=recipes,
        factors=np.array([np.stack(formulas[base][1], axis=-1) for base in bases]),
        needs_partial=bool((recipes[:, 0] != _R_SQUARED).any()),
        series=series,
        sums=series if len(passes) else aligned_zeros(max_lag + PADDING),
        pi=aligned_zeros(max_lag + PADDING),
        backward=aligned_zeros(max_lag + PADDING),
        values=aligned_zeros(len(bases) * max_lag),
    )


@inner
def evaluate(work: Workspace, used: int) -> None:
    """From `work.series`, which is overwritten, to `work.values`. Unused lanes get NaN."""
    m = work.factors.shape[1]
    for lane in range(used, LANES):
        work.series[0, lane] = np.nan
    standardise(work.series, work.n)
    if len(work.passes):
        wrapped_sums(work.series, work.n, m, work.passes, work.twiddles, work.pi)
    else:
        direct_sums(work.series, work.n, np.int64(0), m, work.sums)
    if work.needs_partial:
        partial_autocorrelations(work.sums, m, work.pi, work.backward)
    for base in range(len(work.recipes)):
        terms, twice = work.recipes[base, 0], work.recipes[base, 1]
        source, scale = work.pi, splat(1.0)
        if terms == _R_SQUARED:
            source, scale = work.sums, 1.0 / load(work.sums, 0)
        total = total_of_totals = splat(0.0)
        for k in range(m):
            correlation = load(source, k + 1) * scale
            term = correlation * correlation
            if terms == _LOG_UNEXPLAINED:
                term = log_one_minus(term)
            total = fma(work.factors[base, k, 0], term, total)
            total_of_totals += total
            value = (total_of_totals if twice else total) * work.factors[base, k, 1]
            store(work.values, base * m + k, value)
