"""The package installs from a wheel and from a git URL, and runs outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import lend_compiled_kernels

ROOT = Path(__file__).parents[1]
PROGRAM = """
import portcal
from portcal.report import write_report

assert "site" in portcal.__file__, portcal.__file__
assert 0 < portcal.pvalue("ljung_box", 18.3, 100, 10) < 0.1
portcal.run("quick", "quick.zarr", replicates=2000)
assert 0.03 < portcal.load_coefficients("quick.zarr").level(50, 10) < 0.07
write_report("quick.zarr", "report.html")
"""


def pip(*arguments):
    subprocess.run(
        [sys.executable, "-m", "pip", *map(str, arguments), "-q", "--no-deps"], check=True
    )


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs(tmp_path, source):
    if source == "wheel":
        pip("wheel", ROOT, "--wheel-dir", tmp_path)
        (requirement,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        requirement = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this copy is not a git checkout")
    pip("install", requirement, "--target", tmp_path / "site")
    if source == "git":  # the wheel shows that an installed copy compiles
        lend_compiled_kernels(tmp_path / "site")
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    subprocess.run([sys.executable, "-c", PROGRAM], check=True, **options)
    status = subprocess.check_output(
        [tmp_path / "site/bin/portcal", "status", "quick.zarr"], **options
    )
    assert b": finished" in status
    assert (tmp_path / "report.html").stat().st_size > 10_000
