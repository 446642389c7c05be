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
    """Draw a test's size at 5% against the lag, before and after a coefficient set corrects it.

    This is Figure 1 of Danioko et al. [1]_. Both curves come from the study's own samples, to
    which the set was usually fitted.

    Parameters
    ----------
    source : str, path or xarray.Dataset
        A store, or its totals as `portcal.run` returns them, whole or a selection.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new pyplot figure.
    n : int, optional
        The length. The default is the longest that the set covers.
    test : str, optional
        The test's name. The default is the first that the set corrects.
    coefficients : int or coefficient set, optional
        A set's version in the store, or a loaded set. The default is the store's latest.
        If `source` is a dataset, a loaded set is required.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    plot_validation : The same on fresh samples.
    plot_residuals : What error is left, at every length.
    portcal.fit : Make the set.

    References
    ----------
    .. [1] Danioko, S., Zheng, J., Anderson, K., Barrett, A. and Rakovski, C. S. (2022). A novel
       correction for the adjusted Box-Pierce test. Frontiers in Applied Mathematics and
       Statistics 8, 873746. doi:10.3389/fams.2022.873746

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(n=[40, 45, 50], tests="adjusted_box_pierce", replicates=10_000)
    >>> totals = portcal.run(study, "correction.zarr")
    >>> ax = portcal.report.plot_correction("correction.zarr", n=45)
    >>> ax.get_title("left")
    'Adjusted Box-Pierce, n = 45'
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
    """Draw a heat map of the error that a correction leaves, over lengths and lags.

    These are the residuals of the regression in equation 10 of Danioko et al. [1]_, and not those
    of a time-series model.

    Parameters
    ----------
    source : str, path or xarray.Dataset
        A store, or its totals as `portcal.run` returns them, whole or a selection.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new pyplot figure.
    corrected : bool, default True
        Draw the size after correction less 5%. If false, draw the uncorrected size less its
        fitted value.
    coefficients : int or coefficient set, optional
        A set's version in the store, or a loaded set. The default is the store's latest.
        If `source` is a dataset, a loaded set is required.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    portcal.InputError
        If there is no set, or it is a calibration and not a correction.

    See Also
    --------
    plot_correction : The size before and after, at one length.
    coefficient_tables : The regression's coefficients.

    References
    ----------
    .. [1] Danioko, S., Zheng, J., Anderson, K., Barrett, A. and Rakovski, C. S. (2022). A novel
       correction for the adjusted Box-Pierce test. Frontiers in Applied Mathematics and
       Statistics 8, 873746. doi:10.3389/fams.2022.873746

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(n=[40, 45, 50], tests="adjusted_box_pierce", replicates=10_000)
    >>> totals = portcal.run(study, "correction.zarr")
    >>> ax = portcal.report.plot_residuals("correction.zarr")
    >>> ax.get_title("left")
    'After correction'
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
    """Draw the size that a correction gives on fresh samples, against the lag.

    The three curves are of the adjusted Box-Pierce test at 5%: uncorrected, corrected by the set,
    and corrected by the coefficients and rule that Danioko et al. [1]_ printed.

    Parameters
    ----------
    store : str or path
        The study's folder, or its `s3://`, `gs://` or `az://` URL.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new pyplot figure.
    n : int, optional
        One of the validation's lengths. The default is the longest.
    coefficients : int or coefficient set, optional
        A set's version in the store, or a loaded set. The default is the store's latest.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    portcal.InputError
        If the set is not a correction, or has not been validated.

    See Also
    --------
    portcal.validate : Draw the fresh samples.
    plot_correction : The size on the study's own samples.

    References
    ----------
    .. [1] Danioko, S., Zheng, J., Anderson, K., Barrett, A. and Rakovski, C. S. (2022). A novel
       correction for the adjusted Box-Pierce test. Frontiers in Applied Mathematics and
       Statistics 8, 873746. doi:10.3389/fams.2022.873746

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(n=[40, 45, 50], tests="adjusted_box_pierce", replicates=10_000)
    >>> totals = portcal.run(study, "correction.zarr")
    >>> tables = portcal.validate("correction.zarr", n=[43])
    >>> ax = portcal.report.plot_validation("correction.zarr")
    >>> ax.get_title("left")
    'Fresh samples, n = 43'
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
