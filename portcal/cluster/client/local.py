"""The default cluster: this process's threads, with every listener on loopback."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec

import dask
from distributed import Client, LocalCluster, Scheduler
from tornado import web

# Only together do these keep every listener of a LocalCluster on loopback.
LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
# By default Dask's own timers take 6% of a core. A single worker has no use for most of them.
_LEAN = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
}


@contextmanager
def local_client(threads: int) -> Iterator[Client]:
    """Threads, since the kernels release the GIL: one compilation, and no `__main__` guard."""
    has_bokeh = find_spec("bokeh") is not None
    with (
        dask.config.set(_LEAN),
        LocalCluster(
            n_workers=1,
            threads_per_worker=threads,
            processes=False,
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            # Without Bokeh, Dask's dashboard is one page that says what to install.
            scheduler_kwargs={"dashboard": not has_bokeh},
            **LOOPBACK,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        if has_bokeh:
            _serve_dashboard_on_demand(cluster.scheduler)
        yield client


def _serve_dashboard_on_demand(scheduler: Scheduler) -> None:
    """Loading Bokeh takes a second, which a run that nobody watches should not pay."""
    routes = scheduler.http_application

    class FirstVisit(web.RequestHandler):
        async def get(self) -> None:
            dashboard = await asyncio.to_thread(import_module, "distributed.dashboard.scheduler")
            if placeholder in routes.applications:
                routes.applications.remove(placeholder)
                dashboard.connect(routes, scheduler.http_server, scheduler, prefix="/")
            self.redirect("/" + self.request.path.lstrip("/\\"))

    placeholder = web.Application([(".*", FirstVisit)])
    routes.add_application(placeholder)
