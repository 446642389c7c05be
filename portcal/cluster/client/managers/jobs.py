"""Batch queues, through dask-jobqueue."""

import re
import shlex
import subprocess
from functools import partial
from typing import Any

import dask

from portcal.cluster.client.local import LOOPBACK
from portcal.cluster.client.managers.ledger import Ledger, lost_answer
from portcal.cluster.client.managers.processes import Process, SpecDeployment

# How queues decline to cancel a job that has already ended.
_HAS_ENDED = re.compile(
    r"invalid job id|unknown job|finished|complet|does not exist|no matching job|couldn't find",
    re.IGNORECASE,
)
_MAY_BE_QUEUED = re.compile(r"timed out|Could not parse job id")


class Job(Process):
    """Cancelled here, since dask-jobqueue hides the failure of its cancel command."""

    def __init__(self, process: Any, ledger: Ledger) -> None:
        super().__init__(process, ledger)
        # Ctrl-C reaches the terminal's whole group. A submission that it killed may still count.
        process._call = partial(process._call, start_new_session=True)

    def describe(self) -> tuple[str, str]:
        job = self.process
        if not job.job_id:
            return f"A job named {job.job_name}", f"{job.cancel_command} ID, if the queue lists it"
        return f"Job {job.job_id}", f"{job.cancel_command} {job.job_id}"

    def delete(self) -> bool:
        job = self.process
        if not job.cancel_command:
            return super().delete()
        error = getattr(job, "start_error", None)
        if error and _MAY_BE_QUEUED.search(str(error)):
            raise lost_answer(error)
        if job.job_id:
            line = [*shlex.split(job.cancel_command), job.job_id]
            done = subprocess.run(
                line, capture_output=True, text=True, timeout=60, start_new_session=True
            )
            if done.returncode and not _HAS_ENDED.search(done.stderr + done.stdout):
                raise RuntimeError(done.stderr or f"{line[0]} ended with {done.returncode}")
        return True


class QueueDeployment(SpecDeployment):
    resource = Job

    def arguments(self) -> dict[str, Any]:
        options, job = super().arguments(), getattr(self.file.manager, "job_cls", None)
        section = f"jobqueue.{options.get('config_name') or getattr(job, 'config_name', None)}"
        configured = dask.config.get(f"{section}.scheduler-options", None) or {}
        dashboard = {"dashboard_address": LOOPBACK["dashboard_address"]}
        options["scheduler_options"] = dashboard | options.get("scheduler_options", configured)
        # Left to choose, dask-jobqueue starts several workers a job and then miscounts them.
        options.setdefault("processes", dask.config.get(f"{section}.processes", 1) or 1)
        return options

    def close(self) -> None:
        # dask-jobqueue leaves deleting its workers' TLS keys to the garbage collector.
        for name in ("_job_ca_file", "_job_cert", "_job_key"):
            if keys := getattr(self.cluster, name, None):
                keys.close()
        super().close()
