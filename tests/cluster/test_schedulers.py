"""Separate `dask scheduler` and `dask worker` processes, and what can befall them."""

import signal
import sys

import pytest
from cluster.services import ending, free_port, wait_for_line
from distributed import Client
from support import block_files, wait_until

import portcal
from portcal.cluster import watchdog as watch

slow = pytest.mark.slow


def with_other_portcal(folder, source):
    """The environment of a process in which `import portcal` runs `source`."""
    (folder / "portcal.py").write_text(source)
    return {"PYTHONPATH": str(folder)}


@pytest.fixture
def without_portcal(tmp_path_factory):
    source = "raise ModuleNotFoundError(\"No module named 'portcal'\", name='portcal')"
    return with_other_portcal(tmp_path_factory.mktemp("path"), source)


@slow
def test_a_killed_worker_costs_nothing_and_the_scheduler_needs_no_portcal(
    processes, study, store, under_way, assert_as_clean, without_portcal
):
    scheduler = processes.scheduler(env=without_portcal)
    first = processes.worker(scheduler)
    driver = processes.portcal("run", study, store, "--scheduler-file", scheduler.file)
    under_way(driver)
    first.kill()
    wait_for_line(driver, "No workers: waiting up to 60 s")
    processes.worker(scheduler)
    ending(driver, 0)
    assert_as_clean(store)


@slow
def test_one_of_two_workers_and_then_the_driver_are_killed(
    processes, study, store, under_way, assert_as_clean
):
    scheduler = processes.scheduler()
    workers = [processes.worker(scheduler) for _ in range(2)]
    driver = processes.portcal("run", study, store, "--scheduler", scheduler.address)
    under_way(driver)
    workers[0].kill()
    before = len(block_files(store))
    wait_until(lambda: len(block_files(store)) > before + 5)
    driver.kill()
    assert driver.wait() == -signal.SIGKILL
    ending(processes.portcal("resume", store, "--scheduler", scheduler.address), 0)
    assert_as_clean(store)


@slow
def test_losing_all_workers_ends_after_the_wait(
    processes, study, store, under_way, run, assert_as_clean
):
    scheduler = processes.scheduler()
    worker = processes.worker(scheduler)
    driver = processes.portcal("run", study, store, "--scheduler", scheduler.address, "--wait", 2)
    under_way(driver)
    worker.kill()
    assert "has had no workers for 2 s" in ending(driver, 1).splitlines()[-1]
    kept = block_files(store)
    run(study, store)
    assert kept.items() <= block_files(store).items()
    assert_as_clean(store)


@slow
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_losing_the_scheduler_ends_with_one_line(
    processes, study, store, under_way, run, assert_as_clean, number
):
    scheduler = processes.scheduler()
    processes.worker(scheduler)
    driver = processes.portcal("run", study, store, "--scheduler", scheduler.address)
    under_way(driver)
    scheduler.send_signal(number)
    log = ending(driver, 1)
    assert "The scheduler is gone" in log.splitlines()[-1] and "distributed" not in log
    run(study, store)
    assert_as_clean(store)


@slow
def test_a_run_outlives_a_scheduler_that_comes_back(
    processes, study, store, under_way, assert_as_clean
):
    port = free_port()
    scheduler = processes.scheduler(port=port)
    processes.worker(scheduler)
    script = (
        "import sys, distributed, portcal;"
        "portcal.run(*sys.argv[1:3], distributed.Client(sys.argv[3], timeout=120))"
    )
    driver = processes.start(sys.executable, "-c", script, study, store, scheduler.address)
    under_way(driver)
    scheduler.kill()
    scheduler.wait()
    processes.worker(processes.scheduler(port=port))
    assert driver.wait(180) == 0, driver.log.read_text()
    assert "Going on from what the store holds" in driver.log.read_text()
    assert_as_clean(store)


@slow
def test_a_frozen_scheduler_is_not_awaited_for_ever(processes, study, store, monkeypatch):
    monkeypatch.setattr(watch, "LONGEST_SILENCE", 1.0)
    scheduler = processes.scheduler()
    with Client(scheduler.address, set_as_default=False) as client:
        scheduler.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(portcal.PortcalError, match="has not answered for 1 s"):
                portcal.run(study, store, client, progress=False)
        finally:
            scheduler.send_signal(signal.SIGCONT)


@slow
def test_unfit_workers_are_named_before_any_work(
    processes, study, store, without_portcal, tmp_path_factory
):
    older = with_other_portcal(tmp_path_factory.mktemp("path"), "__version__ = '0.0.1'")
    scheduler = processes.scheduler()
    with Client(scheduler.address, set_as_default=False) as client:
        for env, message in ((without_portcal, "does not have portcal"), (older, "portcal 0.0.1")):
            worker = processes.worker(scheduler, env=env)
            with pytest.raises(portcal.PortcalError, match=f"tcp://127.0.0.1.* {message}"):
                portcal.run(study, store, client, progress=False)
            assert not store.exists()
            worker.kill()
            wait_until(lambda: not client.nthreads())


@slow
def test_a_late_joiner_without_portcal_is_named(processes, study, store, without_portcal):
    scheduler = processes.scheduler()
    driver = processes.portcal("run", study, store, "--scheduler", scheduler.address)
    wait_for_line(driver, "No workers")
    processes.worker(scheduler, env=without_portcal)
    assert "does not have portcal" in ending(driver, 1).splitlines()[-1]


@slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_path_that_workers_do_not_share_fails_early_and_late(
    processes, study, store, tmp_path_factory
):
    own_path = f"/proc/self/cwd/{store.name}"  # another folder in each process, as on two machines
    elsewhere, scheduler = tmp_path_factory.mktemp("elsewhere"), processes.scheduler()
    line = ("run", study, own_path, "--scheduler", scheduler.address)
    driver = processes.portcal(*line)
    wait_for_line(driver, "No workers")
    processes.worker(scheduler, cwd=elsewhere)
    assert "does not see the store" in ending(driver, 1).splitlines()[-1]
    assert "does not see the store" in ending(processes.portcal(*line), 1).splitlines()[-1]
    assert not any(elsewhere.iterdir())
    assert not block_files(store) and not portcal.status(store)["finished"]


@slow
def test_code_that_kills_every_worker_ends_the_run(processes, store):
    def fatal(rng, n, size):
        import os

        os._exit(1)

    scenario = portcal.Scenario(name="fatal", generator=fatal, version=1)
    study = portcal.Study(n=20, replicates=10, scenario=scenario)
    scheduler = processes.scheduler(env={"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"})
    for _ in range(2):
        processes.worker(scheduler)
    with (
        Client(scheduler.address, set_as_default=False) as client,
        pytest.raises(portcal.PortcalError, match="Workers kept dying"),
    ):
        portcal.run(study, store, client, progress=False)
