"""Arguments and options that several commands share."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from portcal.cli import interrupts

if TYPE_CHECKING:
    from portcal.cluster.client.connect import Compute

Store = Annotated[
    str, typer.Argument(metavar="STORE", help="The study's folder, or s3://, gs:// or az:// URL.")
]
Replicates = Annotated[
    str | None,
    typer.Option(
        metavar="N", help="Series for each scenario and length, such as 1e6. Default: the study's."
    ),
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show the tasks, time and store size; write nothing.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]


def _option(kind: type, metavar: str, text: str) -> Any:
    return Annotated[kind | None, typer.Option(metavar=metavar, help=text)]


_WHERE_TO_RUN = {
    "workers": _option(int, "N", "Cores to use on this machine. Default: all."),
    "scheduler": _option(str, "ADDRESS", "Run on the workers of this Dask scheduler."),
    "scheduler_file": _option(Path, "FILE", "Run on the Dask scheduler that wrote this file."),
    "cluster": _option(
        Path, "FILE", "Start the cluster that this TOML file describes, and delete it afterwards."
    ),
    "tls_ca_file": _option(
        Path, "FILE", "For a scheduler with TLS: the authority that certifies it, as PEM."
    ),
    "tls_cert": _option(Path, "FILE", "For a scheduler with TLS: your certificate, as PEM."),
    "tls_key": _option(Path, "FILE", "For a scheduler with TLS: your certificate's key, as PEM."),
    "wait": _option(
        float,
        "SECONDS",
        "Give up if the cluster takes this long to start, or has no workers for this long. "
        "Default: 60; with --cluster, 15 minutes, or 6 hours for a batch queue.",
    ),
}


def takes_where_to_run(command: Callable[..., None]) -> Callable[..., None]:
    """Spell out a command's `**where` as the options that say where to run."""
    signature = inspect.signature(command)
    *own, _ = signature.parameters.values()
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _WHERE_TO_RUN.items()
    ]
    command.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
    return command


def where_to_run(where: dict[str, Any]) -> "Compute":
    from portcal.cluster.client.connect import Compute
    from portcal.cluster.client.managers.ledger import delete_everything

    interrupts.before_exit(delete_everything)
    return Compute(**where)
