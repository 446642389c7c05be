"""Get a Dask client: the user's own, or one for a scheduler, a cluster file or this machine."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from portcal.cluster.client.remote import Tls, checked_address, read_address, remote_client
from portcal.cluster.progress import Progress
from portcal.cluster.timeouts import checked_wait, default_wait
from portcal.errors import InputError
from portcal.options import option

if TYPE_CHECKING:
    from distributed import Client

    from portcal.cluster.client.managers.file import ClusterFile

FilePath = str | os.PathLike[str]

_MOST_LOCAL_WORKERS = 1024
_PLACES = ("client", "workers", "scheduler", "scheduler_file", "cluster")
_FILES = ("cluster", "scheduler_file", "tls_ca_file", "tls_cert", "tls_key")
_DASK_LOGGERS = ("distributed", "distributed.client", "tornado.application", "tornado.general")


@dataclass(frozen=True)
class Compute:
    """Where to run, as the arguments of `portcal.run` say it. By default, on all cores here."""

    client: "Client | None" = None
    workers: int | None = None
    cluster: FilePath | None = None
    scheduler: str | None = None
    scheduler_file: FilePath | None = None
    tls_ca_file: FilePath | None = None
    tls_cert: FilePath | None = None
    tls_key: FilePath | None = None
    wait: float | None = None

    def __post_init__(self) -> None:
        chosen = [option(name) for name in _PLACES if getattr(self, name) is not None]
        if len(chosen) > 1:
            raise InputError(f"{' and '.join(chosen)} each say where to run. Give only one.")
        for name in _FILES:
            if not isinstance(value := getattr(self, name), str | os.PathLike | None):
                hint = " For a cluster object, pass client=Client(cluster)." * (name == "cluster")
                raise InputError(
                    f"{option(name)} takes a path, not a {type(value).__name__}.{hint}"
                )
        if self.workers is not None and self.workers not in range(1, _MOST_LOCAL_WORKERS + 1):
            raise InputError(
                f"{option('workers')} must be from 1 to {_MOST_LOCAL_WORKERS}, "
                f"not {self.workers!r}."
            )
        if self.tls and self.scheduler is None and self.scheduler_file is None:
            raise InputError(
                f"The TLS options need {option('scheduler')} or {option('scheduler_file')}."
            )
        if self.scheduler is not None:
            checked_address(self.scheduler, self.tls)
        if self.wait is not None:
            checked_wait(self.wait, option("wait"))
        if self.client is not None:
            _check_client(self.client)
        _ = self.cluster_file  # a faulty one is refused even if there is nothing to compute

    @cached_property
    def cluster_file(self) -> "ClusterFile | None":
        if self.cluster is None:
            return None
        from portcal.cluster.client.managers.file import ClusterFile

        return ClusterFile.read(Path(self.cluster))

    @property
    def tls(self) -> Tls:
        files = self.tls_ca_file, self.tls_cert, self.tls_key
        return Tls(*(None if file is None else Path(file) for file in files))

    @property
    def cores(self) -> int:
        """Those of the local cluster, or the least that a cluster file's workers have."""
        from dask.system import CPU_COUNT

        file = self.cluster_file
        return int(self.workers or (file and file.most_workers) or CPU_COUNT)

    def wait_for(self, manager: object) -> float:
        """Seconds without any worker, under a manager of this class, before a run gives up."""
        file = self.cluster_file
        return self.wait or (file and file.wait) or default_wait(manager)


def _check_client(client: object) -> None:
    from distributed import Client

    if not isinstance(client, Client):
        raise InputError(
            f"client must be a distributed.Client, not a {type(client).__name__}. "
            "Pass Client(address) or Client(cluster)."
        )
    if client.asynchronous or client.status != "running":
        raise InputError("client must be open and not asynchronous. Make a new Client.")


@contextmanager
def connect(compute: Compute, progress: Progress | None = None) -> Iterator["Client"]:
    """What this starts, it closes."""
    if compute.client is not None:
        yield compute.client
    elif file := compute.cluster_file:
        from portcal.cluster.client.managers.lifecycle import managed_client

        wants_logs = "silence_logs" in file.options
        managed = managed_client(file, compute.wait_for(file.manager), progress or Progress())
        with _quiet(() if wants_logs else (*_DASK_LOGGERS, "asyncio")), managed as client:
            yield client
    elif compute.scheduler or compute.scheduler_file is not None:
        address = compute.scheduler or read_address(Path(compute.scheduler_file or ""))
        with _quiet(_DASK_LOGGERS), remote_client(address, compute.tls) as client:
            yield client
    else:
        from portcal.cluster.client.local import local_client

        with local_client(compute.cores) as client:
            yield client


async def dashboard(client: "Client") -> str:
    """The link, and what it takes to open it. On the client's loop, this asks no scheduler."""
    from distributed import Scheduler

    link, scheduler = client.dashboard_link, getattr(client.cluster, "scheduler", None)
    if not isinstance(scheduler, Scheduler):
        return link
    # Dask's link names the scheduler's host, even if the dashboard listens on loopback alone.
    server: Any = scheduler.http_server
    if server.address == "127.0.0.1" and link.startswith("http://"):
        link = f"http://127.0.0.1:{server.port}/status"
    return link if find_spec("bokeh") else f"{link} (needs the `dashboard` extra)"


@contextmanager
def _quiet(names: tuple[str, ...]) -> Iterator[None]:
    """Dask logs a traceback for each broken connection, where the driver says one sentence."""
    import distributed  # noqa: F401  (sets its loggers' levels when first imported)

    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
