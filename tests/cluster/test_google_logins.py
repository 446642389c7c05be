"""The kinds of Google credentials that obstore cannot read."""

import json
import sys

from cluster.providers.harness import bare_environment, needs
from cluster.services import ending

pytestmark = needs("dask_cloudprovider")


def test_each_kind_works_or_gives_its_cause(processes, tmp_path):
    script = [sys.executable, "-m", "cluster.providers.google_login"]
    process = processes.start("unshare", "--net", *bare_environment(tmp_path), *script)
    outcomes = json.loads(ending(process, 0).splitlines()[-1])
    for kind in ("federated", "workforce", "outage"):
        assert outcomes[kind] == "Bearer exchanged"
    for kind in ("federated, as an account", "impersonated", "gcloud's default"):
        assert outcomes[kind] == "Bearer impersonated"
    assert "invalid_grant: Wrong audience" in outcomes["refused"]
    assert "'absent' was not found" in outcomes["no subject"]
    assert "holds no credentials" in outcomes["not credentials"]
