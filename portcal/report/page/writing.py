"""Write the page, and save its figures and tables."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import portcal
from portcal.errors import InputError, require_extra, suggest
from portcal.options import option
from portcal.report.analysis.results import NothingToShow, Results, results_of
from portcal.report.analysis.size import TOLERANCE, SizeSummary, check_tolerance, summarise_size
from portcal.report.page import rate_sections, store_sections
from portcal.report.page.grid_section import grid_section
from portcal.report.page.layout import STYLE, Gallery, Listing, Section, file_stems
from portcal.report.page.overview import overview
from portcal.report.tables.table import Table
from portcal.storage.objects import StoreSource

FIGURE_FORMATS = ("png", "svg", "pdf")
TABLE_FORMATS = {
    "csv": ("csv", Table.to_csv),
    "markdown": ("md", Table.to_markdown),
    "latex": ("tex", Table.to_latex),
}

PathLike = str | os.PathLike[str]


def write_report(
    store: StoreSource,
    output: PathLike,
    *,
    alpha: float | None = None,
    tolerance: float = TOLERANCE,
    figures: PathLike | None = None,
    figure_format: str | Sequence[str] = "png",
    tables: PathLike | None = None,
    table_format: str | Sequence[str] = "csv",
) -> list[Path]:
    """Write a study's findings, figures and tables as one HTML page.

    The page needs no network to read. The store is only read, and its study need not be finished.
    This needs the `report` extra. :doc:`/report` describes the page.

    Parameters
    ----------
    store : str or path
        The study's folder, or its `s3://`, `gs://` or `az://` URL.
    output : str or path
        The HTML file to write, in a folder that exists. A file of that name is replaced.
    alpha : float, optional
        One of the stored levels. The default is 0.05 if the study lists it, or else its smallest.
    tolerance : float, default 0.1
        The error in size that still counts as holding, as a share of the level. At a level of 5%,
        0.1 accepts sizes from 4.5% to 5.5%.
    figures : str or path, optional
        A folder in which to save each figure too. It is created if need be.
    figure_format : str or sequence of str, default "png"
        One or more of "png", "svg" and "pdf".
    tables : str or path, optional
        A folder in which to save each table too, with every row and every lag. It is created if
        need be.
    table_format : str or sequence of str, default "csv"
        One or more of "csv", "markdown" and "latex".

    Returns
    -------
    list of pathlib.Path
        The files written, starting with the page.

    Raises
    ------
    portcal.InputError
        If a file cannot be written, or would lie inside the store.

    See Also
    --------
    size_table, power_table : Two of its tables on their own.
    plot_rate_by_lag : One of its figures, on axes of your own.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(n=30, lags=5, tests="ljung_box", replicates=2000)
    >>> totals = portcal.run(study, "size.zarr")
    >>> files = portcal.report.write_report("size.zarr", "report.html", tables="tables")
    >>> [file.name for file in files[:3]]
    ['report.html', 'size.csv', 'size-where.csv']
    """
    require_extra("report", "matplotlib", "jinja2")
    import matplotlib.style

    check_tolerance(tolerance)
    figure_formats = _formats("figure", figure_format, FIGURE_FORMATS)
    table_formats = _formats("table", table_format, list(TABLE_FORMATS))
    results, page = results_of(store, alpha), Path(output).expanduser()
    _check_page(page, results)
    figure_folder, table_folder = (_folder(name, results) for name in (figures, tables))

    with matplotlib.style.context(["default", STYLE]):
        summaries: list[SizeSummary] = []
        with suppress(NothingToShow):
            summaries = summarise_size(results, tolerance)
        sections = _sections(results, summaries, tolerance)
        files = {page: _render(results, summaries, sections).encode(errors="replace")}
        blocks = [block for section in sections for block in section.blocks]
        if figure_folder:
            panels = [p for block in blocks if isinstance(block, Gallery) for p in block.panels]
            for stem, each in zip(file_stems(p.name for p in panels), panels, strict=True):
                files |= {figure_folder / f"{stem}.{f}": each.file(f) for f in figure_formats}
    if table_folder:
        listings = [block for block in blocks if isinstance(block, Listing)]
        for stem, listing in zip(file_stems(t.name for t in listings), listings, strict=True):
            table = listing.in_full() if listing.in_full else listing.table
            for suffix, export in map(TABLE_FORMATS.__getitem__, table_formats):
                files[table_folder / f"{stem}.{suffix}"] = export(table).encode()
    for path, content in files.items():
        with _writing(path):
            path.write_bytes(content)
    return list(files)


def _sections(results: Results, summaries: list[SizeSummary], tolerance: float) -> list[Section]:
    sections = [
        *([rate_sections.size_section(results, summaries, tolerance)] if summaries else []),
        rate_sections.power_section(results),
        rate_sections.other_section(results),
        grid_section(results),
        store_sections.correction_section(results),
        store_sections.papers_section(results),
        store_sections.provenance_section(results),
    ]
    return [section for section in sections if section.blocks]


def _render(results: Results, summaries: list[SizeSummary], sections: list[Section]) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("portcal.report.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["gallery"] = lambda block: isinstance(block, Gallery)
    return environment.get_template("page.html").render(
        **overview(results, summaries),
        findings=[section.finding for section in sections if section.finding],
        sections=sections,
        version=portcal.__version__,
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    )


def _formats(what: str, asked: str | Sequence[str], known: Sequence[str]) -> list[str]:
    names = [n.strip().lower() for n in (asked.split(",") if isinstance(asked, str) else asked)]
    for name in names:
        if name not in known:
            raise InputError(f"Unknown {what} format {name!r}. {suggest(name, known)}")
    return list(dict.fromkeys(names))


def _check_page(page: Path, results: Results) -> None:
    with _writing(page):
        _refuse_inside_store(page, results)
        if page.is_dir():
            raise InputError(f"{page} is a folder. Name a file, such as report.html.")
        if not page.parent.is_dir():
            raise InputError(f"Cannot write {page}: its folder does not exist. Create it first.")
    if page.suffix.lower().lstrip(".") in (*FIGURE_FORMATS, "csv", "md", "tex", "toml", "json"):
        raise InputError(
            f"The report is an HTML page, so name it {page.stem}.html. "
            f"Other formats are saved by {option('figures', 'FOLDER')} "
            f"and {option('tables', 'FOLDER')}."
        )


def _folder(name: PathLike | None, results: Results) -> Path | None:
    if name is None:
        return None
    folder = Path(name).expanduser()
    with _writing(folder):
        _refuse_inside_store(folder, results)
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def _refuse_inside_store(path: Path, results: Results) -> None:
    if path.resolve().is_relative_to(Path(str(results.store())).resolve()):
        raise InputError(f"{path} lies inside the store. Write the report somewhere else.")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Name another place.") from None
