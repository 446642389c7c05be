"""Keep a managed cluster at its size. Dask notices a lost job, but submits no other."""

import asyncio
import time
from concurrent.futures import Future
from typing import Any

import dask
from dask.utils import parse_timedelta
from distributed import SpecCluster
from distributed.core import Status

from portcal.cluster.client.managers import ClusterFile, describe
from portcal.cluster.progress import Progress
from portcal.errors import PortcalError

_SECONDS_AFTER_REFUSAL = 60.0


class JobReplacer:
    """Call it every second or so; it never blocks.

    Managers that are no `SpecCluster`, as for Kubernetes and Dask Gateway, have a server for this.
    """

    def __init__(self, cluster: Any, file: ClusterFile, progress: Progress) -> None:
        self.cluster, self.file, self.progress = cluster, file, progress
        # After Dask's own clean-up, which would cancel a replacement that has the same name.
        timeout = dask.config.get("distributed.deploy.lost-worker-timeout")
        self._grace = parse_timedelta(timeout) + 2
        self._last_seen: dict[object, float] = {}
        self._request: Future[None] | None = None
        self._not_before = 0.0

    def __call__(self) -> None:
        if not isinstance(self.cluster, SpecCluster) or self.file.workers is None:
            return
        if self._request and self._request.done():
            error, self._request = self._request.exception(), None
            if error:
                self._report(error)
        if self._request is None and time.monotonic() >= self._not_before:
            loop = self.cluster.loop.asyncio_loop  # type: ignore[union-attr]
            self._request = asyncio.run_coroutine_threadsafe(self._replace_lost(), loop)

    async def _replace_lost(self) -> None:
        cluster, now = self.cluster, time.monotonic()
        planned, seen = cluster.plan, self._last_seen | dict.fromkeys(cluster.observed, now)
        lost = {name for name in planned & {*seen} if now - seen[name] > self._grace}
        self._last_seen = {name: seen[name] for name in (planned - lost) & {*seen}}
        if lost:
            self.progress.note(f"Replacing {len(lost):,} lost worker{'s' * (len(lost) > 1)}.")
            await cluster.scale_down(lost)
            if isinstance(self.file.workers, int):
                cluster.scale(self.file.workers)
        for job in list(cluster.workers.values()):
            if job.status == Status.created and cluster.status == Status.running:
                await job  # its submission failed, which Dask only logs: try again, or raise

    def _report(self, error: BaseException) -> None:
        problem = f"{self.file.manager.__name__} cannot start a worker: {describe(error)}."
        jobs = list(self.cluster.workers.values())
        if not any(job.status == Status.running for job in jobs) and not self._last_seen:
            raise PortcalError(f"{problem} Check the options in {self.file.path}.")
        if not self._not_before:
            self.progress.note(f"{problem} The run goes on with those that it has.")
        self._not_before = time.monotonic() + _SECONDS_AFTER_REFUSAL
