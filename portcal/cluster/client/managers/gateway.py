"""Dask Gateway."""

import asyncio
import shlex
from contextlib import suppress
from typing import Any

import aiohttp
from dask_gateway import Gateway
from distributed import Client

from portcal.cluster.client.managers.deployment import Deployment, idle_seconds
from portcal.cluster.client.managers.ledger import Resource, lost_answer

_SECONDS_TO_ANSWER = 30.0


class GatewayCluster(Resource):
    def __init__(self, gateway: Gateway, auth: object) -> None:
        super().__init__()
        self.gateway, self.auth = gateway, auth
        self.name: str | None = None
        self.doubt: Exception | None = None

    def describe(self) -> tuple[str, str]:
        call = f'stop_cluster("{self.name}")' if self.name else "list_clusters()"
        auth = f', auth="{self.auth}"' if self.auth else ""
        gateway = f'dask_gateway.Gateway("{self.gateway.address}"{auth})'
        code = f"import dask_gateway; g = {gateway}; print(g.{call})"
        name = f"Gateway cluster {self.name}" if self.name else "A gateway cluster"
        return name, shlex.join(["python", "-c", code])

    def delete(self) -> bool:
        if self.doubt:
            raise lost_answer(self.doubt)
        return self.name is None or asyncio.run(asyncio.wait_for(self._stop(), _SECONDS_TO_ANSWER))

    async def _stop(self) -> bool:
        # A connection of its own: the manager closes its own when a start fails.
        async with Gateway(self.gateway.address, auth=self.gateway.auth, asynchronous=True) as own:
            await own.stop_cluster(self.name)
            return self.name not in [cluster.name for cluster in await own.list_clusters()]


class GatewayDeployment(Deployment):
    @property
    def _is_kept(self) -> bool:
        return self.file.options.get("shutdown_on_close") is False

    def arguments(self) -> dict[str, Any]:
        return super().arguments() | {"shutdown_on_close": False}  # the manager hides a failure

    def create(self) -> None:
        manager = self.file.manager

        async def start(cluster: Any) -> None:
            created = GatewayCluster(cluster.gateway, self.file.options.get("auth"))
            submit = cluster.gateway._submit

            async def recorded(**options: Any) -> str | None:
                with self.ledger.creating(created):
                    try:
                        created.name = await submit(**options)
                    except (aiohttp.ClientError, TimeoutError) as error:
                        is_unsent = isinstance(error, aiohttp.ClientConnectorError | ValueError)
                        if not is_unsent and getattr(error, "status", 500) >= 500:
                            created.doubt = error
                        raise
                    created.is_gone = self._is_kept
                if self._is_kept:
                    self.progress.note(f"The cluster is kept, until: {created.describe()[1]}")
                return created.name

            cluster.gateway._submit = recorded
            await manager._start_async(cluster)

        self.construct(type(manager.__name__, (manager,), {"_start_async": start}))

    def start(self) -> Client:
        client, seconds = super().start(), idle_seconds()

        def end_when_idle(dask_scheduler: Any) -> None:
            dask_scheduler.idle_timeout = dask_scheduler.idle_timeout or seconds

        if not self._is_kept:
            with suppress(Exception):  # a gateway's scheduler may refuse to run code
                client.run_on_scheduler(end_when_idle)
        return client

    def close(self) -> None:
        self.cluster.close()
        self.cluster.gateway._asynchronous = True  # or collecting it closes it again, and fails
