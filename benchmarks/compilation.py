"""What a new user waits for a first call, from an empty cache, imports included."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from timing import Result, medians

LIMIT_SECONDS = 10

START = "import numpy as np, portcal; x = np.random.default_rng(0).standard_normal(2000); "
AIRLINE = "x[:144].cumsum(), order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)"
CALLS = {
    "`check` of 200 values": ["-c", START + "portcal.check(x[:200])"],
    "`check` of 2,000 values": ["-c", START + "portcal.check(x)"],
    "`portmanteau` with an airline fit": ["-c", START + f"portcal.portmanteau({AIRLINE})"],
    "`check` with an airline fit": ["-c", START + f"portcal.check({AIRLINE})"],
    "`portcal run quick`": ["-m", "portcal", "run", "quick", "quick.zarr"],
}


def benchmark() -> Iterator[Result]:
    contenders = {name: lambda line=line: run_cold(line) for name, line in CALLS.items()}
    for name, seconds in medians(contenders, 3, time.perf_counter, warm_up=False).items():
        yield Result(f"A first {name}", "the limit", seconds, LIMIT_SECONDS, at_most=1)


def run_cold(arguments: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        line = [sys.executable, *arguments]
        subprocess.run(line, cwd=folder, env=environment, check=True, capture_output=True)
