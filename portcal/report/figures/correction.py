"""Size before and after a correction, its residuals, and its validation."""

from typing import TYPE_CHECKING

import numpy as np

from portcal.calibration.equation10.power_terms import ALPHA
from portcal.report.analysis.correction import (
    Chosen,
    FreshSizes,
    find_correction,
    find_set,
    fresh_sizes,
)
from portcal.report.analysis.results import NothingToShow, Source, choose, results_of
from portcal.report.figures import drawing
from portcal.report.wording import command
from portcal.stats.processes import Role

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_correction(
    source: Source,
    ax: "Axes | None" = None,
    *,
    n: int | None = None,
    test: str | None = None,
    coefficients: Chosen = None,
) -> "Axes":
    """Size at 5% against the lag, before and after correction: Figure 1 of Danioko et al. (2022).

    Both curves come from the study's own samples; `plot_validation` uses fresh ones.

    Parameters
    ----------
    source, ax
        As for `plot_rate_by_lag`.
    n, test
        The defaults are the longest length and the first test that the set corrects.
    coefficients
        A set, or its version in the store. The default is the latest; a dataset needs a set.
    """
    correction = find_correction(results_of(source), coefficients)
    results, s, lengths = correction.results, correction.scenario, correction.lengths()
    n = choose("corrected n", n, lengths, -1)
    name = choose("corrected test", test, correction.tests, 0)
    t, row = results.tests.index(name), results.n.index(n)
    ax, lines = drawing.axes(ax), []
    for label, size, colour, marker in (
        ("Uncorrected", results.rate[s, t, row], drawing.VERMILION, "o"),
        ("Corrected", correction.size_after(t, row), drawing.BLUE, "s"),
    ):
        band = drawing.wilson(size, results.trials[s, row])
        lines += drawing.curve(ax, results.m, size, band, color=colour, marker=marker, label=label)
    fitted = {"color": drawing.INK, "linestyle": "--", "linewidth": 1, "label": "Equation 10"}
    lines += drawing.curve(ax, results.m, correction.fitted_rate(row), (), **fitted)
    # Calibrated to an alternative, a rate is no longer a power.
    label = drawing.rate_label(Role.SIZE if results.role(s) is Role.SIZE else Role.UNKNOWN, ALPHA)
    return _finish(ax, f"{results.title(t)}, n = {n:,}", label, lines)


def plot_residuals(
    source: Source, ax: "Axes | None" = None, *, corrected: bool = True, coefficients: Chosen = None
) -> "Axes":
    """A heat map of equation 10's residuals over (n, m).

    Parameters
    ----------
    source, ax, coefficients
        As for `plot_correction`.
    corrected
        Draw the size after correction minus 5%; otherwise, the uncorrected size minus its fit.
    """
    correction = find_correction(results_of(source), coefficients)
    results, s = correction.results, correction.scenario
    if not correction.fitted.rate_fits():
        raise NothingToShow("Residual maps are for equation 10. Use plot_correction for this set.")
    t, rows = results.tests.index(correction.tests[0]), range(len(results.n))
    if corrected:
        errors = np.array([correction.size_after(t, row) for row in rows]) - ALPHA
        title, label = "After correction", "True size \N{MINUS SIGN} 5% (points)"
    else:
        errors = results.rate[s, t] - np.array([correction.fitted_rate(row) for row in rows])
        title, label = "Fit to the uncorrected size", "True size \N{MINUS SIGN} fit (points)"
    if not np.isfinite(errors).any():
        raise NothingToShow("These results lack the levels around the corrected ones.")
    ax, limit = drawing.axes(ax), np.nanmax(np.abs(errors))
    drawing.grid_map(ax, results, errors, label, cmap="RdBu_r", vmin=-limit, vmax=limit)
    return drawing.finish(ax, title, "Largest lag m", "Series length n")


def plot_validation(
    store: Source, ax: "Axes | None" = None, *, n: int | None = None, coefficients: Chosen = None
) -> "Axes":
    """Size against the lag on fresh samples: uncorrected, corrected, and by the paper's rule.

    It needs a store in which `portcal validate` has validated equation 10.

    Parameters
    ----------
    store, ax, coefficients
        As for `plot_correction`.
    n
        A length of the validation. The default is its longest.
    """
    results = results_of(store)
    results.store()
    fresh = fresh_sizes(results, find_set(results, coefficients))
    if not fresh:
        raise NothingToShow(f"Equation 10 has not been validated here. Run {command('validate')}.")
    n = choose("validated n", n, list(fresh), -1)
    return draw_validation(fresh[n], ax, n=n)


def draw_validation(sizes: FreshSizes, ax: "Axes | None", *, n: int) -> "Axes":
    ax, lines = drawing.axes(ax), []
    for label, size, colour, dashes in (
        ("Uncorrected", sizes.uncorrected, drawing.VERMILION, "-"),
        ("Corrected", sizes.corrected, drawing.BLUE, "-"),
        ("The paper's rule", sizes.paper, drawing.GREY, "--"),
    ):
        band = drawing.wilson(size, sizes.trials)
        lines += drawing.curve(
            ax, sizes.lags, size, band, color=colour, linestyle=dashes, label=label
        )
    return _finish(ax, f"Fresh samples, n = {n:,}", drawing.rate_label(Role.SIZE, ALPHA), lines)


def _finish(ax: "Axes", title: str, label: str, lines: list) -> "Axes":
    drawing.reference(ax, ALPHA)
    drawing.in_percent(ax.yaxis)
    drawing.whole_ticks(ax, [1])
    return drawing.finish(ax, title, "Largest lag m", label, lines)
