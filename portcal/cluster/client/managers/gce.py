"""Google Compute Engine, through dask-cloudprovider."""

import asyncio
import shlex
import time
from contextlib import suppress
from functools import cached_property
from typing import Any

import dask
from google.auth.exceptions import GoogleAuthError
from googleapiclient.errors import HttpError

from portcal.cluster.client.managers.processes import Machine, MachineDeployment

_SECONDS_BETWEEN_REQUESTS = 60.0  # a deletion that was accepted may still fail


class Instance(Machine):
    _next_request = 0.0

    def describe(self) -> tuple[str, str]:
        vm = self.process
        line = ["gcloud", "compute", "instances", "delete", vm.name]
        return f"Machine {vm.name}", shlex.join(
            [*line, "--zone", vm.zone, "--project", vm.projectid]
        )

    def delete(self) -> bool:
        name = self.process.name
        try:
            if time.monotonic() > self._next_request:
                self._instances.delete(**self._place, instance=name).execute()
                self._next_request = time.monotonic() + _SECONDS_BETWEEN_REQUESTS
            found = self._instances.list(**self._place, filter=f"name={name}").execute()
        except HttpError as error:
            # Worth waiting for: a machine that is still being made, and a busy service.
            is_busy = any(word in error.content for word in (b"resourceNotReady", b"ateLimit"))
            if error.status_code == 404 or is_busy:
                return not is_busy
            raise _explained(error) from error
        return not found.get("items")

    async def start(self) -> None:
        try:
            await super().start()
        except Exception as error:
            if hasattr(self.process, "id"):  # of the request, so Google accepted that
                raise await asyncio.to_thread(self._failure) or error from None
            cause = error.__cause__ or error
            is_refused = isinstance(cause, HttpError) and cause.status_code < 500
            self.is_gone = is_refused or isinstance(cause, GoogleAuthError)
            raise

    def _failure(self) -> Exception | None:
        """Lack of quota or of machines is told by the request's operation, and nowhere else."""
        with suppress(Exception):
            operations = self.process.cluster.compute._compute.zoneOperations()
            found = operations.get(**self._place, operation=self.process.id).execute()
            return RuntimeError(found["error"]["errors"][0]["message"])
        return None

    @cached_property
    def _instances(self) -> Any:
        return self.process.cluster.compute.instances()

    @property
    def _place(self) -> dict[str, str]:
        return {"project": self.process.projectid, "zone": self.process.zone}


class GceDeployment(MachineDeployment):
    resource = Instance

    def arguments(self) -> dict[str, Any]:
        options = super().arguments()
        if not (options.get("ngpus") or dask.config.get("cloudprovider.gcp.ngpus", None)):
            # The manager's default is "", which it then compares with 0.
            for key in ("scheduler_ngpus", "worker_ngpus"):
                options.setdefault(key, dask.config.get(f"cloudprovider.gcp.{key}", 0) or 0)
        return options

    def recording(self, manager: Any) -> Any:
        async def call_async(cluster: Any, *call: Any) -> Any:
            try:
                return await manager.call_async(cluster, *call)
            except HttpError as error:  # which the manager would print, on standard output
                raise _explained(error) from error

        recording = super().recording(manager)
        recording.call_async = call_async
        return recording


def _explained(error: HttpError) -> RuntimeError:
    return RuntimeError(f"Google answered {error.status_code}: {error.reason}")
