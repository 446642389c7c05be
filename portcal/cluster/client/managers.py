"""Cluster files: start and close one of Dask's own cluster managers."""

import pkgutil
import re
import signal
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import dask
from distributed import Client, SSHCluster
from distributed.core import Status
from distributed.deploy import Cluster

from portcal.cluster.client.adaptive import adapt
from portcal.cluster.client.local import LOOPBACK
from portcal.cluster.timeouts import checked_wait, descends_from
from portcal.errors import InputError, PortcalError, PortcalWarning, suggest
from portcal.study.toml import read_toml

_KEYS = ("class", "workers", "wait", "options")
_MOST_WORKERS = 100_000
_EXTRAS = {
    "dask_jobqueue": "slurm",
    "dask_kubernetes": "kubernetes",
    "dask_gateway": "gateway",
    "dask_cloudprovider": "gce",
}
_OURS = {"asynchronous", "loop"}


@dataclass(frozen=True)
class ClusterFile:
    """`workers` is a number, a (minimum, maximum) to adapt within, or None for SSH's hosts."""

    path: Path
    manager: Any
    workers: int | tuple[int, int] | None
    wait: float | None
    options: dict[str, Any] = field(repr=False)

    @classmethod
    def read(cls, path: Path) -> "ClusterFile":
        table = read_toml(path.expanduser())
        try:
            for key in table:
                if key not in _KEYS:
                    hint = suggest(key, _KEYS)
                    raise InputError(f"unknown key {key!r}. {hint} Options go under [options].")
            options = table.get("options", {})
            if not isinstance(options, dict) or _OURS & {*options}:
                raise InputError("options must be a table, without `asynchronous` or `loop`.")
            wait = checked_wait(table["wait"]) if "wait" in table else None
            manager = _manager(table.get("class"))
            workers = None if manager is SSHCluster else _size(table.get("workers"))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        return cls(path, manager, workers, wait, options)

    @property
    def most_workers(self) -> int | None:
        return self.workers[1] if isinstance(self.workers, tuple) else self.workers

    def arguments(self) -> dict[str, Any]:
        """The options, over defaults that keep on loopback whatever workers need not reach."""
        options = dict(self.options)
        if descends_from(self.manager, "distributed.LocalCluster"):
            defaults: dict[str, Any] = dict(LOOPBACK)
            if "interface" in options or "ip" in options:
                del defaults["host"]
            if options.get("security"):
                del defaults["protocol"]
            if isinstance(self.workers, int):
                return defaults | {"n_workers": self.workers} | options
            return defaults | {"n_workers": 0, "threads_per_worker": 1} | options
        if descends_from(self.manager, "dask_jobqueue.JobQueueCluster"):
            job = getattr(self.manager, "job_cls", None)
            section = options.get("config_name") or getattr(job, "config_name", None)
            configured = dask.config.get(f"jobqueue.{section}.scheduler-options", None) or {}
            dashboard = {"dashboard_address": LOOPBACK["dashboard_address"]}
            options["scheduler_options"] = dashboard | options.get("scheduler_options", configured)
            # Left to choose, dask-jobqueue starts several workers a job and then miscounts them.
            options.setdefault(
                "processes", dask.config.get(f"jobqueue.{section}.processes", 1) or 1
            )
        return options


def _manager(name: object) -> Any:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w*(\.[A-Za-z]\w*)+", name):
        raise InputError('name a cluster manager, as in class = "dask_jobqueue.SLURMCluster".')
    package = name.partition(".")[0]
    try:
        with _keeping_interrupts():
            manager = pkgutil.resolve_name(":".join(name.rsplit(".", 1)))
    except AttributeError as error:
        known = [each for each in dir(error.obj) if each.endswith("Cluster")]
        hint = suggest(error.name, known) if known else "Name a Dask cluster manager."
        raise InputError(f"there is no class {name}. {hint}") from None
    except Exception as error:
        fix = f"pip install '.[{_EXTRAS[package]}]'" if package in _EXTRAS else "install it"
        raise InputError(
            f"cannot import {name}: {_first_line(error)}. Check the name, or {fix}."
        ) from None
    # Two of Dask's managers stand outside its class tree.
    is_exception = manager is SSHCluster or descends_from(manager, "dask_gateway.GatewayCluster")
    if not is_exception and not (isinstance(manager, type) and issubclass(manager, Cluster)):
        raise InputError(
            f'{name} is not a Dask cluster manager. Name one, such as "dask_jobqueue.SLURMCluster".'
        )
    return manager


@contextmanager
def _keeping_interrupts() -> Iterator[None]:
    """Importing dask-jobqueue makes Ctrl-C a silent exit with status 0, which reads as success."""
    handler = signal.getsignal(signal.SIGINT)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is not handler:
            signal.signal(signal.SIGINT, handler)


def _size(workers: object) -> int | tuple[int, int]:
    def is_count(value: object, least: int) -> bool:
        return type(value) is int and least <= value <= _MOST_WORKERS

    if isinstance(workers, int) and is_count(workers, 1):
        return workers
    if isinstance(workers, dict) and {*workers} <= {"minimum", "maximum"}:
        least, most = workers.get("minimum", 0), workers.get("maximum", 0)
        if is_count(least, 0) and is_count(most, max(least, 1)):
            return least, most
    raise InputError(
        f"give a size from 1 to {_MOST_WORKERS:,} above [options]: workers = 10, or "
        "workers = { minimum = 0, maximum = 10 } to follow the work."
    )


@contextmanager
def managed_client(file: ClusterFile) -> Iterator[Client]:
    with ExitStack() as stack:
        try:
            cluster = file.manager(**file.arguments())
            stack.callback(_close, cluster)
            if isinstance(file.workers, tuple):
                adapt(cluster, *file.workers)
            elif file.workers:
                cluster.scale(file.workers)
            client = Client(cluster, set_as_default=False)
        except Exception as error:
            # A manager wraps the errors of the workers that it starts.
            cause = error.__cause__ if isinstance(error.__cause__, TypeError) else error
            if isinstance(cause, TypeError | ValueError):
                raise InputError(
                    f"{file.path}: {file.manager.__name__} refuses its options: "
                    f"{_first_line(cause)}. Mend them under [options]."
                ) from None
            raise PortcalError(
                f"Cannot start the cluster of {file.path}: {describe(error)}"
            ) from None
        try:
            yield client
        finally:
            with suppress(Exception):  # the scheduler may be gone
                client.close(timeout=2)


def _close(cluster: Any) -> None:
    try:
        cluster.close()
    except AssertionError:
        # Dask's last step, once all is closed, objects to a job that never started.
        cluster.status = Status.closed
    except Exception as error:
        warnings.warn(
            f"The cluster did not close cleanly ({describe(error)}). "
            "Check that none of its jobs or machines still runs.",
            PortcalWarning,
            stacklevel=1,
        )
    # dask-jobqueue leaves deleting its workers' TLS keys to the garbage collector.
    for name in ("_job_ca_file", "_job_cert", "_job_key"):
        if keys := getattr(cluster, name, None):
            keys.close()


def describe(error: BaseException) -> str:
    """One line. Of a failed command, such as sbatch, it keeps what that command said."""
    said = " ".join(str(error).rpartition("stderr:")[2].split())
    return f"{type(error).__name__}: {said[:400]}".rstrip(": .")


def _first_line(error: BaseException) -> str:
    """Later lines may repeat every option, and an option may be a secret."""
    return str(error).strip().partition("\n")[0].partition(". Very likely")[0].rstrip(".:")
