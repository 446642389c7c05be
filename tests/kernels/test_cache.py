"""Real processes compile a two-file kernel in a small copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import portcal.kernels

CALLEE = "from portcal.kernels.runtime.jit import inner\n@inner\ndef step(x):\n    return x + {}\n"
CALLER = """
from portcal.kernels import callee
from portcal.kernels.runtime.jit import compiled

@compiled
def twice(x):
    return 2 * callee.step(x)
"""
PROGRAM = """
from concurrent.futures import ThreadPoolExecutor
from portcal.kernels.caller import twice

(value,) = set(ThreadPoolExecutor(3).map(twice, [10] * 3))
print(value, "compiled" if twice.stats.cache_misses else "loaded")
"""


class Installation:
    def __init__(self, root):
        self.root, self.kernels = root, root / "portcal/kernels"
        self.kernels.mkdir(parents=True)
        (root / "portcal/__init__.py").touch()
        (root / "tmp").mkdir()
        for name in "__init__.py", "jit.py", "cache.py":
            shutil.copy(Path(portcal.kernels.__file__).with_name(name), self.kernels)
        (self.kernels / "callee.py").write_text(CALLEE.format(1))
        (self.kernels / "caller.py").write_text(CALLER)

    def run(self, processes=1):
        environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
        for variable, folder in ("HOME", "home"), ("XDG_CACHE_HOME", "home"), ("TMPDIR", "tmp"):
            environment[variable] = str(self.root / folder)
        command = [sys.executable, "-B", "-c", PROGRAM]
        started = [
            subprocess.Popen(command, cwd=self.root, env=environment, stdout=subprocess.PIPE)
            for _ in range(processes)
        ]
        return sorted(process.communicate()[0].decode().strip() for process in started)

    def files(self):
        return list(self.root.rglob("*.kernel"))


@pytest.fixture
def installation(tmp_path):
    return Installation(tmp_path)


def test_workers_that_start_together_compile_once(installation):
    assert installation.run(processes=3) == ["22 compiled", "22 loaded", "22 loaded"]


def test_a_changed_callee_or_a_damaged_file_is_compiled_again(installation):
    assert installation.run() == ["22 compiled"]
    (installation.kernels / "callee.py").write_text(CALLEE.format(2))
    assert installation.run() == ["24 compiled"]
    (file,) = installation.files()
    whole = file.read_bytes()
    file.write_bytes(whole[: len(whole) // 2])
    assert installation.run() == ["24 compiled"]
    assert installation.run() == ["24 loaded"]


@pytest.mark.skipif(os.name != "posix", reason="uses POSIX folders and modes")
def test_unwritable_folders_fall_back_to_a_private_one_and_then_to_none(installation):
    # A file in a folder's place stops the superuser too, where a mode would not.
    (installation.kernels / "__pycache__").touch()
    (installation.root / "home").touch()
    assert installation.run() + installation.run() == ["22 compiled", "22 loaded"]
    (private,) = (installation.root / "tmp").iterdir()
    private.chmod(0o777)
    assert installation.run() == ["22 compiled"]
