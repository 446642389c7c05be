"""Managers of other kinds: a batch queue of two scripts, and classes that hang or fail."""

import asyncio
import os
import threading
from typing import ClassVar

import pytest
from distributed import SpecCluster
from distributed.deploy import Cluster, ProcessInterface

import portcal
from portcal.cluster.client.managers import deployment, ledger

STUDY = {"n": 20, "replicates": 10}
QUEUE = """
class = "dask_jobqueue.SLURMCluster"
workers = 4
[options]
cores = 1
memory = "1GB"
scheduler_options = { host = "127.0.0.1", dashboard = false }
"""


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(ledger, "_PAUSES_AFTER_FAILURE", (0.01,))
    monkeypatch.setattr(ledger, "_ledgers", [])
    monkeypatch.setattr(deployment, "GRACE_TO_START", 0.1)


@pytest.fixture
def run_on(tmp_path, store):
    def run(text, wait):
        (file := tmp_path / "cluster.toml").write_text(text)
        with pytest.raises(portcal.PortcalError) as caught:
            portcal.run(STUDY, store, cluster=file, wait=wait, progress=False)
        return str(caught.value)

    return run


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a shell")
def test_a_job_that_cannot_be_cancelled_is_named_and_the_others_go(run_on, tmp_path, monkeypatch):
    scripts = {
        "sbatch": "for id in 1 2 3; do mkdir job-$id 2>/dev/null && echo $id && exit; done\n"
        "echo Socket timed out >&2; exit 1",
        "scancel": """case $1 in
            1) echo "Unable to contact slurm controller" >&2; exit 1;;
            2) rmdir job-2; echo "Invalid job id specified" >&2; exit 1;;
            3) rmdir job-3;; esac""",
    }
    for name, text in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}")
        (tmp_path / name).chmod(0o700)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    cause, _, *lines = run_on(QUEUE, wait=5).splitlines()
    assert "no workers for 5 s" in cause
    unknown, known = sorted(zip(lines[::2], lines[1::2], strict=True))
    assert known == ("  Job 1 (Unable to contact slurm controller)", "    scancel 1")
    assert "had no clear answer: Socket timed out" in unknown[0]
    assert [path.name for path in tmp_path.glob("job-*")] == ["job-1"]


class SilentScheduler(ProcessInterface):
    running: ClassVar[list] = []

    async def start(self):
        self.running.append(self)
        await asyncio.Event().wait()

    async def close(self):
        self.running.remove(self)


class OwnSpecCluster(SpecCluster):
    def __init__(self):
        super().__init__(scheduler={"cls": SilentScheduler})


class Hanging(Cluster):
    closed = threading.Event()

    def __init__(self, ends):
        self.closed.clear()
        (self.closed if ends else threading.Event()).wait(20)
        raise RuntimeError("closed")

    def close(self):
        self.closed.set()


@pytest.fixture
def named(monkeypatch):
    def name(manager):
        monkeypatch.setattr(portcal, "OwnCluster", manager, raising=False)
        return 'class = "portcal.OwnCluster"\nworkers = 1\n'

    return name


def test_a_process_that_never_finishes_starting_is_closed(run_on, named):
    assert run_on(named(OwnSpecCluster), wait=1).endswith("give a longer wait=.")
    assert not SilentScheduler.running


@pytest.mark.parametrize("ends", [True, False])
def test_an_unknown_manager_that_hangs_is_closed_or_named(run_on, named, monkeypatch, ends):
    monkeypatch.setattr(ledger, "LONGEST_CREATION", 10 if ends else 0.2)
    message = run_on(f"{named(Hanging)}options = {{ ends = {str(ends).lower()} }}", wait=0.5)
    assert "did not start within" in message and Hanging.closed.is_set()
    assert ("may still be running" in message) != ends
