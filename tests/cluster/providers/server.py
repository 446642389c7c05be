"""What the stand-ins for providers' APIs share. Each is process 1 of namespaces of its own.

A test outside them writes `faults.json`, and reads `state.json`. A fault belongs to a stage of a
request: "hold" delays it until the fault is lifted, a number is the status that it fails with, and
a list gives these for each request in turn, the last one for ever.
"""

import asyncio
import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
from collections import Counter
from pathlib import Path

from aiohttp import web
from cluster.providers.isolation import require_loopback_alone

PORT = 8080


class Provider:
    def __init__(self):
        self.folder = Path(sys.argv[1])
        self.things = {}  # what exists, by name
        self.stages = Counter()
        self._tasks = set()

    def publish(self):
        state = {"things": self.things, "stages": self.stages}
        (self.folder / "state.new").write_text(json.dumps(state))
        (self.folder / "state.new").replace(self.folder / "state.json")

    async def stage(self, name):
        """The status that this request must fail with, if any."""
        earlier = self.stages[name]
        self.stages[name] += 1
        self.publish()
        while True:
            fault = json.loads((self.folder / "faults.json").read_text()).get(name)
            fault = fault[min(earlier, len(fault) - 1)] if isinstance(fault, list) else fault
            if fault != "hold":
                return fault
            await asyncio.sleep(0.02)

    def later(self, work):
        task = asyncio.ensure_future(work)
        self._tasks.add(task)
        return task

    async def run(self, name, command, **env):
        """Run a machine's or a pod's command, until it ends or this is cancelled."""
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        with (self.folder / f"{name}.log").open("a") as log:
            options = {"stdout": log, "stderr": log, "env": os.environ | env | {"PATH": path}}
            process = subprocess.Popen(command, shell=True, start_new_session=True, **options)
        try:
            while process.poll() is None:
                await asyncio.sleep(0.05)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def serve(self, routes):
        require_loopback_alone()
        assert os.getpid() == 1, "Refusing to run outside namespaces of its own."
        socket.sethostname("localhost")
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
        self.publish()
        app = web.Application()
        app.add_routes(routes)
        web.run_app(app, host="127.0.0.1", port=PORT, print=lambda _: print("Ready.", flush=True))


async def is_listening(port):
    try:
        _, writer = await asyncio.open_connection("127.0.0.1", port)
    except OSError:
        return False
    writer.close()
    return True
