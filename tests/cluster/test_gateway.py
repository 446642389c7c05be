"""A real Dask Gateway on loopback, whose clusters are processes of this user."""

import json
import shlex
import signal
import socket
import subprocess
import sys
import threading
from importlib.util import find_spec
from pathlib import Path

import pytest
from cluster.services import ending, family, free_port, wait_for_line
from support import block_files, wait_until

import portcal

SHIPPED = Path(__file__).parents[2] / "deploy/gateway/cluster.toml"
DASK = [sys.executable, "-m", "dask"]
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not find_spec("dask_gateway_server"), reason="needs the `dev-deploy` extra"),
]


class Gateway:
    def __init__(self, processes, scheduler=(*DASK, "scheduler", "--no-dashboard"), options=""):
        folder, self.address = processes.folder, f"127.0.0.1:{free_port()}"
        settings = {
            "DaskGateway.backend_class": "dask_gateway_server.backends.local.UnsafeLocalBackend",
            "DaskGateway.address": f"127.0.0.1:{free_port()}",
            "Proxy.address": self.address,
            "UnsafeLocalBackend.clusters_directory": str(folder / "clusters"),
            "UnsafeLocalBackend.cluster_start_timeout": 180,
            "UnsafeLocalBackend.worker_start_timeout": 180,
            "ClusterConfig.scheduler_cmd": scheduler,
            "ClusterConfig.worker_cmd": [*DASK, "worker", "--no-dashboard", "--host", "127.0.0.1"],
        }
        config, self.file = folder / "gateway.py", folder / "cluster.toml"
        config.write_text("\n".join(f"c.{key} = {json.dumps(v)}" for key, v in settings.items()))
        self.server = processes.start(sys.executable, "-m", "dask_gateway_server", "-f", config)
        wait_for_line(self.server, "Dask-Gateway server started")
        self._idle = len(family(self.server))
        text = SHIPPED.read_text().replace("https://gateway.example.org", f"http://{self.address}")
        text = text.replace('"jupyterhub"', '"basic"').replace("maximum = 50", "maximum = 1")
        self.file.write_text(text + options)

    def has_processes(self):
        return len(family(self.server)) > self._idle

    def await_end(self):
        wait_until(lambda: not self.has_processes(), 90)


def test_a_gateway_starts_and_closes_the_cluster(processes, study, store, assert_as_clean):
    gateway = Gateway(processes)
    log = ending(processes.portcal("run", study, store, "--cluster", gateway.file), 0)
    assert f"Dashboard: http://{gateway.address}/clusters/" in log
    assert_as_clean(store)
    gateway.await_end()


def test_a_scheduler_that_never_answers_is_stopped_by_the_wait_or_an_interrupt(
    processes, study, store
):
    gateway = Gateway(processes, scheduler=["sh", "-c", "exec sleep 600"])
    line = "run", study, store, "--cluster", gateway.file
    assert "did not start within 3 s" in ending(processes.portcal(*line, "--wait", 3), 1)
    gateway.await_end()
    driver = processes.portcal(*line)
    wait_until(gateway.has_processes, process=driver)
    driver.send_signal(signal.SIGTERM)
    assert ending(driver, 130).splitlines()[-1].startswith("Interrupted.")
    gateway.await_end()


def test_a_cluster_that_the_file_keeps_ends_by_the_command_that_is_shown(processes, study, store):
    gateway = Gateway(processes, ["sh", "-c", "exec sleep 600"], "shutdown_on_close = false")
    log = ending(processes.portcal("run", study, store, "--cluster", gateway.file, "--wait", 3), 1)
    assert gateway.has_processes()
    _, *arguments = shlex.split(log.partition("is kept, until: ")[2].splitlines()[0])
    subprocess.run([sys.executable, *arguments], check=True)
    gateway.await_end()


def test_after_kill_9_the_cluster_ends_itself(processes, study, store):
    gateway = Gateway(processes)
    line = "run", study, store, "--cluster", gateway.file, "--replicates", "1e9"
    driver = processes.portcal(*line, env={"DASK_PORTCAL__IDLE_TIMEOUT": "10"})
    wait_until(lambda: block_files(store), process=driver)
    driver.kill()
    gateway.await_end()


def test_a_request_whose_answer_is_lost_is_named_and_one_never_sent_is_not(
    study, store, tmp_path, monkeypatch
):
    monkeypatch.setattr("portcal.cluster.client.managers.ledger._PAUSES_AFTER_FAILURE", ())

    def hang_up():
        with listener, listener.accept()[0] as connection:
            connection.recv(2**16)

    listener, file = socket.create_server(("127.0.0.1", 0)), tmp_path / "cluster.toml"
    address = f"http://127.0.0.1:{listener.getsockname()[1]}"
    text = SHIPPED.read_text().replace("https://gateway.example.org", address)
    file.write_text(text.replace('"jupyterhub"', '"basic"'))
    threading.Thread(target=hang_up, daemon=True).start()
    for is_named in True, False:
        with pytest.raises(portcal.PortcalError, match="Cannot start the cluster") as caught:
            portcal.run(study, store, cluster=file, progress=False)
        assert ("list_clusters()" in str(caught.value)) == is_named
