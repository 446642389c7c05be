"""Cluster files and the options that say where to run."""

import threading
import time
from pathlib import Path

import dask
import pytest
from cluster.services import ending, family, free_port
from distributed import Client, LocalCluster
from support import assert_same_counts, command

import portcal
from portcal.cluster.api import estimate
from portcal.cluster.client import remote
from portcal.cluster.client.connect import Compute, connect
from portcal.cluster.client.local import LOOPBACK
from portcal.cluster.client.managers.file import ClusterFile
from portcal.storage.objects import open_objects
from portcal.storage.runs import read_runs
from portcal.study.manifest import Manifest
from portcal.tasks.graph import unit_nodes
from portcal.tasks.plan import make_plan
from portcal.tasks.worker import Run, check_worker

LOCAL = 'class = "distributed.LocalCluster"\n'


@pytest.fixture
def read(tmp_path):
    def written(text):
        (tmp_path / "cluster.toml").write_text(text)
        return ClusterFile.read(tmp_path / "cluster.toml")

    return written


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("workers = 1", "name a cluster manager"),
        ('class = "os.getcwd"\nworkers = 1', "not a Dask cluster manager"),
        ('class = "pathlib.Path"\nworkers = 1', "not a Dask cluster manager"),
        ('class = "distributed.LocalClustre"\nworkers = 1', "Did you mean 'LocalCluster'"),
        ('class = "absent_package.Cluster"\nworkers = 1', "cannot import"),
        (LOCAL, "give a size"),
        (LOCAL + "workers = true", "give a size"),
        (LOCAL + "workers = 0", "give a size"),
        (LOCAL + "workers = { minimum = 3, maximum = 2 }", "give a size"),
        (LOCAL + "workers = { max = 2 }", "give a size"),
        (LOCAL + "worker = 1", "Did you mean 'workers'"),
        (LOCAL + "workers = 1\nwait = nan", "wait must be"),
        (LOCAL + "workers = 1\noptions = 3", "must be a table"),
    ],
)
def test_a_bad_cluster_file_is_explained(read, text, message):
    with pytest.raises(portcal.InputError, match=rf"cluster\.toml: .*{message}"):
        read(text)


def test_a_bad_option_is_named_without_the_values_of_others(read):
    file = read(
        'class = "dask_jobqueue.SLURMCluster"\nworkers = 1\n[options]\ncores = 1\nmemory = "1GB"\n'
        'job_script_prologue = ["export KEY=hunter2"]\nwaltime = "1:00"'
    )
    with (
        pytest.raises(portcal.InputError, match="waltime") as caught,
        connect(Compute(cluster=file.path)),
    ):
        pass
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"workers": 2, "scheduler": "127.0.0.1:1"}, "Give only one"),
        ({"scheduler": "127.0.0.1"}, "tcp://host:8786"),
        ({"scheduler": ""}, "tcp://host:8786"),
        ({"scheduler": "http://127.0.0.1:8787/status"}, "tcp://host:8786"),
        ({"scheduler": "tcp://127.0.0.1:1", "tls_ca_file": "ca.pem"}, "is not encrypted"),
        ({"tls_ca_file": "ca.pem"}, "need scheduler= or"),
        ({"wait": -1}, "wait= must be"),
        ({"cluster": object()}, r"takes a path.*client=Client\(cluster\)"),
        ({"client": "tcp://127.0.0.1:1"}, "must be a distributed.Client"),
    ],
)
def test_options_that_cannot_work_are_refused(fields, message, store):
    with pytest.raises(portcal.InputError, match=message):
        portcal.run("quick", store, **fields)
    assert not store.exists()


@pytest.mark.slow
def test_python_runs_on_a_cluster_file_and_estimates_as_the_command_does(read, store):
    file = read(LOCAL + "workers = 3\n[options]\nprocesses = false\nthreads_per_worker = 1").path
    before = estimate("quick", replicates=2000, cluster=file)
    shown = command("run", "quick", store, "--replicates", 2000, "--cluster", file, "--dry-run")
    assert shown.stdout == f"{before}\n" and before.cores == 3 and not store.exists()
    portcal.run("quick", store, replicates=2000, cluster=str(file), wait=120, progress=False)
    assert read_runs(open_objects(store))[0]["threads"] == 3
    after = estimate(None, store)
    assert (after.blocks, after.blocks_left, after.tasks) == (before.blocks_left, 0, 0)


def test_a_scheduler_that_is_not_there_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(remote, "CONNECT_SECONDS", 0.2)
    (tmp_path / "other.json").write_text("[1]")
    for compute, message in (
        (Compute(scheduler=f"127.0.0.1:{free_port()}"), "Cannot reach the scheduler"),
        (Compute(scheduler_file=tmp_path / "absent.json"), "No such file"),
        (Compute(scheduler_file=tmp_path / "other.json"), "holds no address"),
    ):
        with pytest.raises(portcal.PortcalError, match=message), connect(compute):
            pass


def test_batch_queues_get_a_longer_wait(read):
    from dask_jobqueue import SLURMCluster

    plain, queued = type(None), SLURMCluster
    assert (Compute().wait_for(plain), Compute().wait_for(queued)) == (60, 6 * 3600)
    file = read(LOCAL + "workers = 1\nwait = 7")
    assert Compute(cluster=file.path).wait_for(queued) == 7
    assert Compute(cluster=file.path, wait=3).wait_for(queued) == 3
    with dask.config.set({"portcal.wait": 5}):
        assert Compute().wait_for(queued) == 5


def test_a_task_refuses_a_worker_of_another_version(store):
    with pytest.raises(portcal.PortcalError, match=r"and the driver 99\.0"):
        check_worker(Run(open_objects(store), "run", version="99.0"))


def test_code_that_cannot_travel_is_explained(run, store):
    lock = threading.Lock()
    scenario = portcal.Scenario(name="mine", version=1, generator=lambda *_: lock)
    with pytest.raises(portcal.InputError, match="cannot be sent to workers"):
        run(portcal.Study(n=20, replicates=10, scenario=scenario), store)


@pytest.mark.slow
def test_a_cluster_file_starts_mends_and_closes_its_workers(
    processes, study, store, tmp_path, under_way, assert_as_clean
):
    shipped = (Path(__file__).parents[2] / "deploy/local.toml").read_text()
    adaptive = shipped.replace("workers = 2", "workers = { maximum = 1 }")
    (file := tmp_path / "cluster.toml").write_text(adaptive)
    driver = processes.portcal("run", study, store, "--cluster", file)
    under_way(driver)
    (worker,) = [each for each in family(driver) if "spawn_main" in " ".join(each.cmdline())]
    worker.kill()
    ending(driver, 0)
    assert_as_clean(store)


@pytest.mark.slow
def test_an_adaptive_cluster_grows_from_nothing(store, tmp_path, run):
    def unhurried(rng, n, size):
        time.sleep(0.3)
        return rng.standard_normal((size, n))

    scenario = portcal.Scenario(name="unhurried", version=1, generator=unhurried)
    study = portcal.Study(n=range(20, 32), lags=2, replicates=10, scenario=scenario)
    options = {"n_workers": 0, "threads_per_worker": 1, "processes": False} | LOOPBACK
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        cluster.adapt(maximum=3, interval="100ms", target_duration="1s")
        totals = portcal.run(study, store, client, progress=False)
    assert read_runs(open_objects(store))[0]["threads"] > 1
    assert_same_counts(totals, run(study, tmp_path / "clean"))


def test_tasks_grow_with_the_cluster_so_that_the_scheduler_keeps_up(store):
    objects = open_objects(store)
    study = portcal.Study(n=[200, 300], replicates=4e9, tests="all", block_size=100_000)
    plan = make_plan(objects, Manifest.create(study))
    threads = 1000
    nodes = list(unit_nodes(Run(objects, ""), plan, lambda: threads))
    assert sum(node.replicates for node in nodes) == 8e9
    assert len(nodes) > 4 * threads
    seconds = plan.core_seconds_left / threads
    assert len(nodes) / seconds < 150  # tasks a second
