"""TLS, listeners, and files that must never run code."""

import contextlib
import ipaddress
import json
import pickle
import re
import socket
import ssl
from dataclasses import astuple
from importlib.util import find_spec

import psutil
import pytest
import trustme
from cluster.services import ending, family, fetch, wait_for_line
from support import block_files, wait_until

import portcal
from portcal.cluster.client import remote
from portcal.cluster.client.connect import Compute, connect
from portcal.cluster.client.remote import Tls
from portcal.storage.objects import open_objects
from portcal.storage.totals import open_totals


def certify(authority, trusted, folder):
    folder.mkdir()
    files = Tls(folder / "ca.pem", folder / "cert.pem", folder / "key.pem")
    issued = authority.issue_cert("127.0.0.1")
    trusted.cert_pem.write_to_path(files.ca_file)
    issued.cert_chain_pems[0].write_to_path(files.cert)
    issued.private_key_pem.write_to_path(files.key)
    return files


def flags(tls):
    return ["--tls-ca-file", tls.ca_file, "--tls-cert", tls.cert, "--tls-key", tls.key]


@pytest.mark.slow
def test_tls_admits_only_certified_clients(
    processes, study, store, tmp_path, assert_as_clean, monkeypatch
):
    ours, theirs = trustme.CA(), trustme.CA()
    tls = certify(ours, ours, tmp_path / "ours")
    scheduler = processes.scheduler(*flags(tls))
    assert scheduler.address.startswith("tls://")
    processes.worker(scheduler, *flags(tls))
    host_and_port = scheduler.address.removeprefix("tls://")

    def greeting(*certificate):
        context = ssl.create_default_context(cafile=tls.ca_file)
        if certificate:
            context.load_cert_chain(*certificate)
        with (
            socket.create_connection(host_and_port.split(":"), timeout=60) as plain,
            context.wrap_socket(plain, server_hostname="127.0.0.1") as secure,
            contextlib.suppress(ssl.SSLError, ConnectionError),
        ):
            return secure.recv(1)

    assert greeting(tls.cert, tls.key)
    assert not greeting()

    monkeypatch.setattr(remote, "CONNECT_SECONDS", 1.0)
    refused = [
        (scheduler.address, Tls(), "only clients with a certificate"),
        (host_and_port, Tls(), "does not require TLS"),
        (scheduler.address, certify(theirs, ours, tmp_path / "stranger"), "trusts this certif"),
        (scheduler.address, certify(ours, theirs, tmp_path / "wary"), "not signed by"),
    ]
    for address, files, message in refused:
        with (
            pytest.raises(portcal.PortcalError, match=message),
            connect(Compute(None, None, None, address, None, *astuple(files))),
        ):
            pass
    ending(processes.portcal("run", study, store, "--scheduler", host_and_port, *flags(tls)), 0)
    assert_as_clean(store)


def listeners(process):
    connections = [each for member in family(process) for each in member.net_connections("inet")]
    return [each.laddr for each in connections if each.status == psutil.CONN_LISTEN]


@pytest.mark.parametrize("from_file", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_no_listener_leaves_loopback_and_the_dashboard_opens(
    processes, study, store, tmp_path, from_file
):
    file = tmp_path / "cluster.toml"
    file.write_text('class = "distributed.LocalCluster"\nworkers = 1\n')
    where = ["--cluster", file] if from_file else ["--workers", 1]
    driver = processes.portcal("run", study, store, "--replicates", "1e9", *where)
    wait_for_line(driver, "Dashboard: ")
    wait_until(lambda: block_files(store), process=driver)
    link = re.search(r"Dashboard: (http://127\.0\.0\.1:\d+/status)", driver.log.read_text())[1]
    assert ("Bokeh.safely" if find_spec("bokeh") else "bokeh") in fetch(link)
    found, members = listeners(driver), family(driver)
    assert len(found) >= 4  # a scheduler and a worker, each with its web server
    assert all(ipaddress.ip_address(address.ip).is_loopback for address in found), found
    driver.terminate()
    assert ending(driver, 130).splitlines()[-1].startswith("Interrupted.")
    wait_until(lambda: not any(m.is_running() and m.status() != "zombie" for m in members), 30)


class Trap:
    """Makes a file if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_no_file_of_a_store_is_run(run, store, tmp_path):
    run({"n": 20, "replicates": 100, "lags": [2]}, store)
    sprung = tmp_path / "sprung"
    trap = pickle.dumps(Trap(sprung))
    files = [path for path in store.rglob("*") if path.is_file()]
    assert len(files) > 20
    for path in files:
        original = path.read_bytes()
        path.write_bytes(trap)
        for read in (portcal.status, portcal.load_coefficients):
            try:
                read(store)
            except portcal.PortcalError:
                continue
        path.write_bytes(original)
    (tmp_path / "set.json").write_bytes(trap)
    with pytest.raises(portcal.PortcalError):
        portcal.load_coefficients(tmp_path / "set.json")
    assert not sprung.exists()


def test_a_codec_named_in_a_store_is_not_used(run, store):
    study = {"n": 20, "replicates": 100, "lags": [2]}
    expected = run(study, store)
    root = json.loads((store / "zarr.json").read_text())
    root["consolidated_metadata"]["metadata"]["n"]["codecs"] = [{"name": "numcodecs.pickle"}]
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(portcal.PortcalError, match="damaged"):
        open_totals(open_objects(store))
    assert run(study, store).equals(expected)


@pytest.mark.parametrize(
    "text",
    [
        'tests = ["planted.statistic"]',
        'tests = [{ name = "mine", version = 1, function = "planted.statistic" }]',
        'tails = { name = "mine", version = 1, count = 1, function = "planted:statistic" }',
        '[[scenario]]\nname = "mine"\nversion = 1\ngenerator = "planted.statistic"',
    ],
)
def test_a_study_file_cannot_name_code(tmp_path, monkeypatch, text):
    sprung = tmp_path / "sprung"
    (tmp_path / "planted.py").write_text(f"open({str(sprung)!r}, 'w')\nstatistic = print")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "study.toml").write_text(f"n = 20\nreplicates = 10\n{text}")
    with pytest.raises(portcal.InputError):
        portcal.load_study(tmp_path / "study.toml")
    assert not sprung.exists()
