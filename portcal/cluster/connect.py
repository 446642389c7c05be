"""Get a Dask client: the user's own, one for an existing scheduler, or a local cluster's."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from portcal.errors import InputError, PortcalError

if TYPE_CHECKING:
    from distributed import Client

_MOST_LOCAL_WORKERS = 1024


@dataclass(frozen=True)
class Compute:
    """Where to run. With nothing set, on all of this machine's cores."""

    client: "Client | None" = None
    workers: int | None = None
    scheduler: str | None = None
    wait: float = 60.0  # seconds without any worker before a run gives up

    def __post_init__(self) -> None:
        chosen = [name for name in ("client", "workers", "scheduler") if getattr(self, name)]
        if len(chosen) > 1:
            raise InputError(f"{' and '.join(chosen)} each say where to run. Give only one.")
        if self.workers is not None and not 1 <= self.workers <= _MOST_LOCAL_WORKERS:
            raise InputError(
                f"workers must be from 1 to {_MOST_LOCAL_WORKERS}, not {self.workers}."
            )

    @property
    def local_threads(self) -> int:
        from dask.system import CPU_COUNT

        return self.workers or CPU_COUNT


@contextmanager
def connect(compute: Compute) -> Iterator["Client"]:
    from distributed import Client

    if compute.client is not None:
        yield compute.client
    elif compute.scheduler is not None:
        try:
            client = Client(compute.scheduler, set_as_default=False, timeout=10)
        except (OSError, ValueError) as error:
            raise PortcalError(f"Cannot reach the scheduler {compute.scheduler}: {error}") from None
        with client:
            yield client
    else:
        with _local_client(compute.local_threads) as client:
            yield client


@contextmanager
def _local_client(threads: int) -> Iterator["Client"]:
    """Threads, since the kernels release the GIL: one compilation, and no `__main__` guard."""
    import dask
    from distributed import Client, LocalCluster

    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),
        LocalCluster(
            n_workers=1,
            threads_per_worker=threads,
            processes=False,
            memory_limit=0,
            # Together these keep every listener on loopback.
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address="127.0.0.1:0",
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
