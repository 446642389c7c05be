"""What a task checks about the process that it finds itself in."""

import socket
import sys
import time
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

import portcal
from portcal.errors import PortcalError
from portcal.storage.objects import Objects
from portcal.storage.runs import has_run
from portcal.study.manifest import FINGERPRINT_SEED, FINGERPRINT_SHAPE, fingerprint

_PAUSES = (0, 0.2, 0.8, 2)  # seconds before each further look for the run's record


class Abandoned(Exception):
    """Nobody waits for the running task any more."""


@dataclass(frozen=True)
class Run:
    """The driver's view, which every task checks, so that late joiners are checked too."""

    objects: Objects
    id: str
    version: str = portcal.__version__


@lru_cache(maxsize=16)
def check_worker(run: Run) -> None:
    worker = f"A worker on {socket.gethostname()}"
    if run.version != portcal.__version__:
        raise PortcalError(
            f"{worker} has portcal {portcal.__version__} and the driver {run.version}. "
            "Install the same version on both."
        )
    try:
        sees_store = _finds_record(run)
    except PortcalError as error:
        raise PortcalError(f"{worker} cannot use the store. {error}") from None
    if not sees_store:
        raise PortcalError(
            f"{worker} does not see the store at {run.objects}. Use a path on a file system that "
            "all workers share, or an object store."
        )


def _finds_record(run: Run) -> bool:
    """A network file system may show a new file late; listing its folder refreshes the view."""
    for pause in _PAUSES:
        if has_run(run.objects, run.id):
            return True
        time.sleep(pause)
        next(run.objects.list("runs"), None)
    return has_run(run.objects, run.id)


@lru_cache(maxsize=16)
def check_stream(noise: str, expected: str, *, by_numpy: bool) -> None:
    """Refuse to add blocks from a stream other than the store's. Users' code draws by NumPy."""
    from portcal.kernels.noise.series import draw
    from portcal.stats.processes import Process

    size, n = FINGERPRINT_SHAPE
    rng = np.random.Generator(np.random.SFC64(FINGERPRINT_SEED))
    draws = (Process.draw if by_numpy else draw)(Process(noise=noise), rng, n, size)
    if fingerprint(draws) != expected:
        raise PortcalError(
            f"A worker (NumPy {np.__version__}) draws other {noise} noise than this store was "
            "started with. Install the NumPy and Numba named in the store's `versions` attribute."
        )


def stop_if_abandoned() -> None:
    """Dask cannot stop a running thread, so long tasks ask between batches."""
    distributed = sys.modules.get("distributed")
    try:
        worker = distributed.get_worker() if distributed else None
    except ValueError:
        worker = None
    if worker is not None:
        task = worker.state.tasks.get(worker.get_current_task())
        if worker.status.name in ("closing", "closed") or not task or task.state == "cancelled":
            raise Abandoned
