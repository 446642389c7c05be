import tarfile

import pytest
from release.answers import RECORDED, RECORDING, Answers, require_the_release


@pytest.fixture(scope="module")
def answers(request):
    if RECORDING:
        require_the_release()
    return Answers(request.path.stem.removeprefix("test_"))


@pytest.fixture(scope="module")
def client():
    """A user's own cluster, on loopback."""
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def unpack(tmp_path, answers):
    """A fresh copy of a store that the release wrote."""

    def unpack(name):
        archive = RECORDED / f"{name}.tar.xz"
        if RECORDING and not archive.exists():
            from release.studies import record

            record(name, tmp_path / "recording", archive)
        with tarfile.open(archive) as files:
            files.extractall(tmp_path, filter="data")
        return tmp_path / f"{name}.zarr"

    return unpack
