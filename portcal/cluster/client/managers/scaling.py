"""Keep a managed cluster at its size, or let it follow its work."""

import asyncio
import math
import time
from concurrent.futures import Future
from typing import Any

import dask
from dask.utils import parse_timedelta
from distributed import Adaptive, SpecCluster
from distributed.core import Status

from portcal.cluster.client.managers.file import ClusterFile
from portcal.cluster.client.managers.ledger import one_line
from portcal.cluster.progress import Progress
from portcal.errors import PortcalError
from portcal.wording import counted

_SECONDS_AFTER_REFUSAL = 60.0


def adapt(cluster: Any, minimum: int, maximum: int) -> None:
    """A whole job at a time: the bounds are rounded up to jobs."""
    job_size = len((getattr(cluster, "new_spec", None) or {}).get("group", ()))
    if job_size < 2:
        cluster.adapt(minimum=minimum, maximum=maximum)
        return

    class ByJobs(Adaptive):
        """Asked for part of a job, Dask would submit and cancel it for ever."""

        async def safe_target(self) -> int:
            return math.ceil(await super().safe_target() / job_size) * job_size

    cluster.adapt(Adaptive=ByJobs, minimum=minimum, maximum=maximum, worker_key=_job_of)


def _job_of(worker: Any) -> str:
    return str(worker.name).rpartition("-")[0]


class JobReplacer:
    """Dask notices a lost or refused job, but starts no other. Call this often; it never blocks.

    Managers that are no `SpecCluster`, as for Kubernetes and Dask Gateway, have a server for this.
    """

    def __init__(self, cluster: Any, file: ClusterFile, progress: Progress) -> None:
        self.cluster, self.file, self.progress = cluster, file, progress
        # After Dask's own clean-up, which would cancel a replacement that has the same name.
        timeout = dask.config.get("distributed.deploy.lost-worker-timeout")
        self._grace = parse_timedelta(timeout) + 2
        self._last_seen: dict[object, float] = {}
        self._request: Future[None] | None = None
        self._retry_at: float | None = None
        self._has_started_one = self._has_told = False

    def __call__(self) -> None:
        if not isinstance(self.cluster, SpecCluster) or self.file.workers is None:
            return
        if self._request and not self._request.done():
            return
        if self._request and isinstance(error := self._request.exception(), PortcalError):
            raise error
        loop = self.cluster.loop.asyncio_loop  # type: ignore[union-attr]
        self._request = asyncio.run_coroutine_threadsafe(self._replace(), loop)

    async def _replace(self) -> None:
        if names := self._lost() | self._refused():
            await self.cluster.scale_down(names)
            if isinstance(self.file.workers, int):
                self.cluster.scale(self.file.workers)

    def _lost(self) -> set[object]:
        now = time.monotonic()
        seen = self._last_seen | dict.fromkeys(self.cluster.observed, now)
        seen = {name: seen[name] for name in self.cluster.plan & {*seen}}
        lost = {name for name in seen if now - seen[name] > self._grace}
        self._last_seen = {name: seen[name] for name in {*seen} - lost}
        if lost:
            self.progress.note(f"Replacing {counted(len(lost), 'lost worker')}.")
        return lost

    def _refused(self) -> set[object]:
        """Those that are due for another try. Raises if none has ever started."""
        jobs, now = self.cluster.workers, time.monotonic()
        self._has_started_one |= any(job.status == Status.running for job in jobs.values())
        failed = {name: job for name, job in jobs.items() if job.status == Status.failed}
        if not failed:
            return set()
        error = getattr(next(iter(failed.values())), "start_error", RuntimeError("it failed"))
        problem = f"{self.file.manager.__name__} cannot start a worker: {one_line(error)}."
        if not self._has_started_one:
            raise PortcalError(f"{problem} Check the options in {self.file.path}.")
        if not self._has_told:
            self._has_told = True
            self.progress.note(f"{problem} The run goes on, and tries again each minute.")
        self._retry_at = self._retry_at or now + _SECONDS_AFTER_REFUSAL
        if now < self._retry_at:
            return set()
        self._retry_at = None
        return {*failed}
