"""`portcal report`."""

from pathlib import Path
from typing import Annotated

import typer

from portcal.cli.options import Store
from portcal.errors import InputError


def report(
    store: Store,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The HTML page to write.")
    ] = Path("report.html"),
    alpha: Annotated[
        float | None,
        typer.Option(
            metavar="LEVEL",
            help="A stored level. Default: 0.05 if the study lists it, or else its smallest.",
        ),
    ] = None,
    tolerance: Annotated[
        float,
        typer.Option(
            metavar="SHARE",
            help="The size error that is accepted, as a share of the level: 0.1 accepts 4.5% "
            "to 5.5% at a level of 5%.",
        ),
    ] = 0.1,
    figures: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also save each figure in this folder.")
    ] = None,
    figure_format: Annotated[
        str | None,
        typer.Option(
            metavar="png,svg,pdf", help="One or more formats for --figures. Default: png."
        ),
    ] = None,
    tables: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Also save each table in this folder, with every row and lag."
        ),
    ] = None,
    table_format: Annotated[
        str | None,
        typer.Option(
            metavar="csv,markdown,latex", help="One or more formats for --tables. Default: csv."
        ),
    ] = None,
) -> None:
    """Write a study's report as one HTML page.

    The page holds the findings, figures and tables, and works offline. The study need not be
    finished.
    """
    for kind, folder, formats in (
        ("figure", figures, figure_format),
        ("table", tables, table_format),
    ):
        if formats and folder is None:
            raise InputError(f"--{kind}-format has no effect alone. Add --{kind}s FOLDER.")
    from portcal.report import write_report

    page, *files = write_report(
        store,
        output,
        alpha=alpha,
        tolerance=tolerance,
        figures=figures,
        figure_format=figure_format or "png",
        tables=tables,
        table_format=table_format or "csv",
    )
    print(f"Wrote {page}.")
    for folder in dict.fromkeys(file.parent for file in files):
        print(f"Wrote {sum(file.parent == folder for file in files)} files in {folder}.")
