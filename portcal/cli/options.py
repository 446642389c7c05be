"""Arguments and options that several commands share."""

from typing import Annotated

import typer

Store = Annotated[
    str, typer.Argument(metavar="STORE", help="A folder, or an s3://, gs:// or az:// URL.")
]
Replicates = Annotated[
    str | None, typer.Option(metavar="N", help="Samples for each scenario and n, such as 1e6.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Cores to use on this machine. Default: all.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show the tasks, time and store size; write nothing.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]
