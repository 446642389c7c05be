"""Rejection rates against a parameter that a grid varies."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from portcal.errors import InputError
from portcal.report.analysis.grids import Curve, curves
from portcal.report.analysis.results import NothingToShow, Results, Source, position, results_of
from portcal.report.figures import drawing
from portcal.report.figures.labels import short_labels
from portcal.report.figures.rates import draw_rates, with_bands
from portcal.stats.processes import Role
from portcal.study.grid import label
from portcal.wording import listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED_TICKS = 30


def plot_rate_by_parameter(
    source: Source,
    ax: "Axes | None" = None,
    *,
    parameter: str | None = None,
    grid: str | None = None,
    at: Mapping[str, Any] | None = None,
    n: int | None = None,
    m: int | None = None,
    tests: str | Sequence[str] | None = None,
    alpha: float | None = None,
    adjusted: bool = False,
) -> "Axes":
    """Draw each test's rejection rate against a parameter of a grid, as in a power curve.

    Parameters
    ----------
    source : str, path or xarray.Dataset
        A store, or its totals as `portcal.run` returns them, whole or a selection.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new pyplot figure.
    parameter : str, optional
        The key of the grid to put on the horizontal axis. The default is the numeric key that has
        the most values.
    grid : str, optional
        The name of the scenario that has the grid. The default is the first.
    at : dict, optional
        Values for the grid's other keys, such as `{"noise": "t"}`. The default for each is its
        first.
    n : int, optional
        The length. The default is the longest that has rates.
    m : int, optional
        The largest lag. The default is the stored one nearest the square root of the length.
    tests : str or sequence of str, optional
        The tests to draw. The default is all of them.
    alpha : float, optional
        One of the stored levels. The default is 0.05 if the study lists it, or else its smallest.
    adjusted : bool, default False
        Use the size-adjusted rate, which needs a study with `size_adjusted`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    portcal.InputError
        If no scenario has a grid.

    See Also
    --------
    plot_power : Power in scenarios that form no grid.
    portcal.Scenario : Its `grid` makes the scenarios.

    Examples
    --------
    >>> import portcal
    >>> curve = portcal.Scenario(name="ar1", grid={"ar": [0.0, 0.2, 0.4]})
    >>> study = portcal.Study(n=50, lags=5, replicates=2000, scenario=curve)
    >>> ax = portcal.report.plot_rate_by_parameter(portcal.run(study, "curve.zarr"))
    >>> ax.get_title("left"), ax.get_xlabel()
    ('ar1, n = 50, m = 5', 'ar')
    """
    results = results_of(source, alpha)
    curve = _find(results, grid, parameter, at or {})
    return plot_curve(results, ax, curve=curve, n=n, m=m, tests=tests, adjusted=adjusted)


def _find(results: Results, grid: str | None, key: str | None, at: Mapping[str, Any]) -> Curve:
    found = curves(results)
    if not found:
        raise NothingToShow("These results vary no parameter. Give a scenario a grid.")
    for what, wanted, of in (
        ("grid", grid, lambda curve: curve.grid),
        ("parameter", key and _as_coordinate(key), lambda curve: _as_coordinate(curve.key)),
    ):
        if wanted is not None:
            position(what, wanted, [*dict.fromkeys(map(of, found))])
            found = [curve for curve in found if of(curve) == wanted]
    for other, value in at.items():
        values = [
            {_as_coordinate(k): label(v) for k, v in curve.others.items()}.get(
                _as_coordinate(other)
            )
            for curve in found
        ]
        if not any(values):
            keys = listed([*found[0].others]) or "none"
            raise InputError(
                f"at: {other!r} is not among the grid's other keys, which are: {keys}."
            )
        position(other, label(value), [*dict.fromkeys(filter(None, values))])
        found = [curve for curve, v in zip(found, values, strict=True) if v == label(value)]
    return found[0]


def _as_coordinate(key: str) -> str:
    return key.replace(".", "_")


def plot_curve(
    results: Results,
    ax: "Axes | None",
    *,
    curve: Curve,
    n: int | None,
    m: int | None = None,
    tests: str | Sequence[str] | None,
    adjusted: bool,
) -> "Axes":
    cells = np.isfinite(results.rate[curve.scenarios]).sum(axis=(0, 1))
    if not cells.any():
        raise NothingToShow(f"The grid {curve.grid!r} has no rates yet.")
    row = int(np.flatnonzero(cells.any(axis=1))[-1]) if n is None else position("n", n, results.n)
    # One lag for the whole curve, although a fit may leave some scenarios without the first ones.
    distance = np.where(
        cells[row] == cells[row].max(), abs(results.m - results.n[row] ** 0.5), np.inf
    )
    lag = int(distance.argmin()) if m is None else position("m", m, results.m.tolist())
    name, numbers = curve.axis
    x = np.array(numbers or range(len(curve.values)))
    order = x.argsort(kind="stable")
    banded = [with_bands(results, curve.scenarios[i], adjusted)[:, :, row, lag] for i in order]
    ax, lines = draw_rates(ax, results, tests, x[order], np.stack(banded, axis=-1), bool(numbers))
    if not numbers and len(x) <= _MOST_NAMED_TICKS:
        labels = short_labels([*map(label, curve.values)], 18)
        slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if len("".join(labels)) > 30 else {}
        ax.set_xticks(x, labels, **slant, **drawing.AS_TEXT)
    elif all(isinstance(value, int) for value in curve.values):
        drawing.whole_ticks(ax, curve.values)
    else:
        ax.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
    roles = {results.role(s) for s in curve.scenarios}
    what = drawing.rate_label(
        roles.pop() if len(roles) == 1 else Role.UNKNOWN, results.alpha, adjusted
    )
    title = short_labels([curve.title], 44)[0]
    cell = f"n = {results.n[row]:,}, m = {results.m[lag]}"
    drawing.finish(ax, "", name, what, lines)
    ax.set_title(
        (", " if len(title) < 24 else ",\n").join([title, cell]), loc="left", **drawing.AS_TEXT
    )
    return ax
