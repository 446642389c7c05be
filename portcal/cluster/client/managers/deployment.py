"""What a run does with any manager. Subclasses know how one kind creates its resources."""

import time
from contextlib import suppress
from typing import Any

import dask
from distributed import Client
from distributed.core import Status

from portcal.cluster.client.local import LOOPBACK
from portcal.cluster.client.managers.file import ClusterFile
from portcal.cluster.client.managers.ledger import Ledger, Resource
from portcal.cluster.client.managers.scaling import adapt
from portcal.cluster.progress import Progress

GRACE_TO_START = 15.0  # seconds for a start that is under way to finish before it is closed


def idle_seconds() -> int:
    """How long a scheduler outlives a killed run. Longer than a run waits for its store."""
    return int(dask.config.get("portcal.idle-timeout", 600))


class Deployment:
    """One run's cluster. `start` may block for ever, so it runs in a thread."""

    def __init__(self, file: ClusterFile, ledger: Ledger, progress: Progress) -> None:
        self.file, self.ledger, self.progress = file, ledger, progress
        self.cluster: Any = None

    def start(self) -> Client:
        self.create()
        if self.ledger.is_closing:
            raise RuntimeError("The cluster is closing.")
        self.resize()
        return Client(self.cluster, set_as_default=False)

    def arguments(self) -> dict[str, Any]:
        return dict(self.file.options)

    def create(self) -> None:
        """Nothing is known of this manager's resources, so they are left to its `close`."""
        whole = _WholeCluster(self)
        with self.ledger.creating(whole):
            self.construct(self.file.manager)
            whole.has_started = True

    def construct(self, manager: Any) -> None:
        """In two steps, so that a cluster whose constructor never returns can still be closed."""
        self.cluster = manager.__new__(manager)
        self.cluster.__init__(**self.arguments())

    def resize(self) -> None:
        if isinstance(self.file.workers, tuple):
            adapt(self.cluster, *self.file.workers)
        elif self.file.workers:
            self.cluster.scale(self.file.workers)

    def close(self) -> None:
        """Free what the manager holds in this process, and disarm its hook at exit."""
        try:
            if self.cluster.status != Status.closed:
                self.cluster.close()
        finally:
            self.cluster.status = Status.closed
            self.cluster._loop_runner.stop()


class LocalDeployment(Deployment):
    def arguments(self) -> dict[str, Any]:
        """The options, over defaults that keep every listener on loopback."""
        options, defaults = self.file.options, dict[str, Any](LOOPBACK)
        if "interface" in options or "ip" in options:
            del defaults["host"]
        if options.get("security"):
            del defaults["protocol"]
        if isinstance(self.file.workers, int):
            return defaults | {"n_workers": self.file.workers} | options
        return defaults | {"n_workers": 0, "threads_per_worker": 1} | options


class _WholeCluster(Resource):
    def __init__(self, deployment: Deployment) -> None:
        super().__init__()
        self.deployment, self.has_started = deployment, False

    def describe(self) -> tuple[str, str]:
        file = self.deployment.file
        return (
            f"The cluster of {file.path}",
            f"Use the tools of {file.manager.__name__}'s provider.",
        )

    def delete(self) -> bool:
        wait_for_creation(self)
        # Dask's last step, once all is closed, objects to a worker that never started. And a
        # constructor that failed may have left too little for `close` to work with.
        with suppress(AssertionError if self.has_started else AttributeError):
            self.deployment.cluster.close()
        return True


def wait_for_creation(resource: Resource) -> None:
    deadline = time.monotonic() + GRACE_TO_START
    while resource.creations and time.monotonic() < deadline:
        time.sleep(0.05)
