"""Real processes compile a two-file kernel in a small copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import assert_same_counts, open_quietly

import portcal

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
        (self.kernels / "runtime").mkdir(parents=True)
        (root / "portcal/__init__.py").touch()
        (root / "tmp").mkdir()
        source = Path(portcal.__file__).parent
        for path in source / "errors.py", *source.glob("kernels/runtime/*.py"):
            shutil.copy(path, root / "portcal" / path.relative_to(source))
        (self.kernels / "callee.py").write_text(CALLEE.format(1))
        (self.kernels / "caller.py").write_text(CALLER)

    def run(self, processes=1, before=""):
        environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
        for variable, folder in ("HOME", "home"), ("XDG_CACHE_HOME", "home"), ("TMPDIR", "tmp"):
            environment[variable] = str(self.root / folder)
        command = [sys.executable, "-B", "-c", before + PROGRAM]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started = [
            subprocess.Popen(command, cwd=self.root, env=environment, **options)
            for _ in range(processes)
        ]
        outputs = [process.communicate() for process in started]
        self.said = "".join(errors for _, errors in outputs)
        assert "Traceback" not in self.said, self.said
        return sorted(output.strip() for output, _ in outputs)

    def files(self):
        return list(self.root.rglob("*.kernel"))


@pytest.fixture
def installation(tmp_path):
    return Installation(tmp_path)


def test_workers_that_start_together_compile_once(installation):
    assert installation.run(processes=3) == ["22 compiled", "22 loaded", "22 loaded"]


@pytest.mark.slow
def test_a_changed_callee_or_a_damaged_file_is_compiled_again(installation):
    assert installation.run() == ["22 compiled"]
    assert installation.said.count("\n") == 1 and "is compiling" in installation.said
    (installation.kernels / "callee.py").write_text(CALLEE.format(2))
    assert installation.run() == ["24 compiled"]
    (file,) = installation.files()
    whole = file.read_bytes()
    file.write_bytes(whole[: len(whole) // 2])
    assert installation.run() == ["24 compiled"]
    assert installation.run() == ["24 loaded"] and not installation.said


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.compiler.CompileResult._rebuild",
        "sys.modules['numba.misc.appdirs'] = None",
        "del numba.core.codegen.CPUCodegen.magic_tuple",
        "del numba.core.codegen.CPUCodeLibrary.serialize_using_object_code",
    ],
)
def test_a_private_name_that_moves_costs_the_cache_and_one_warning(installation, change):
    assert installation.run(before=f"import sys, numba; {change}") == ["22 compiled"]
    assert installation.said.count("PortcalWarning") == 1 and not installation.files()


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="uses POSIX folders and modes")
def test_unwritable_folders_fall_back_to_a_private_one_and_then_to_none(installation):
    # A file in a folder's place stops the superuser too, where a mode would not.
    (installation.kernels / "runtime/__pycache__").touch()
    (installation.root / "home").touch()
    assert installation.run() + installation.run() == ["22 compiled", "22 loaded"]
    (private,) = (installation.root / "tmp").iterdir()
    private.chmod(0o777)
    assert installation.run() == ["22 compiled"]


@pytest.mark.slow
def test_without_the_samplers_tables_numpy_draws_the_same_counts(run, store, tmp_path):
    study = {"n": [20], "lags": [2], "tests": ["ljung_box"], "replicates": 3000}
    code = (
        "import sys, portcal; from numba.np.random import _constants, generator_methods;"
        "del _constants.fi_double;"  # once Numba has taken it for itself
        f"portcal.run({study}, sys.argv[1], progress=False)"
    )
    done = subprocess.run([sys.executable, "-c", code, store], capture_output=True, text=True)
    assert done.returncode == 0 and done.stderr.count("draws through NumPy") == 1, done.stderr
    assert_same_counts(open_quietly(store), run(study, tmp_path / "usual"))
