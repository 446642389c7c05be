"""Start a provider's stand-in, and run portcal beside it, in a network that has only loopback."""

import json
import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from cluster.services import can_unshare, family, wait_for_line
from support import wait_until

TESTS = Path(__file__).parents[2]
DEPLOY = TESTS.parent / "deploy"
COMMAND = "import portcal.cli; portcal.cli.main()"
GUARDED = """
import sys
from cluster.providers.isolation import require_loopback_alone
require_loopback_alone()
exec(sys.argv.pop(1))
"""


def needs(package):
    is_possible = find_spec(package) and shutil.which("ip") and can_unshare()
    reason = "needs root, iproute2 and the `dev-deploy` extra"
    return [pytest.mark.slow, pytest.mark.skipif(not is_possible, reason=reason)]


def bare_environment(home):
    """A command's prefix that leaves it none of this user's logins, settings or proxies."""
    kept = {k: v for k, v in os.environ.items() if k.startswith(("NUMBA_", "OPENBLAS_", "LD_"))}
    paths = os.pathsep.join(filter(None, [str(TESTS), os.environ.get("PYTHONPATH")]))
    kept |= {"PATH": os.environ["PATH"], "PYTHONPATH": paths, "HOME": home, "TMPDIR": home}
    return ["env", "--ignore-environment", *(f"{key}={value}" for key, value in kept.items())]


class StandIn:
    def __init__(self, processes, api, launcher=("-c", GUARDED)):
        self.processes, self.folder, self.launcher = processes, processes.folder, launcher
        self.file = self.folder / "cluster.toml"
        self.fail({})
        spaces = ["--net", "--mount", "--uts", "--pid", "--fork", "--mount-proc", "--kill-child"]
        line = [*bare_environment(self.folder), sys.executable, "-m", f"cluster.providers.{api}"]
        holder = processes.start("unshare", *spaces, *line, self.folder)
        wait_for_line(holder, "Ready.")
        self._enter = ["nsenter", "--target", family(holder)[1].pid, "--net", "--uts"]

    def fail(self, faults):
        (self.folder / "faults.new").write_text(json.dumps(faults))
        (self.folder / "faults.new").replace(self.folder / "faults.json")

    @property
    def things(self):
        return json.loads((self.folder / "state.json").read_text())["things"]

    @property
    def stages(self):
        return json.loads((self.folder / "state.json").read_text())["stages"]

    def reach(self, stage, process):
        wait_until(lambda: stage in self.stages or process.poll() is not None)
        assert stage in self.stages, process.log.read_text()

    def python(self, code, *arguments, env=()):
        line = [*self._enter, *bare_environment(self.folder), *env, sys.executable, *self.launcher]
        return self.processes.start(*line, code, *arguments)

    def run(self, study, store, *options, env=()):
        return self.python(COMMAND, "run", study, store, "--cluster", self.file, *options, env=env)
