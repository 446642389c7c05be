"""Object stores. Every client has a loopback endpoint and dummy keys, and no other setting."""

import base64
import hmac
import json
import os
import pickle
import shutil
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate

import pytest
from cluster.s3 import KEY, S3, SECRET, TOKEN
from cluster.services import ending, fetch, free_port, is_listening
from support import assert_same_counts, wait_until

import portcal
from portcal.storage.backends import bucket as buckets
from portcal.storage.objects import open_objects
from portcal.storage.totals import open_totals

STUDY = {"seed": 6, "n": [20, 30], "replicates": 3000, "block_size": 200, "lags": [2, 5]}
STUDY |= {"tests": ["ljung_box"]}


@pytest.fixture(scope="module")
def s3():
    server = S3()
    yield server
    server.stop()


@pytest.fixture(autouse=True)
def bucket(s3, monkeypatch, tmp_path):
    for name in list(os.environ):
        if name.startswith(("AWS_", "GOOGLE_", "AZURE_")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    settings = {
        "AWS_ENDPOINT_URL": s3.endpoint,
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_SESSION_TOKEN": TOKEN,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_METADATA_ENDPOINT": s3.endpoint,
        "AWS_CONFIG_FILE": tmp_path / "config",
        "AWS_SHARED_CREDENTIALS_FILE": tmp_path / "credentials",
        "BOTO_CONFIG": tmp_path / "boto",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, str(value))
    s3.failures.clear()
    s3.create(name := f"b{uuid.uuid4().hex}")
    return name


@pytest.fixture
def url(bucket):
    return f"s3://{bucket}/my studies/é.zarr"


@pytest.fixture(scope="module")
def local(client, tmp_path_factory):
    return portcal.run(STUDY, tmp_path_factory.mktemp("local"), client, progress=False)


def assert_keeps_the_protocol(objects):
    assert objects.get("a/b") is None and not list(objects.list())
    objects.delete("a/b")
    with ThreadPoolExecutor(6) as pool:
        wins = list(pool.map(lambda k: objects.put_new("a/b", bytes([k])), range(6)))
    assert sum(wins) == 1 and objects.get("a/b") == bytes([wins.index(True)])
    (before,) = objects.list("a")
    objects.put("a/b", b"x")
    objects.put("ab/c", b"y")
    (after,) = objects.list("a")
    assert before.key == after.key == "a/b" and before.stamp != after.stamp
    assert objects.child("ab").get("c") == b"y"
    objects.delete("a/b")
    assert [entry.key for entry in objects.list()] == ["ab/c"]
    objects.delete("ab/c")


def test_a_bucket_behaves_like_a_folder(url):
    assert_keeps_the_protocol(open_objects(url))


def test_a_study_on_s3_equals_a_local_one_and_holds_no_credential(run, url, local, s3):
    assert_same_counts(run(STUDY, url), local)
    objects = open_objects(url)
    everything = pickle.dumps(objects) + b"".join(objects.get(e.key) for e in objects.list())
    assert not any(secret.encode() in everything for secret in (KEY, SECRET, TOKEN))

    s3.requests.clear()
    assert portcal.status(url)["finished"]
    run(STUDY, url)
    assert {method for method, _, _ in s3.requests} == {"GET"}
    assert not [path for _, path, _ in s3.requests if "/blocks/" in path and "/c." in path]

    flipped, truncated, deleted = [e.key for e in objects.list("blocks") if "/c." in e.key][:3]
    data = objects.get(flipped)
    objects.put(flipped, data[:20] + bytes([data[20] ^ 1]) + data[21:])
    objects.put(truncated, objects.get(truncated)[:-3])
    objects.delete(deleted)
    damage = "\n".join(portcal.verify(url).damage)
    assert flipped in damage and truncated in damage and deleted in damage
    assert_same_counts(run(STUDY, url), local)


@pytest.mark.slow
def test_a_run_outlasts_a_server_that_is_down_and_then_overloaded(run, url, local, s3):
    def break_down():
        wait_until(lambda: any("/200/c." in path for _, path, _ in s3.requests))
        s3.stop()
        outage.append(len(s3.requests))
        time.sleep(1.5)
        s3.failures.extend([503, None, 500, 429, None, None, 502])
        s3.start()

    outage = []
    s3.requests.clear()
    breaker = threading.Thread(target=break_down)
    breaker.start()
    try:
        totals = run(STUDY, url)
    finally:
        breaker.join()
    assert len(s3.requests) > outage[0] and not s3.failures
    assert_same_counts(totals, local)


@pytest.mark.slow
def test_a_server_that_stays_down_ends_the_run_and_loses_nothing(run, url, local, s3, monkeypatch):
    run(STUDY | {"replicates": 400}, url)
    with monkeypatch.context() as patch:
        patch.setattr(buckets, "PATIENCE", 0.3)
        s3.requests.clear()
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(run, STUDY, url)
            wait_until(lambda: any(m == "PUT" and "/200/c." in p for m, p, _ in s3.requests))
            s3.stop()
            try:
                with pytest.raises(portcal.PortcalError, match=r"did not answer for 0\.3 s"):
                    running.result(60)
            finally:
                s3.start()
    assert_same_counts(run(STUDY, url), local)


def test_a_long_listing_costs_a_request_a_page_and_survives_a_failure(bucket, s3):
    from moto.s3.models import s3_backends

    for number in range(1100):
        s3_backends["123456789012"]["aws"].put_object(bucket, f"blocks/{number}", b"x")
    objects = open_objects(f"s3://{bucket}")
    s3.requests.clear()
    s3.failures.extend([None, 503])
    keys = [entry.key for entry in objects.list("blocks")]
    assert len(keys) == len(set(keys)) == 1100 and len(s3.requests) == 4


@pytest.mark.parametrize(
    "failure",
    [(400, "RequestTimeout"), (400, "BadDigest"), (400, "Throttling"), (400, "ExpiredToken"), 520],
    ids=str,
)
def test_what_may_pass_is_retried_and_never_blamed_on_the_settings(url, s3, monkeypatch, failure):
    objects = open_objects(url)
    s3.failures.append(failure)
    assert objects.put_new("a", b"x") and objects.get("a") == b"x" and not s3.failures
    monkeypatch.setattr(buckets, "PATIENCE", 0.05)
    s3.failures.extend([failure] * 50)
    fix = "Renew the credentials" if "Expired" in str(failure) else "Wait for the network or"
    with pytest.raises(portcal.PortcalError, match=rf"for 0\.05 s\. {fix}"):
        objects.put("a", b"y")


def test_reading_the_totals_is_retried_too_and_they_travel_without_keys(run, url, local, s3):
    run(STUDY, url)
    lazy = open_totals(open_objects(url))
    sent = pickle.dumps(lazy)
    s3.failures.extend([(400, "RequestTimeout"), 520])
    assert_same_counts(pickle.loads(sent).load(), local)
    assert not s3.failures and SECRET.encode() not in sent


def test_a_refusal_is_explained_at_once_without_its_credentials(url, s3):
    s3.failures.append(403)
    with pytest.raises(portcal.PortcalError, match=r"403 \(Scripted\)\. Check the cred") as caught:
        portcal.status(url)
    assert KEY not in str(caught.value) and TOKEN not in str(caught.value)
    assert caught.value.__context__ is None
    s3.failures.append((400, "InvalidArgument"))
    with pytest.raises(portcal.PortcalError, match=r"400 \(InvalidArgument\)\. Check the AWS_"):
        portcal.status(url)
    with pytest.raises(portcal.InputError, match="There is no bucket 'absent'"):
        portcal.status("s3://absent/study.zarr")


def test_a_profile_gives_the_keys_and_region(url, s3, monkeypatch, tmp_path):
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"):
        monkeypatch.delenv(name)
    with pytest.raises(portcal.InputError, match="No AWS credentials"):
        open_objects(url)
    keys = "aws_access_key_id = FROMFILE\naws_secret_access_key = dummy"
    (tmp_path / "credentials").write_text(f"[lab]\n{keys}")
    (tmp_path / "config").write_text("[profile lab]\nregion = eu-north-1")
    monkeypatch.setenv("AWS_PROFILE", "lab")
    open_objects(url)
    assert any("FROMFILE" in each and "eu-north-1" in each for each in s3.signatures)


@pytest.mark.parametrize(
    "refused",
    [
        "s3://key:hunter2@bucket/study",
        "s3://key:hun/ter2@bucket/study",
        "s3://bucket/study?X-Amz-Signature=hunter2",
        "hunter2://bucket/study",
        "s3:///hunter2",
        "s3:/bucket/hunter2",
        "s3://bucket/../hunter2",
    ],
)
def test_a_bad_url_is_refused_without_being_repeated(refused, s3):
    s3.requests.clear()
    with pytest.raises(portcal.InputError) as caught:
        portcal.status(refused)
    assert "ter2" not in str(caught.value) and not s3.requests


@pytest.mark.slow
def test_separate_workers_write_to_s3_with_their_own_credentials(
    processes, study, url, clean, tmp_path
):
    scheduler = processes.scheduler()
    worker = processes.worker(scheduler, env={"AWS_ACCESS_KEY_ID": "", "AWS_SECRET_ACCESS_KEY": ""})
    line = ("run", study, url, "--scheduler", scheduler.address)
    assert "cannot use the store. No AWS credentials" in ending(processes.portcal(*line), 1)
    worker.kill()
    processes.worker(scheduler)
    ending(processes.portcal(*line), 0)
    assert_same_counts(open_totals(open_objects(url)), clean)
    logs = "".join(process.log.read_text() for process in processes.started)
    assert not any(secret in logs for secret in (KEY, SECRET, TOKEN))


def test_gs_against_a_mock_of_its_xml_interface(run, bucket, s3, local, monkeypatch, tmp_path):
    account = dict.fromkeys(("client_email", "private_key", "private_key_id"), "")
    account |= {"gcs_base_url": s3.endpoint, "disable_oauth": True}
    monkeypatch.setenv("GOOGLE_SERVICE_ACCOUNT_KEY", json.dumps(account))
    monkeypatch.setenv("GOOGLE_BASE_URL", s3.endpoint)
    monkeypatch.setenv("HOME", str(tmp_path))
    assert_keeps_the_protocol(open_objects(f"gs://{bucket}/study.zarr"))
    assert_same_counts(run(STUDY, f"gs://{bucket}/study.zarr"), local)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("azurite-blob"), reason="needs Azurite: npm i -g azurite")
def test_az_against_azurite(run, processes, local, monkeypatch):
    port, key = free_port(), base64.b64encode(SECRET.encode()).decode()
    flags = ["--inMemoryPersistence", "--disableTelemetry", "--skipApiVersionCheck", "--silent"]
    line = ["azurite-blob", "--blobHost", "127.0.0.1", "--blobPort", port, *flags]
    server = processes.start(*line, env={"AZURITE_ACCOUNTS": f"lab:{key}"})
    wait_until(lambda: is_listening(port), process=server)
    monkeypatch.setenv("AZURE_STORAGE_ENDPOINT", endpoint := f"http://127.0.0.1:{port}/lab")
    monkeypatch.setenv("AZURE_STORAGE_ACCOUNT_NAME", "lab")
    monkeypatch.setenv("AZURE_STORAGE_ACCOUNT_KEY", key)
    create_container(endpoint, "lab", "studies")
    assert_keeps_the_protocol(open_objects("az://studies/study.zarr"))
    assert_same_counts(run(STUDY, "az://studies/study.zarr"), local)


def create_container(endpoint, account, name):
    """obstore cannot, so this signs the one request by Azure's Shared Key rule."""
    headers = {"x-ms-date": formatdate(usegmt=True), "x-ms-version": "2021-08-06"}
    lines = ["PUT", *[""] * 11, *(f"{key}:{value}" for key, value in headers.items())]
    lines += [f"/{account}/{account}/{name}", "restype:container"]
    signature = base64.b64encode(hmac.digest(SECRET.encode(), "\n".join(lines).encode(), "sha256"))
    headers["Authorization"] = f"SharedKey {account}:{signature.decode()}"
    fetch(f"{endpoint}/{name}?restype=container", method="PUT", headers=headers)
