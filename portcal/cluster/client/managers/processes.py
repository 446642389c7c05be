"""Managers built on Dask's `SpecCluster`, which start each job or machine as one "process"."""

import asyncio
import inspect
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from distributed import SpecCluster, SSHCluster
from distributed.core import Status
from distributed.deploy import ProcessInterface
from distributed.utils import import_term

from portcal.cluster.client.managers.deployment import Deployment, idle_seconds, wait_for_creation
from portcal.cluster.client.managers.ledger import Ledger, Resource

_SECONDS_TO_FIND_SCHEDULER = 120  # for a worker that boots after its scheduler has gone
# By the manager's package. Each is filled in from the machine's own attributes.
_COMMANDS = {
    "aws": "aws ec2 terminate-instances --region {0.region} "
    "--instance-ids {0.instance[InstanceId]}",
    "azure": "az vm delete --resource-group {0.cluster.resource_group} --name {0.name}",
    "digitalocean": "doctl compute droplet delete {0.name}",
    "hetzner": "hcloud server delete {0.name}",
    "openstack": "openstack server delete {0.name}",
}


class Process(Resource):
    """Takes over a process's `start` and `close`, so that the ledger sees both."""

    def __init__(self, process: Any, ledger: Ledger) -> None:
        super().__init__()
        self.process, self.ledger = process, ledger
        self._loop = asyncio.get_running_loop()
        self._starting: asyncio.Task[Any] | None = None
        self._own_start: Callable[[], Awaitable[None]] = process.start
        self._own_close: Callable[[], Any] = process.close
        process.start, process.close = self._start, self._close

    def describe(self) -> tuple[str, str]:
        process = self.process
        name = f"{type(process).__name__} {getattr(process, 'name', None) or process.address}"
        with suppress(AttributeError, LookupError, TypeError):
            return name, _COMMANDS[type(process).__module__.split(".")[1]].format(process)
        return name, "End it with its provider's own tools."

    def delete(self) -> bool:
        wait_for_creation(self)
        if self.creations and self._starting:
            self._loop.call_soon_threadsafe(self._starting.cancel)
        else:
            asyncio.run_coroutine_threadsafe(self._own_close(), self._loop).result()
            self.is_gone = True
        return self.is_gone

    async def start(self) -> None:
        await self._own_start()

    async def _start(self) -> None:
        self._starting = asyncio.current_task()
        try:
            with self.ledger.creating(self):
                await self.start()
        except Exception as error:
            self.process.status, self.process.start_error = Status.failed, error
            raise

    async def _close(self) -> None:
        """Never raises, which would keep Dask from closing the rest."""
        if self._starting and not self.ledger.is_closing:
            self.start_deleting()
        while self.is_being_deleted:
            await asyncio.sleep(0.05)
        self.process.status = Status.closed


class Machine(Process):
    """A virtual machine of dask-cloudprovider."""

    def __init__(self, process: Any, ledger: Ledger) -> None:
        super().__init__(process, ledger)
        process.wait_for_scheduler = self._wait_for_scheduler

    async def _wait_for_scheduler(self) -> None:
        """The manager's own blocks its event loop for minutes if a firewall drops the packets."""
        address = urlsplit(self.process.external_address or self.process.address)
        while not self.ledger.is_closing:
            with suppress(OSError):  # which includes a timeout
                connecting = asyncio.open_connection(address.hostname, address.port)
                _, writer = await asyncio.wait_for(connecting, 5)
                writer.close()
                return
            await asyncio.sleep(0.2)
        raise RuntimeError("The scheduler did not answer.")


class SpecDeployment(Deployment):
    resource: type[Process] = Process

    def create(self) -> None:
        self.construct(self.recording(self.file.manager))

    def recording(self, manager: Any) -> Any:
        """A subclass of the manager whose processes enter the ledger."""
        recorded, is_verbose = self._recorded, "silence_logs" in self.file.options
        note = self.progress.note

        class Recording(SpecCluster):
            async def _start(self) -> None:
                self.scheduler_spec = recorded(self.scheduler_spec)
                self.new_spec = recorded(self.new_spec)
                self.worker_spec = {key: recorded(spec) for key, spec in self.worker_spec.items()}
                await super()._start()

            def _log(self, log: str) -> None:
                if is_verbose:  # otherwise Dask prints it, on standard output
                    note(log)

            @property
            def observed(self) -> set[Any]:
                """A machine's worker has a name of its own, which Dask cannot match to its plan."""
                keys = {getattr(each, "name", key): key for key, each in self.workers.items()}
                return {keys.get(name, name) for name in super().observed}

        bases = (Recording,) if manager is SpecCluster else (manager, Recording)
        return type(manager.__name__, bases, {"__module__": manager.__module__})

    def _recorded(self, spec: Any) -> Any:
        def make(*arguments: Any, **options: Any) -> Any:
            kind = import_term(spec["cls"]) if isinstance(spec["cls"], str) else spec["cls"]
            process = kind(*arguments, **options)
            if isinstance(process, ProcessInterface):
                self.resource(process, self.ledger)
            return process

        return spec and spec | {"cls": make}

    def close(self) -> None:
        if isinstance(scheduler := getattr(self.cluster, "scheduler", None), ProcessInterface):
            # It has been deleted, so Dask must not wait to say goodbye to it.
            scheduler.status, self.cluster.shutdown_scheduler = Status.closed, False
        super().close()


class SelfEndingDeployment(SpecDeployment):
    """The scheduler is on another machine, so it must end itself if this process is killed."""

    def arguments(self) -> dict[str, Any]:
        options = super().arguments()
        for key, defaults in (
            ("scheduler_options", {"idle_timeout": f"{idle_seconds()}s"}),
            ("worker_options", {"death_timeout": _SECONDS_TO_FIND_SCHEDULER}),
        ):
            options[key] = defaults | options.get(key, {})
        return options


class MachineDeployment(SelfEndingDeployment):
    resource: type[Process] = Machine


class SshDeployment(SelfEndingDeployment):
    def create(self) -> None:
        """`SSHCluster` is a function, which cannot be subclassed: take its plan alone."""
        options, own = self.arguments(), inspect.signature(SSHCluster).parameters

        async def unstarted() -> SpecCluster:
            return SSHCluster(asynchronous=True, **{k: options.pop(k) for k in own if k in options})

        plan, manager = asyncio.run(unstarted()), self.recording(SpecCluster)
        plan.status = Status.closed
        self.cluster = manager.__new__(manager)
        self.cluster.__init__(plan.worker_spec, plan.scheduler_spec, name="SSHCluster", **options)
