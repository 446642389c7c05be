import pytest
from cluster.services import Processes
from support import assert_same_counts, block_files, open_quietly, wait_until, write_study

import portcal

# A second or two of work, so that a fault lands in the middle of it.
STUDY = {"seed": 6, "n": [20, 21, 22, 23, 24, 25], "replicates": 2e6, "block_size": 80_000}
STUDY |= {"tests": ["ljung_box"], "lags": [2, 5]}


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study") / "study.toml", **STUDY)


@pytest.fixture(scope="session")
def clean(study, client, tmp_path_factory):
    return portcal.run(study, tmp_path_factory.mktemp("clean"), client, progress=False)


@pytest.fixture
def assert_as_clean(clean):
    def check(store):
        assert_same_counts(open_quietly(store), clean)
        assert portcal.verify(store).damage == []

    return check


@pytest.fixture
def under_way(store):
    """Wait until a driver has stored some blocks, and has most of them still to do."""

    def wait(driver):
        wait_until(lambda: len(block_files(store)) > 5 or driver.poll() is not None)
        assert driver.poll() is None, driver.log.read_text()

    return wait
