"""A real Dask Gateway on loopback, whose clusters are processes of this user."""

import json
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from cluster.services import ending, family, free_port, wait_for_line
from support import wait_until

SHIPPED = Path(__file__).parents[2] / "deploy/gateway/cluster.toml"


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("dask_gateway_server"), reason="needs the `dev-deploy` extra")
def test_a_gateway_starts_and_closes_the_cluster(
    processes, study, store, tmp_path, assert_as_clean
):
    address, dask = f"127.0.0.1:{free_port()}", [sys.executable, "-m", "dask"]
    settings = {
        "DaskGateway.backend_class": "dask_gateway_server.backends.local.UnsafeLocalBackend",
        "DaskGateway.address": f"127.0.0.1:{free_port()}",
        "Proxy.address": address,
        "UnsafeLocalBackend.clusters_directory": str(tmp_path / "clusters"),
        "UnsafeLocalBackend.cluster_start_timeout": 180,
        "UnsafeLocalBackend.worker_start_timeout": 180,
        "ClusterConfig.scheduler_cmd": [*dask, "scheduler", "--no-dashboard"],
        "ClusterConfig.worker_cmd": [*dask, "worker", "--no-dashboard", "--host", "127.0.0.1"],
    }
    config, file = tmp_path / "gateway.py", tmp_path / "cluster.toml"
    config.write_text("\n".join(f"c.{key} = {json.dumps(v)}" for key, v in settings.items()))
    server = processes.start(sys.executable, "-m", "dask_gateway_server", "--config", config)
    wait_for_line(server, "Dask-Gateway server started")
    idle = len(family(server))
    text = SHIPPED.read_text().replace("https://gateway.example.org", f"http://{address}")
    file.write_text(text.replace('"jupyterhub"', '"basic"').replace("maximum = 50", "maximum = 1"))
    log = ending(processes.portcal("run", study, store, "--cluster", file), 0)
    assert f"Dashboard: http://{address}/clusters/" in log
    assert_as_clean(store)
    wait_until(lambda: len(family(server)) <= idle, 60)
