"""A cluster file names one of Dask's cluster managers, its size and its options."""

import pkgutil
import re
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from distributed import SSHCluster
from distributed.deploy import Cluster

from portcal.cluster.timeouts import checked_wait, descends_from
from portcal.errors import InputError, suggest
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
            f"cannot import {name}: {first_line(error)}. Check the name, or {fix}."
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


def first_line(error: BaseException) -> str:
    """Later lines may repeat every option, and an option may be a secret."""
    return str(error).strip().partition("\n")[0].partition(". Very likely")[0].rstrip(".:")
