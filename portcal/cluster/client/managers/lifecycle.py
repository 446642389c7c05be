"""Start a cluster within a time limit, and delete it however the run ends."""

import copy
import pkgutil
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

import dask
from distributed import Client, SSHCluster

from portcal.cluster.client.managers.deployment import Deployment
from portcal.cluster.client.managers.file import ClusterFile, first_line
from portcal.cluster.client.managers.ledger import HURRIED, Ledger, one_line
from portcal.cluster.progress import Progress
from portcal.cluster.timeouts import descends_from
from portcal.errors import InputError, PortcalError
from portcal.options import option
from portcal.tasks.estimate import duration

# The first match counts. Each is imported on demand, since it may need its manager's package.
_DEPLOYMENTS = {
    "dask_cloudprovider.GCPCluster": "gce:GceDeployment",
    "dask_cloudprovider.VMCluster": "processes:MachineDeployment",
    "dask_jobqueue.JobQueueCluster": "jobs:QueueDeployment",
    "dask_kubernetes.KubeCluster": "kubernetes:KubernetesDeployment",
    "dask_gateway.GatewayCluster": "gateway:GatewayDeployment",
    "distributed.LocalCluster": "deployment:LocalDeployment",
    "distributed.SpecCluster": "processes:SpecDeployment",
}


@contextmanager
def managed_client(file: ClusterFile, wait: float, progress: Progress) -> Iterator[Client]:
    kind = _deployment_for(file.manager)
    with _unwinding_on_termination(), _keeping_dask_settings():
        ledger, client = Ledger(), None
        try:
            try:
                deployment = kind(file, ledger, progress)
                ledger.close = deployment.close
                client = _started(deployment, wait)
                yield client
            finally:
                with suppress(Exception):  # the scheduler or the terminal may be gone
                    if client:
                        client.close(timeout=2)
                    progress.note("Closing the cluster.")
        except BaseException as error:
            _delete(ledger, error)
            raise
        _delete(ledger, None)


def _deployment_for(manager: Any) -> type[Deployment]:
    names = [name for base, name in _DEPLOYMENTS.items() if descends_from(manager, base)]
    if manager is SSHCluster:
        names = ["processes:SshDeployment"]
    return pkgutil.resolve_name(f"{__package__}.{names[0]}") if names else Deployment


def _started(deployment: Deployment, wait: float) -> Client:
    file, outcome = deployment.file, Future[Client]()

    def start() -> None:
        try:
            outcome.set_result(deployment.start())
        except BaseException as error:
            outcome.set_exception(error)

    deployment.progress.note(f"Starting a {file.manager.__name__}: waiting up to {duration(wait)}.")
    threading.Thread(target=start, daemon=True).start()
    waited = 0.0  # counted step by step, so that a driver that was suspended waits on
    while not outcome.done():
        time.sleep(0.05)
        if (waited := waited + 0.05) > wait:
            raise PortcalError(
                f"The cluster of {file.path} did not start within {duration(wait)}. Look in its "
                "scheduler's log, check that this machine can reach the scheduler's port, or "
                f"give a longer {option('wait')}."
            )
    error = outcome.exception()
    if error is None or isinstance(error, PortcalError):
        return outcome.result()
    # A manager wraps the errors of the workers that it starts.
    cause = error.__cause__ if isinstance(error.__cause__, TypeError) else error
    if isinstance(cause, TypeError | ValueError):
        raise InputError(
            f"{file.path}: {file.manager.__name__} refuses its options: {first_line(cause)}. "
            "Mend them under [options]."
        )
    problem = one_line(error).removeprefix("Cluster failed to start: ")
    raise PortcalError(f"Cannot start the cluster of {file.path}: {problem}.")


def _delete(ledger: Ledger, error: BaseException | None) -> None:
    """Raises if anything may remain. An interrupt does not stop this; a second hurries it."""
    interrupts = [] if error is None or isinstance(error, Exception) else [error]
    while True:
        try:
            remains = ledger.delete_all(HURRIED) if interrupts[1:] else ledger.delete_all()
            break
        except (KeyboardInterrupt, SystemExit) as interrupt:
            interrupts.append(interrupt)
    if interrupts:
        error = interrupts[0]
    if remains and isinstance(error, SystemExit):
        raise SystemExit(remains)
    if remains and (error is None or isinstance(error, PortcalError)):
        raise PortcalError(
            f"{error or 'The work is done, but its cluster did not close.'}\n{remains}"
        )
    if remains and error:
        error.add_note(remains)
    if interrupts:
        raise interrupts[0]


@contextmanager
def _unwinding_on_termination() -> Iterator[None]:
    """By default these signals end Python at once, with the machines left running."""

    def unwind(number: int, _: object) -> None:
        if number != signal.SIGTERM:  # a closed terminal signals twice, which is no call to hurry
            signal.signal(number, signal.SIG_IGN)
        raise SystemExit(128 + number)

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [each for each in numbers if is_main and signal.getsignal(each) is signal.SIG_DFL]
    try:
        for number in numbers:
            signal.signal(number, unwind)
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def _keeping_dask_settings() -> Iterator[None]:
    """dask-cloudprovider makes its TLS keys those of every later cluster in the process."""
    before = copy.deepcopy(dask.config.get("distributed.comm"))
    try:
        yield
    finally:
        dask.config.set({"distributed.comm": before})
