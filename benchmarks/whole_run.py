"""The `portcal run` command, from start to exit, on two cores."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import baselines
from timing import Result

from portcal.storage.objects import open_objects
from portcal.storage.runs import read_runs

ROUNDS, CORES = 3, 2
BASELINE_SIZE = 16_384


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    kernel_seconds: float
    megabytes: float


def run(study: str, workers: int, *options: str) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-m", "portcal", "run", study, folder, "--workers", str(workers)]
        started = time.perf_counter()
        process = subprocess.Popen(
            [*line, *options], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, status
        if status:
            raise RuntimeError(f"{' '.join(line)} failed")
        (record,) = read_runs(open_objects(Path(folder)))
    cpu = usage.ru_utime + usage.ru_stime
    return Cost(seconds, cpu, record["cpu_seconds"], usage.ru_maxrss / 1024)


def baseline_seconds() -> float:
    """The paper's grid by NumPy on one core, scaled to a million replicates."""
    started = time.process_time()
    baselines.numpy_danioko(BASELINE_SIZE)
    return (time.process_time() - started) * baselines.DANIOKO_REPLICATES / BASELINE_SIZE


def median(costs: list[Cost]) -> Cost:
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def benchmark() -> Iterator[Result]:
    run("quick", CORES)  # compiles
    baselines.numpy_danioko(1)
    numpy, pairs = [], []
    for _ in range(ROUNDS):
        numpy.append(baseline_seconds())
        pairs.append(run("danioko", CORES))
    two = median(pairs)
    spread = statistics.median(numpy) / CORES
    title = "`portcal run danioko`"
    yield Result(title, "the NumPy baseline over two cores", two.seconds, spread, at_least=5.5)
    rest = two.cpu_seconds - two.kernel_seconds
    yield Result(
        "Its CPU time outside the kernel", "the kernel's", rest, two.kernel_seconds, at_most=0.1
    )
    yield Result("Its memory", "1 GB", two.megabytes, 1000, at_most=1, unit="MB")
