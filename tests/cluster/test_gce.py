"""deploy/gce/cluster.toml, through the real manager and Google's client, against a stand-in."""

import signal

import psutil
import pytest
from cluster.providers.harness import DEPLOY, StandIn, needs
from cluster.services import ending, wait_for_line
from support import block_files, wait_until

pytestmark = needs("dask_cloudprovider")
ENDLESS = ("--replicates", "1e9")


class Google(StandIn):
    def workers(self, count):
        text = (DEPLOY / "gce/cluster.toml").read_text()
        self.file.write_text(text.replace("workers = 10", f"workers = {count}"))

    def named(self, role):
        return [name for name in self.things if role in name]


@pytest.fixture
def google(processes):
    cloud = Google(processes, "gce_api", ("-m", "cluster.providers.gce_driver"))
    cloud.workers(1)
    return cloud


def test_a_run_from_python_outlasts_refused_workers_and_leaves_nothing(
    google, study, store, assert_as_clean
):
    google.workers(3)
    google.fail(
        {"insert worker": [403, None], "place worker": [1, None], "delete worker": [503, 0]}
    )
    code = """
import sys, portcal
portcal.run(*sys.argv[1:3], cluster=sys.argv[3])
portcal.run({"n": 20, "replicates": 10}, "local")  # the cluster's TLS settings have not stayed
"""
    log = ending(google.python(code, study, store, google.file), 0)
    assert "cannot start a worker" in log and "The run goes on" in log
    assert google.stages["start worker"] == 1 and not google.things
    assert_as_clean(store)


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({"start scheduler": "hold"}, "did not start within 5 s"),
        ({"insert scheduler": [403], "delete scheduler": [403]}, "403: Scripted forbidden"),
        ({"confirm scheduler": [503]}, "503: Scripted backendError"),
        ({"place worker": [1]}, "cannot start a worker: Quota 'CPUS' exceeded"),
    ],
    ids=["silent scheduler", "refused scheduler", "lost answer", "refused worker"],
)
def test_a_failed_start_gives_its_cause_and_leaves_nothing(google, study, store, faults, message):
    google.fail(faults)
    wait = 5 if "within" in message else 120
    assert message in ending(google.run(study, store, "--wait", wait), 1).splitlines()[-1]
    assert not google.things


@pytest.mark.parametrize(
    ("stage", "number"),
    [
        ("insert scheduler", signal.SIGINT),
        ("boot scheduler", signal.SIGTERM),
        ("start scheduler", signal.SIGINT),
        ("insert worker", signal.SIGTERM),
        ("start worker", signal.SIGHUP),
        ("delete worker", signal.SIGINT),
    ],
)
def test_an_interrupt_at_any_stage_leaves_nothing(google, study, store, stage, number):
    google.fail({stage: "hold"})
    driver = google.run(study, store)
    google.reach(stage, driver)
    driver.send_signal(number)
    google.reach("delete scheduler", driver)
    google.fail({})  # a machine that was asked for appears only now
    assert ending(driver, 130).splitlines()[-1].startswith("Interrupted.")
    assert "boot scheduler" in google.stages and not google.things


def test_sigterm_to_a_python_program_in_mid_run_leaves_nothing(google, study, store):
    code = "import sys, portcal; portcal.run(*sys.argv[1:3], cluster=sys.argv[3], replicates=10**9)"
    driver = google.python(code, study, store, google.file)
    wait_until(lambda: block_files(store), process=driver)
    driver.terminate()
    ending(driver, 143)
    assert not google.things


def test_a_machine_that_cannot_be_deleted_is_named_and_the_others_go(
    google, study, store, assert_as_clean
):
    google.fail({"delete worker": [403]})
    log = ending(google.run(study, store), 1)
    (name,) = google.things
    command = f"gcloud compute instances delete {name} --zone europe-west1-b --project my-project"
    assert "worker" in name and log.splitlines()[-1].strip() == command
    assert "403: Scripted forbidden" in log and "Finished in" not in log
    assert_as_clean(store)


def test_a_second_interrupt_names_what_it_does_not_wait_for(google, study, store):
    google.fail({"start scheduler": "hold", "remove scheduler": "hold"})
    driver = google.run(study, store)
    google.reach("start scheduler", driver)
    driver.send_signal(signal.SIGINT)
    wait_for_line(driver, "Closing the cluster")
    driver.send_signal(signal.SIGINT)
    (name,) = google.things
    assert f"gcloud compute instances delete {name} " in ending(driver, 130).splitlines()[-1]
    assert "remove scheduler" in google.stages


def test_a_lost_machine_is_replaced_and_after_kill_9_all_shut_down(google, study, store):
    env = ["DASK_PORTCAL__IDLE_TIMEOUT=10", "DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT=1s"]
    driver = google.run(study, store, *ENDLESS, env=env)
    wait_until(lambda: block_files(store), process=driver)
    (lost,) = google.named("worker")
    machines = psutil.Process(google.processes.started[0].pid).children(recursive=True)
    next(each for each in machines if lost in " ".join(each.cmdline())).kill()
    wait_until(lambda: google.named("worker") not in ([], [lost]), process=driver)
    before = len(block_files(store))
    wait_until(lambda: len(block_files(store)) > before, process=driver)
    driver.kill()
    wait_until(lambda: [each["status"] for each in google.things.values()] == ["TERMINATED"] * 2)
