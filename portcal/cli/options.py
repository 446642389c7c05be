"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from portcal.cli import interrupts

if TYPE_CHECKING:
    from portcal.cluster.client.connect import Compute

_SECONDS_TO_CLOSE = 120.0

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
SchedulerFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Use the scheduler that wrote this file.")
]
Cluster = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Start and close the cluster of a TOML file.")
]
TlsCaFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The authority that certifies the scheduler.")
]
TlsCert = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Your certificate, for a scheduler with TLS.")
]
TlsKey = Annotated[Path | None, typer.Option(metavar="FILE", help="That certificate's key.")]
Wait = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        help="Give up after this long without workers. Default: 60; with --cluster, 15 minutes, "
        "or 6 hours for a batch queue.",
    ),
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show the tasks, time and store size; write nothing.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]


def where_to_run(
    workers: int | None,
    scheduler: str | None,
    scheduler_file: Path | None,
    cluster: Path | None,
    tls: tuple[Path | None, Path | None, Path | None],
    wait: float | None,
) -> "Compute":
    from portcal.cluster.client.connect import Compute
    from portcal.cluster.client.remote import Tls

    file = None
    if cluster is not None:
        from portcal.cluster.client.managers import ClusterFile

        file = ClusterFile.read(cluster)
        interrupts.allow(_SECONDS_TO_CLOSE)
    return Compute(None, workers, scheduler, scheduler_file, file, Tls(*tls), wait)
