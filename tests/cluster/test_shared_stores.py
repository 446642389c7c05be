"""A full disk, and several runs on one store."""

import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from cluster.services import can_unshare, ending, wait_for_line
from support import assert_same_counts, open_quietly

import portcal
from portcal.storage import coefficients
from portcal.storage.numbered import Numbered
from portcal.storage.objects import open_objects
from portcal.storage.sums import sum_key
from portcal.tasks import publish

FITTED = {"seed": 3, "n": [30, 40, 50], "replicates": 2000, "tests": ["adjusted_box_pierce"]}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_writes_that_start_to_fail_lose_nothing(
    processes, study, store, under_way, run, assert_as_clean
):
    import resource

    driver = processes.portcal("run", study, store, "--workers", 1, stderr=subprocess.PIPE)
    under_way(driver)
    resource.prlimit(driver.pid, resource.RLIMIT_FSIZE, (40, 40))  # each write is cut short
    messages = driver.communicate(timeout=120)[1].decode()
    assert driver.returncode == 1 and "Traceback" not in messages
    assert "Free some space" in messages.splitlines()[-1]
    assert portcal.verify(store).damage == [] and not list(store.rglob("*.partial"))
    run(study, store)
    assert_as_clean(store)


@pytest.mark.slow
@pytest.mark.skipif(not can_unshare(), reason="needs root, to mount a small disk")
def test_a_disk_that_fills_up_loses_nothing(processes, study, tmp_path, run, assert_as_clean):
    (disk := tmp_path / "disk").mkdir()
    script = 'mount -t tmpfs -o size=500k none "$0" && echo mounted && sleep 600'
    holder = processes.start("unshare", "--mount", "sh", "-c", script, disk)
    wait_for_line(holder, "mounted")
    store = Path(f"/proc/{holder.pid}/root{disk}/study.zarr")
    with pytest.raises(portcal.PortcalError, match=r"No space left on device\. Free some space"):
        run(study, store)
    blocks = portcal.status(store)["blocks"]
    assert 0 < blocks["done"] < blocks["total"]
    grow = ["mount", "-o", "remount,size=20m", disk]
    subprocess.run(["nsenter", "--target", str(holder.pid), "--mount", *grow], check=True)
    run(study, store)
    assert_as_clean(store)


@pytest.mark.slow
def test_two_commands_on_one_store(processes, study, store, under_way, assert_as_clean):
    first = processes.portcal("run", study, store, "--workers", 1)
    under_way(first)
    first.send_signal(signal.SIGSTOP)  # or it would finish while the second starts
    second = processes.portcal("run", study, store, "--workers", 1)
    wait_for_line(second, "Dashboard")
    first.send_signal(signal.SIGCONT)
    for driver in (first, second):
        ending(driver, 0)
    assert_as_clean(store)


@pytest.mark.filterwarnings("ignore:Left out")
def test_two_runs_that_grow_one_store_differently(run, store, tmp_path):
    studies = [FITTED | {"n": [30, 40]}, FITTED | {"n": [40, 50]}]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda study: run(study, store), studies))
    assert_same_counts(open_quietly(store), run(FITTED, tmp_path / "clean"))
    assert portcal.verify(store).damage == []


@pytest.fixture
def race(monkeypatch):
    """Run two calls so that both have chosen their version number before either claims it."""
    together, claim, claimed = threading.Barrier(2), Numbered.claim, []

    def claim_together(self, number, content):
        claimed.append(number)
        if len(claimed) <= 2:
            together.wait(60)
        return claim(self, number, content)

    def run_both(call, arguments):
        monkeypatch.setattr(Numbered, "claim", claim_together)
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(call, arguments)), claimed

    return run_both


def test_two_fits_of_the_same_counts_share_one_version(run, store, race):
    run(FITTED, store)
    shutil.rmtree(store / "coefficients")
    sets, claimed = race(portcal.fit, [store, store])
    assert claimed == [1, 1] and [each.version for each in sets] == [1, 1]
    assert portcal.status(store)["coefficients"] == [1] and portcal.verify(store).damage == []


def test_two_fits_of_other_counts_get_a_version_each(run, store, race):
    run(FITTED, store)
    first = portcal.load_coefficients(store)

    def add(name):
        rival = first.with_attrs(rival=name)
        return coefficients.add_coefficients(open_objects(store), rival, {"rival": name})

    sets, claimed = race(add, "ab")
    assert claimed == [2, 2, 3]
    assert [portcal.load_coefficients(store, s.version).attrs["rival"] for s in sets] == ["a", "b"]
    assert portcal.verify(store).damage == []


def test_a_straggling_publisher_leaves_the_finished_totals(run, store, monkeypatch):
    finished, objects = run(FITTED, store), open_objects(store)
    last_sum = store / sum_key(publish.read_manifest(objects).units()[-1])
    content, mend = last_sum.read_bytes(), publish.mend
    last_sum.unlink()

    def mend_while_a_rival_finishes(objects, files):
        outdated = list(files)
        last_sum.write_bytes(content)
        mend(objects, outdated)

    monkeypatch.setattr(publish, "mend", mend_while_a_rival_finishes)
    assert publish.publish(objects).is_complete
    assert_same_counts(open_quietly(store), finished)
