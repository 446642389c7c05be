"""What the figures share: their axes, colours, bands and legends."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from portcal.arrays import Floats
from portcal.errors import require_extra
from portcal.report.analysis.results import Results, spread
from portcal.report.figures.labels import short_labels
from portcal.report.wording import level
from portcal.stats.processes import Role

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, and two of Paul Tol's. Dashes and markers repeat the distinction.
BLUE, VERMILION, GREEN, ORANGE, PURPLE = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7"
SKY, INDIGO, WINE, INK, GREY = "#56B4E9", "#332288", "#882255", "#222222", "#777777"
_DASHED, _DASH_DOT, _DOTTED = (0, (5, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (1, 1))
_LOOKS = {
    "ljung_box": (VERMILION, "o", "-"),
    "box_pierce": (BLUE, "s", _DASHED),
    "adjusted_box_pierce": (GREEN, "D", _DASH_DOT),
    "monti": (INDIGO, "^", _DASHED),
    "mahdi_mcleod": (SKY, "v", "-"),
    "weighted_ljung_box": (ORANGE, "P", _DASH_DOT),
    "weighted_monti": (PURPLE, "X", _DOTTED),
    "li_mcleod": (WINE, "<", _DOTTED),
    "pena_rodriguez": (GREY, ">", _DASH_DOT),
}
_OWN_COLOURS = (INK, WINE, SKY, ORANGE, GREY)
_OWN_SHAPES = (("*", "-"), ("p", _DASHED), ("h", _DOTTED), ("d", _DASH_DOT))

PANEL = (4.3, 3.2)  # inches
Z = 1.96
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
_MOST_MARKERS, _MOST_POINTS, _TITLE_WIDTH = 25, 600, 44


def axes(ax: "Axes | None") -> "Axes":
    """The user's axes, or those of a new pyplot figure."""
    require_extra("report", "matplotlib")
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def look(results: Results, test: int) -> dict[str, Any]:
    """A test looks the same in every figure."""
    name = results.tests[test]
    if name in _LOOKS:
        colour, marker, dashes = _LOOKS[name]
    else:
        own = [other for other in results.study.test_names if other not in _LOOKS].index(name)
        colour = _OWN_COLOURS[own % len(_OWN_COLOURS)]
        marker, dashes = _OWN_SHAPES[own % len(_OWN_SHAPES)]
    dashes = dashes if len(results.tests) > 1 else "-"
    label = short_title(results, test, 28)
    return {"color": colour, "marker": marker, "linestyle": dashes, "label": label}


def wilson(rate: Floats, trials: ArrayLike) -> tuple[Floats, Floats]:
    """A 95% interval that keeps its width at a rate of 0 or 1."""
    weight = Z**2 / np.asarray(trials, float)
    half = np.sqrt(weight * rate * (1 - rate) + weight**2 / 4)
    return (rate + weight / 2 - half) / (1 + weight), (rate + weight / 2 + half) / (1 + weight)


def curve(
    ax: "Axes", x: ArrayLike, y: Floats, band: Sequence[Floats] = (), **style: Any
) -> list[Any]:
    """A line through the points that exist, in its band. Returns the line, if there is one."""
    x, at = np.asarray(x), spread(np.flatnonzero(np.isfinite(y)).tolist(), _MOST_POINTS)
    if not at:
        return []
    is_joined = len(at) > 1 and style.get("linestyle") != "none"
    if is_joined and len(at) > _MOST_MARKERS:
        style["marker"] = None
    if band and is_joined:
        ax.fill_between(x[at], band[0][at], band[1][at], color=style["color"], alpha=0.2, lw=0)
    elif band:
        ax.vlines(x[at], band[0][at], band[1][at], color=style["color"], alpha=0.5)
    style = {"linewidth": 1.6, "markersize": 4, **style}
    return ax.plot(x[at], y[at], **style)


def curves_by_test(
    ax: "Axes", results: Results, tests: list[int], x: ArrayLike, *values: Floats, **style: Any
) -> list[Any]:
    """`values` run over (test, x): the curves, then perhaps both ends of their bands."""
    lines = []
    for test in tests:
        y, *band = (each[test] for each in values)
        lines += curve(ax, x, y, band, **look(results, test) | style)
    return lines


def reference(ax: "Axes", value: float) -> None:
    ax.axhline(value, color=INK, linewidth=0.7, zorder=1.5)


def finish(ax: "Axes", title: str, xlabel: str, ylabel: str, lines: Sequence[Any] = ()) -> "Axes":
    if len(title) > _TITLE_WIDTH:  # clipped, it could hide what tells two names apart
        title = title.replace(", ", ",\n", 1)
    ax.set_title(title, loc="left", **AS_TEXT)
    ax.set_xlabel(xlabel, **AS_TEXT)
    ax.set_ylabel(ylabel, **AS_TEXT)
    if lines:
        ax.grid(color="0.92", linewidth=0.6)
        ax.set_axisbelow(True)
        legend(ax, lines, [line.get_label() for line in lines], fontsize="small")
    return ax


def legend(owner: Any, handles: Sequence[Any], labels: Sequence[str], **options: Any) -> None:
    """Labels are set afterwards: matplotlib would read dollar signs and a leading underscore."""
    box = owner.legend(handles, ["-"] * len(handles), frameon=False, handlelength=2.4, **options)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, **AS_TEXT)


def in_percent(axis: Any, *, signed: bool = False, unit: str = "%") -> None:
    def text(value: float, _: Any) -> str:
        number = float(f"{100 * value:.6g}") if abs(value) > 1e-15 else 0
        return f"{number:{'+' if signed and number else ''}g}{unit}".replace("-", "\N{MINUS SIGN}")

    axis.set_major_formatter(text)
    if axis.get_scale() == "linear" and hasattr(axis.get_major_locator(), "set_params"):
        axis.get_major_locator().set_params(nbins=6, steps=[1, 2, 5, 10])


def whole_ticks(ax: "Axes", values: Sequence[int], *, may_be_log: bool = False) -> None:
    """For lags or lengths along x."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    low, high = min(values), max(values)
    if may_be_log and high >= 10 * low:
        ax.set_xscale("log")
        steps = (1, 2, 5) if high < 50 * low else (1, 3) if high < 500 * low else (1,)
        ax.xaxis.set_major_locator(LogLocator(subs=steps))
        ax.xaxis.set_minor_locator(NullLocator())
    else:
        ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter("{x:,.0f}")


def rate_label(role: Role, alpha: float, adjusted: bool = False) -> str:
    what = "True size" if role is Role.SIZE else role.capitalize()
    return f"{f'Size-adjusted {role}' if adjusted else what} at {level(alpha)}"


def lag_label(results: Results, scenario: int) -> str:
    season = results.scenarios[scenario].season
    return f"Number m of lags, {season} apart" if season else "Largest lag m"


def scenario_title(results: Results, scenario: int) -> str:
    return short_labels(results.names, 26)[scenario]


def short_title(results: Results, test: int, most: int) -> str:
    return short_labels([*map(results.title, range(len(results.tests)))], most)[test]


def grid_map(
    ax: "Axes", results: Results, values: Floats, label: str, ticks: Any = None, **colours: Any
) -> None:
    """Values over (n, m), a row for each length, with a colour bar in percentage points."""
    rows, columns = (np.flatnonzero(np.isfinite(values).any(axis=axis)) for axis in (1, 0))
    image = ax.imshow(
        values[np.ix_(rows, columns)],
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        **colours,
    )
    ax.set_facecolor("0.85")
    for axis, labels in ((ax.yaxis, np.array(results.n)[rows]), (ax.xaxis, results.m[columns])):
        at = _round_positions(labels)
        axis.set_ticks(at, [f"{label:,}" for label in labels[at]])
    bar = ax.figure.colorbar(image, ax=ax, ticks=ticks, aspect=25, pad=0.03)
    bar.set_label(label)
    bar.outline.set_visible(False)
    in_percent(bar.ax.yaxis, signed=True, unit="")


def _round_positions(labels: np.ndarray) -> list[int]:
    """Those of round values, if enough of them lie well apart; otherwise evenly spaced ones."""
    for step in (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000):
        at = np.flatnonzero(labels % step == 0)
        if len(at) >= 3 and min(np.diff(at)) >= len(labels) / 8 and np.ptp(at) >= len(labels) / 2:
            return at.tolist()
    return spread(range(len(labels)), 7)
