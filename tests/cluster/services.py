"""Real servers for the tests, each a process of its own on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
import urllib.request
from pathlib import Path

import psutil
from support import wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Processes:
    """Starts processes, with a log for each, and ends them all with their children."""

    def __init__(self, folder):
        self.folder, self.started = Path(folder), []

    def start(self, *line, env=(), **options):
        log = self.folder / f"process-{len(self.started)}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [*map(str, line)],
                **{"stdout": output, "stderr": output, "cwd": self.folder} | options,
                env=os.environ | dict(env),
            )
        process.log = log
        self.started.append(process)
        return process

    def portcal(self, *arguments, **options):
        return self.start(sys.executable, "-m", "portcal", *arguments, **options)

    def scheduler(self, *arguments, port=0, **options):
        file = self.folder / f"scheduler-{len(self.started)}.json"
        line = ["--scheduler-file", file, "--port", port, *LOOPBACK, *arguments]
        process = self._dask("scheduler", *line, **options)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"), process=process)
        process.file, process.address = file, json.loads(file.read_text())["address"]
        return process

    def worker(self, scheduler, *arguments, **options):
        line = [scheduler.address, "--nthreads", 1, "--no-nanny", *LOOPBACK, *arguments]
        process = self._dask("worker", *line, **options)
        wait_for_line(process, "Registered to")
        return process

    def _dask(self, *arguments, **options):
        return self.start(sys.executable, "-m", "dask", *arguments, **options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.started:
            if process.poll() is None:
                for each in family(process):
                    try:
                        each.kill()
                    except psutil.NoSuchProcess:
                        continue
            process.wait()


def family(process):
    try:
        parent = psutil.Process(process.pid)
        return [parent, *parent.children(recursive=True)]
    except psutil.NoSuchProcess:
        return []


def wait_for_line(process, text):
    def has_line():
        has_ended, log = process.poll() is not None, process.log.read_text()
        assert text in log or not has_ended, log
        return text in log

    wait_until(has_line)


def ending(process, status):
    """What the process printed, once it has ended with that status and no traceback."""
    process.wait(180)
    log = process.log.read_text()
    assert process.returncode == status, f"status {process.returncode}: {log}"
    assert "Traceback" not in log, log
    return log


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def fetch(url, **options):
    """Straight to loopback, whatever proxy is set."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(urllib.request.Request(url, **options), timeout=60) as response:
        return response.read().decode()


def can_unshare():
    """Whether this user may make namespaces, which takes root and, in a container, more."""
    line = ["unshare", "--net", "--mount", "true"]
    return (
        bool(shutil.which("unshare")) and not subprocess.run(line, capture_output=True).returncode
    )
