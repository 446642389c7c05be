"""Let a cluster follow its work, a whole job at a time: its bounds are rounded up to jobs."""

import math
from typing import Any

from distributed import Adaptive


def adapt(cluster: Any, minimum: int, maximum: int) -> None:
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
