"""Debian's Slurm, in namespaces whose only network is loopback, with the shipped cluster file."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from cluster.services import Processes, can_unshare, ending, family, wait_for_line
from support import block_files, wait_until

TOOLS = ("slurmctld", "slurmd", "sbatch", "munged", "ip")
SHIPPED = Path(__file__).parents[2] / "deploy/slurm/cluster.toml"
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not (all(map(shutil.which, TOOLS)) and can_unshare()),
        reason="needs root, and the packages slurmctld, slurmd, slurm-client, munge and iproute2",
    ),
]


class Slurm:
    def __init__(self, processes):
        spaces = ["--net", "--mount", "--uts", "--pid"]
        script = Path(__file__).with_name("slurm.sh")
        line = [*spaces, "--fork", "--mount-proc", "--kill-child", "sh", script, processes.folder]
        holder = processes.start("unshare", *line)
        wait_for_line(holder, "Slurm is ready.")
        self.enter = ["nsenter", "--target", str(family(holder)[1].pid), *spaces]
        self.env = {
            "SLURM_CONF": str(processes.folder / "slurm.conf"),
            "DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "1s",
        }

    def call(self, *line):
        env = os.environ | self.env
        return subprocess.check_output([*self.enter, *line], env=env, text=True).split()

    def jobs(self, states="PENDING,RUNNING"):
        return self.call("squeue", "--noheader", "--format=%i", f"--states={states}")

    def run(self, processes, study, store, /, *options, **changes):
        text = SHIPPED.read_text() + 'scheduler_options = { host = "127.0.0.1" }\n'
        for key, value in changes.items():
            (line,) = [each for each in text.splitlines() if each.lstrip("# ").startswith(key)]
            text = text.replace(line, f"{key} = {value}")
        (file := processes.folder / "cluster.toml").write_text(text)
        command = [sys.executable, "-m", "portcal", "run", study, store, "--cluster", file]
        inside = [*self.enter, "env", "--chdir", processes.folder]
        return processes.start(*inside, *command, *options, env=self.env)


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("slurm")) as daemons:
        yield Slurm(daemons)


@pytest.mark.parametrize(
    "size",
    [{"workers": 1}, {"workers": "{ maximum = 2 }", "processes": 2}],
    ids=["fixed", "adaptive, two workers a job"],
)
def test_a_cancelled_job_is_replaced(
    slurm, processes, study, store, under_way, assert_as_clean, size
):
    driver = slurm.run(processes, study, store, cores=size.get("processes", 1), **size)
    under_way(driver)
    slurm.call("scancel", "--signal=KILL", "--full", *slurm.jobs("RUNNING"))
    log = ending(driver, 0)
    assert "waiting up to 6.0 h" in log and "Replacing" in log
    assert not slurm.jobs() and not list(processes.folder.glob(".dask-jobqueue*"))
    assert_as_clean(store)


def test_an_interrupt_cancels_the_jobs(slurm, processes, study, store):
    driver = slurm.run(processes, study, store, "--replicates", "1e9", workers=2)
    wait_until(lambda: block_files(store), process=driver)
    assert slurm.jobs("RUNNING") and slurm.jobs("PENDING")
    family(driver)[1].send_signal(signal.SIGINT)
    assert ending(driver, 130).splitlines()[-1].startswith("Interrupted.")
    assert not slurm.jobs() and not list(processes.folder.glob(".dask-jobqueue*"))


def test_a_refused_job_ends_the_run_with_slurms_words(slurm, processes, study, store):
    driver = slurm.run(processes, study, store, queue='"absent"')
    log = ending(driver, 1)
    assert "invalid partition" in log.splitlines()[-1] and "Warning" not in log
    assert not list(processes.folder.glob(".dask-jobqueue*"))
