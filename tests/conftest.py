import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def client():
    """One loopback cluster for the tests that do not examine how a cluster starts."""
    from portcal.cluster.client.connect import Compute, connect

    with connect(Compute(workers=2)) as shared:
        yield shared


@pytest.fixture
def store(tmp_path):
    return tmp_path / "study.zarr"


@pytest.fixture
def run(client):
    """`portcal.run`, quietly and on the shared cluster."""
    import portcal

    return lambda study, store, **options: portcal.run(
        study, store, client, progress=False, **options
    )
