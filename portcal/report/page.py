"""Write the page, and save its figures and tables."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

import portcal
from portcal.diagnostics.wording import counted
from portcal.errors import InputError, suggest
from portcal.report import drawing, rate_sections, store_sections
from portcal.report.findings import size_remark
from portcal.report.layout import STYLE, Gallery, Listing, Section, file_stems
from portcal.report.results import NothingToShow, Results, results_of
from portcal.report.size import TOLERANCE, SizeSummary, Verdict, check_tolerance, summarise_size
from portcal.report.table import Table
from portcal.report.wording import joined, level, percent
from portcal.storage.manifests import read_manifest
from portcal.storage.objects import StoreSource
from portcal.tasks.plan import make_plan

FIGURE_FORMATS = ("png", "svg", "pdf")
TABLE_FORMATS = {
    "csv": ("csv", Table.to_csv),
    "markdown": ("md", Table.to_markdown),
    "latex": ("tex", Table.to_latex),
}
_NOTABLE_FAILURES = 0.001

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
    """Write one HTML page that needs no network, for a study that may be unfinished.

    Parameters
    ----------
    store
        A store's path or URL. It is only read.
    output
        The page's file.
    alpha, tolerance
        As for `size_table`.
    figures, tables
        Folders in which to save the page's figures and tables too. They are created.
    figure_format
        One or more of "png", "svg" and "pdf".
    table_format
        One or more of "csv", "markdown" and "latex".

    Returns
    -------
    list of pathlib.Path
        The files written, starting with the page.
    """
    drawing.require("matplotlib", "jinja2")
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
            for suffix, export in map(TABLE_FORMATS.__getitem__, table_formats):
                files[table_folder / f"{stem}.{suffix}"] = export(listing.table).encode()
    for path, content in files.items():
        with _writing(path):
            path.write_bytes(content)
    return list(files)


def _sections(results: Results, summaries: list[SizeSummary], tolerance: float) -> list[Section]:
    sections = [
        *([rate_sections.size_section(results, summaries, tolerance)] if summaries else []),
        rate_sections.power_section(results),
        rate_sections.other_section(results),
        store_sections.correction_section(results),
        store_sections.papers_section(results),
        store_sections.provenance_section(results),
    ]
    return [section for section in sections if section.blocks]


def _render(results: Results, summaries: list[SizeSummary], sections: list[Section]) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("portcal.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["gallery"] = lambda block: isinstance(block, Gallery)
    return environment.get_template("page.html").render(
        # The last part alone: a page is passed around, and a path can say more than was meant.
        name=str(results.store()).replace("\\", "/").rstrip("/").rpartition("/")[2],
        outline=_outline(results),
        cautions=list(_cautions(results)),
        findings=[section.finding for section in sections if section.finding],
        scores=[_score(summary) for summary in summaries],
        level=level(results.alpha),
        sections=sections,
        version=portcal.__version__,
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    )


def _outline(results: Results) -> list[str]:
    def between(low: Any, high: Any) -> str:
        return f"{low:,}" if low == high else f"{low:,} to {high:,}"

    drawn = results.replicates[results.replicates > 0].astype(int)
    return [
        counted(len(results.tests), "test"),
        counted(len(results.names), "scenario"),
        f"n = {between(results.n[0], results.n[-1])}",
        f"m = {between(results.m[0], results.m[-1])}",
        *(
            [f"{between(drawn.min(), drawn.max())} series for each scenario and n"]
            if len(drawn)
            else []
        ),
        f"level {level(results.alpha)}",
    ]


def _cautions(results: Results) -> Iterator[str]:
    objects, has_rates = results.store(), np.isfinite(results.rate)
    plan = make_plan(objects, read_manifest(objects))
    wanted, counted_so_far = sum(part.wanted for part in plan.units), int(results.replicates.sum())
    if plan.has_work or counted_so_far < wanted:
        yield (
            f"The study is unfinished. This page rests on {counted_so_far:,} of its {wanted:,} "
            f"series, and {has_rates.any(axis=(1, 3)).sum():,} of {len(plan.units):,} pairs of "
            "scenario and n have rates. The command portcal resume finishes it."
        )
    if not has_rates.any():
        yield "No cell has a rate, so there are no findings."
    elif absent := [
        results.title(t) for t in np.flatnonzero(~has_rates.any(axis=(0, 2, 3))).tolist()
    ]:
        yield f"No rates for {joined(absent)}: the reference law is undefined at these lags."
    failed = results.failures / np.maximum(results.replicates, 1)
    if failed.max() > _NOTABLE_FAILURES:
        s, row = np.unravel_index(failed.argmax(), failed.shape)
        yield (
            f"Some series could not be tested: up to {percent(failed.max())}, in {results.names[s]} "
            f"at n = {results.n[row]}. Rates leave them out; Provenance lists them."
        )


def _score(summary: SizeSummary) -> dict[str, Any]:
    order = (Verdict.HOLDS, Verdict.UNDECIDED, Verdict.LOW, Verdict.HIGH)
    shares = {v.name.lower(): summary.count(v) / summary.cells for v in order if summary.count(v)}
    return {"title": summary.title, "shares": shares, "remark": size_remark(summary)}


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
            "The figures and tables options save other formats."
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
