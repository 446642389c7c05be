"""Helpers for tests that drive the real command and look inside real stores."""

import json
import shutil
import subprocess
import sys
import time
import warnings
from pathlib import Path

import xarray as xr

COMMAND = [sys.executable, "-m", "portcal"]
COUNTS = ["rejections", "replicates", "failures", "rate", "stderr"]


def command(*arguments, **options):
    """Run `portcal` to its end."""
    line = [*COMMAND, *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=300, **options)


def start(*arguments, **options):
    """Start `portcal`; the caller ends it."""
    line = [*COMMAND, *map(str, arguments)]
    return subprocess.Popen(
        line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def wait_until(condition, seconds=120, process=None):
    deadline = time.monotonic() + seconds
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.002)


def write_study(path, **fields):
    """A study file from fields that JSON and TOML spell alike."""
    path.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in fields.items()))
    return path


def open_quietly(store):
    """The dataset as a user without portcal opens it. Any warning is an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return xr.open_zarr(store).load(scheduler="synchronous")


def assert_same_counts(one, other):
    xr.testing.assert_equal(one[COUNTS], other[COUNTS])


def block_files(store):
    """Each stored block's file, with the time it was written."""
    chunks = (store / "blocks").glob("*/[0-9]*/[0-9]*/c.*")
    return {path: path.stat().st_mtime_ns for path in chunks}


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def lend_compiled_kernels(site):
    """A cached kernel is keyed by its source, so an installed copy can use the checkout's."""
    folder = "portcal/kernels/runtime/__pycache__"
    (site / folder).mkdir(exist_ok=True)
    for kernel in (Path(__file__).parents[1] / folder).glob("*.kernel"):
        shutil.copy(kernel, site / folder)
