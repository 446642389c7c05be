"""The parts of a page, and how they are rendered and saved."""

import base64
import io
import re
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from portcal.errors import PortcalWarning
from portcal.options import option
from portcal.report.analysis.results import NothingToShow, spread
from portcal.report.figures import drawing
from portcal.report.page.findings import Finding
from portcal.report.tables.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Matplotlib's own defaults lie under these, so that a user's settings cannot change a report.
STYLE: dict[str, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.edgecolor": "0.35",
    "xtick.color": "0.25",
    "ytick.color": "0.25",
    "pdf.fonttype": 42,
    "svg.hashsalt": "portcal",
}
_NO_DATES: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_MOST_ROWS, _MOST_OPEN_ROWS = 100, 14
_LEGEND_ROW = 0.19  # inches


@dataclass
class Panel:
    name: str
    figure: "Figure"

    @property
    def description(self) -> str:
        ax = self.figure.axes[0]
        return f"{ax.get_title('left')}: {ax.get_ylabel()} against {ax.get_xlabel()}"

    def data_url(self) -> str:
        """The browser sets the text, so it has the glyphs for any name."""
        from matplotlib import rc_context

        with rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            data = self._saved("svg", dpi=150)
        return f"data:image/svg+xml;base64,{base64.b64encode(data).decode()}"

    def file(self, suffix: str) -> bytes:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            data = self._saved(suffix, dpi=300)
        if any("Glyph" in str(warning.message) for warning in caught):
            message = "The figures' font lacks some characters of a name; saved files show boxes."
            warnings.warn(message, PortcalWarning, stacklevel=1)
        return data

    def _saved(self, suffix: str, dpi: int) -> bytes:
        file = io.BytesIO()
        self.figure.savefig(file, format=suffix, dpi=dpi, metadata=_NO_DATES.get(suffix))
        return file.getvalue()


def panel(
    name: str, plot: Callable[..., Any], source: Any, *, height: float | None = None, **options: Any
) -> Panel | None:
    """A figure of its own, with the legend below the axes; None if there is nothing to draw."""
    from matplotlib.figure import Figure

    width, height = drawing.PANEL[0], height or drawing.PANEL[1]
    figure = Figure((width, height), layout="constrained")
    ax = figure.add_subplot()
    try:
        plot(source, ax, **options)
    except NothingToShow:
        return None
    if box := ax.get_legend():
        labels = [text.get_text() for text in box.get_texts()]
        box.remove()
        fits = len(labels) <= 3 and sum(map(len, labels)) <= 42
        columns = 3 if fits or max(map(len, labels)) <= 14 else 2
        placing = {"loc": "outside lower center", "ncols": columns, "columnspacing": 1.1}
        drawing.legend(figure, box.legend_handles, labels, fontsize=8.5, **placing)
        figure.set_figheight(height + _LEGEND_ROW * ((len(labels) - 1) // columns))
    return Panel(name, figure)


@dataclass
class Gallery:
    title: str
    caption: str
    panels: list[Panel]


@dataclass
class Listing:
    name: str
    table: Table
    is_folded: bool
    in_full: Callable[[], Table] | None = None  # what is saved, if that is more than `table`

    @property
    def shown(self) -> Table:
        """A long table is thinned on the page, and whole when saved."""
        table = self.table
        if len(table.rows) <= _MOST_ROWS:
            return table
        note = (
            f"{_MOST_ROWS} evenly spaced rows of {len(table.rows):,} are shown. "
            f"{option('tables', 'FOLDER')} saves them all."
        )
        rows = spread(table.rows, _MOST_ROWS)
        return replace(table, rows=rows, notes=(note, *table.notes))


@dataclass
class Section:
    title: str
    introduction: str = ""
    finding: Finding | None = None
    blocks: list[Gallery | Listing] = field(default_factory=list)

    def add_gallery(self, title: str, caption: str, panels: Iterable[Panel | None]) -> None:
        if drawn := [each for each in panels if each]:
            self.blocks.append(Gallery(title, caption, drawn))

    def add_table(
        self,
        name: str,
        table: Table,
        *,
        folded: bool = False,
        in_full: Callable[[], Table] | None = None,
    ) -> None:
        self.blocks.append(
            Listing(name, table, folded or len(table.rows) > _MOST_OPEN_ROWS, in_full)
        )


def file_stems(names: Iterable[str]) -> list[str]:
    """Safe on any file system, and distinct, whatever users named their scenarios and tests."""
    stems: list[str] = []
    for name in names:
        stem = base = re.sub(r"[^a-z0-9_]+", "-", name.lower()).strip("-")[:80]
        copy = 1
        while stem in stems:
            copy += 1
            stem = f"{base}-{copy}"
        stems.append(stem)
    return stems
