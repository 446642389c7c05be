"""deploy/kubernetes/cluster.toml, through the real manager and its client, against a stand-in."""

import json
import signal
import time

import pytest
from cluster.providers.harness import DEPLOY, StandIn, needs
from cluster.services import ending, wait_for_line
from support import block_files, wait_until

pytestmark = needs("dask_kubernetes")
CLUSTER = "daskclusters/portcal"
SETTINGS = {
    "current-context": "test",
    "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
    "clusters": [{"name": "test", "cluster": {"server": "http://127.0.0.1:8080"}}],
    "users": [{"name": "test", "user": {"token": "dummy"}}],
}
APPLY = """
import json, urllib.request, yaml
url = "http://127.0.0.1:8080/apis/kubernetes.dask.org/v1/namespaces/default/daskclusters"
body = json.dumps(yaml.safe_load(open("deploy/kubernetes/daskcluster.yaml")))
urllib.request.urlopen(url, body.encode())
"""


@pytest.fixture
def kubernetes(processes, tmp_path):
    """The shipped files, with one worker of one thread."""
    cloud = StandIn(processes, "kubernetes_api")
    pods = (
        (DEPLOY / "kubernetes/daskcluster.yaml").read_text().replace("replicas: 4", "replicas: 1")
    )
    for name, text in {
        ".kube/config": json.dumps(SETTINGS),
        "deploy/kubernetes/daskcluster.yaml": pods.replace('nthreads, "4"', 'nthreads, "1"'),
        "cluster.toml": (DEPLOY / "kubernetes/cluster.toml").read_text(),
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return cloud


def test_a_whole_run_leaves_nothing(kubernetes, study, store, assert_as_clean):
    kubernetes.fail({"start workers": "hold", "DELETE daskclusters": [503, None]})
    driver = kubernetes.run(study, store)
    kubernetes.reach("confirm daskautoscalers", driver)
    assert kubernetes.things[CLUSTER]["spec"]["idleTimeout"] == 600
    assert kubernetes.things["daskautoscalers/portcal"]["spec"]["maximum"] == 50
    kubernetes.fail({"DELETE daskclusters": [503, None]})
    ending(driver, 0)
    assert not kubernetes.things
    assert_as_clean(store)


def test_a_standing_cluster_is_used_only_if_asked_and_never_changed(
    kubernetes, study, store, assert_as_clean
):
    ending(kubernetes.python(APPLY), 0)
    wait_until(lambda: "start workers" in kubernetes.stages)
    standing = kubernetes.things
    assert "already exists, and is left as it is" in ending(kubernetes.run(study, store), 1)
    kubernetes.file.write_text(kubernetes.file.read_text() + 'create_mode = "CONNECT_ONLY"\n')
    ending(kubernetes.run(study, store), 0)
    assert kubernetes.things == standing
    assert not [stage for stage in kubernetes.stages if stage.startswith(("DELETE", "PATCH"))]
    assert_as_clean(store)


def test_a_cluster_that_another_creates_just_as_the_run_is_interrupted_stays(
    kubernetes, study, store
):
    kubernetes.fail({"POST daskclusters": ["hold", None], "operator": "hold"})
    driver = kubernetes.run(study, store)
    kubernetes.reach("POST daskclusters", driver)
    ending(kubernetes.python(APPLY), 0)
    looks = kubernetes.stages["GET daskclusters"]
    driver.send_signal(signal.SIGINT)
    wait_until(lambda: kubernetes.stages["GET daskclusters"] > looks + 5)
    kubernetes.fail({"operator": "hold"})
    assert ending(driver, 130).splitlines()[-1].startswith("Interrupted.")
    assert CLUSTER in kubernetes.things and "DELETE daskclusters" not in kubernetes.stages


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({"forward": "hold"}, "did not start within 8 s"),
        ({"POST daskclusters": [403]}, "Scripted refusal"),
        ({"confirm daskclusters": [504]}, "504"),
        ({"start workers": "hold"}, "has had no workers for 20 s"),
    ],
    ids=["silent scheduler", "refused cluster", "lost answer", "refused workers"],
)
def test_a_failed_start_gives_its_cause_and_leaves_nothing(
    kubernetes, study, store, faults, message
):
    kubernetes.fail(faults)
    wait = message.split()[-2] if message.endswith(" s") else 120
    assert message in ending(kubernetes.run(study, store, "--wait", wait), 1).splitlines()[-1]
    assert not kubernetes.things


@pytest.mark.parametrize(
    ("stage", "number"),
    [
        ("POST daskclusters", signal.SIGINT),
        ("operator", signal.SIGTERM),
        ("start scheduler", signal.SIGINT),
        ("POST daskautoscalers", signal.SIGTERM),
        ("DELETE daskclusters", signal.SIGINT),
    ],
)
def test_an_interrupt_at_any_stage_leaves_nothing(kubernetes, study, store, stage, number):
    kubernetes.fail({stage: "hold"})
    driver = kubernetes.run(study, store)
    kubernetes.reach(stage, driver)
    driver.send_signal(number)
    wait_for_line(driver, "Closing the cluster")
    time.sleep(1)  # for the deletion to overtake a creation
    kubernetes.fail({})
    assert ending(driver, 130).splitlines()[-1].startswith("Interrupted.")
    assert "remove" in kubernetes.stages and not kubernetes.things


def test_a_cluster_that_cannot_be_deleted_after_an_interrupt_is_named(kubernetes, study, store):
    kubernetes.fail({"DELETE daskclusters": [403]})
    driver = kubernetes.run(study, store, "--replicates", "1e9")
    wait_until(lambda: block_files(store), process=driver)
    driver.send_signal(signal.SIGINT)
    last = ending(driver, 130).splitlines()[-1]
    assert last.strip() == "kubectl delete daskcluster portcal --namespace default"
