"""Kubernetes, through the Dask operator. A run marks its cluster, and deletes no other."""

import asyncio
import shlex
import time
import uuid
from contextlib import ExitStack, suppress
from typing import Any

import kr8s
from dask_kubernetes.operator import make_cluster_spec
from dask_kubernetes.operator.kubecluster.kubecluster import CreateMode
from kr8s.asyncio.objects import new_class

from portcal.cluster.client.managers.deployment import GRACE_TO_START, Deployment, idle_seconds
from portcal.cluster.client.managers.ledger import Resource
from portcal.errors import PortcalError
from portcal.options import option

OWNER = "portcal/run"  # the annotation that says which run created a cluster
_SECONDS_TO_ANSWER = 30.0
_SPEC_OPTIONS = "name env resources worker_command n_workers image scheduler_service_type jupyter"


class DaskCluster(Resource):
    def __init__(self, name: str, namespace: str) -> None:
        super().__init__()
        self.name, self.namespace, self.owner = name, namespace, uuid.uuid4().hex
        self.resizing_until = 0.0

    def describe(self) -> tuple[str, str]:
        line = ["kubectl", "delete", "daskcluster", self.name, "--namespace", self.namespace]
        return f"DaskCluster {self.name}", shlex.join(line)

    def delete(self) -> bool:
        return asyncio.run(asyncio.wait_for(self._delete(), _SECONDS_TO_ANSWER))

    async def _delete(self) -> bool:
        cluster, autoscaler = [
            await _kind(kind)(self.name, self.namespace)
            for kind in ("DaskCluster", "DaskAutoscaler")
        ]
        with suppress(kr8s.NotFoundError):
            await cluster.refresh()  # `exists` would take a server's error for a no
            if cluster.annotations.get(OWNER) == self.owner:
                if time.monotonic() < self.resizing_until:  # a late autoscaler would stay behind
                    return False
                with suppress(Exception):  # it goes with the cluster, once the operator has seen it
                    await autoscaler.delete()
                await cluster.delete()
                return False
        return True


def _kind(name: str) -> Any:
    return new_class(name, "kubernetes.dask.org/v1")


class KubernetesDeployment(Deployment):
    created: DaskCluster | None = None

    @property
    def _is_kept(self) -> bool:
        return self.file.options.get("shutdown_on_close") is False

    def arguments(self) -> dict[str, Any]:
        options = {"quiet": True} | super().arguments()
        # The manager ignores a mode that is given as text, and would delete by name alone.
        mode = options.get("create_mode", "CREATE_OR_CONNECT" if self._is_kept else "CREATE_ONLY")
        return options | {"create_mode": CreateMode(mode), "shutdown_on_close": False}

    def create(self) -> None:
        manager, request = self.file.manager, ExitStack()

        async def create_cluster(cluster: Any) -> None:
            self.created = DaskCluster(cluster.name, cluster.namespace)
            if self._is_kept:
                self.progress.note(f"The cluster is kept, until: {self.created.describe()[1]}")
                return await manager._create_cluster(cluster)
            cluster._custom_cluster_spec = _marked_spec(cluster, self.created.owner)
            with request:
                request.enter_context(self.ledger.creating(self.created))
                try:
                    await manager._create_cluster(cluster)
                except kr8s.ServerError as error:
                    is_refused = error.response is not None and error.response.status_code < 500
                    self.created.is_gone |= is_refused and self.created.creations > 0
                    raise

        async def wait_for_controller(cluster: Any) -> None:
            request.close()  # it has been answered
            await manager._wait_for_controller(cluster)

        hooks = {"_create_cluster": create_cluster, "_wait_for_controller": wait_for_controller}
        try:
            self.construct(type(manager.__name__, (manager,), hooks))
        except (ValueError, kr8s.ServerError) as error:
            if "already exists" not in str(error):
                raise
            raise PortcalError(
                f"The DaskCluster {self.cluster.name} already exists, and is left as it is. To run "
                f'on it, give {option("scheduler")}, or create_mode = "CONNECT_ONLY" in '
                f"{self.file.path}. For a cluster of this run's own, give it another name."
            ) from None

    def resize(self) -> None:
        if self.created:  # another's cluster keeps its size
            self.created.resizing_until = time.monotonic() + GRACE_TO_START
            try:
                if not self.ledger.is_closing:
                    super().resize()
            finally:
                self.created.resizing_until = 0.0


def _marked_spec(cluster: Any, owner: str) -> dict[str, Any]:
    spec = cluster._custom_cluster_spec or make_cluster_spec(
        **{key: getattr(cluster, key) for key in _SPEC_OPTIONS.split()}
    )
    metadata, body = spec["metadata"], spec["spec"]
    annotations = (metadata.get("annotations") or {}) | {OWNER: owner}
    # The operator deletes a cluster that has been idle for this long.
    idle = body.get("idleTimeout") or cluster.idle_timeout or idle_seconds()
    return spec | {
        "metadata": metadata | {"name": cluster.name, "annotations": annotations},
        "spec": body | {"idleTimeout": idle},
    }
