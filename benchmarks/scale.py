"""Run 100,000 tasks through a real scheduler: python benchmarks/scale.py [--tasks N]

It takes minutes, so run.py leaves it out. Each task is one tiny block, where a real run would
group them. The exit status is 1 if a limit is passed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

UNITS = 100
MOST_BYTES, MOST_SECONDS = 1e9, 10.0
BUSY_SHARE = 0.5  # of one core: a scheduler that is busier starts to keep workers waiting
DASK = [sys.executable, "-m", "distributed.cli.dask_{}"]
COMMAND = [sys.executable, "-m", "portcal"]
UNGROUPED = [
    sys.executable,
    "-c",
    "import portcal.cli, portcal.tasks.graph as graph;"
    "graph.USUAL_TASK = graph.TASK_SECONDS_A_THREAD = 0; portcal.cli.main()",
]


class Meter:
    """The CPU time and the largest resident memory of one process."""

    def __init__(self, process: psutil.Popen) -> None:
        self.process, self.cpu, self.memory = process, 0.0, 0

    def read(self) -> float:
        try:
            self.cpu = sum(self.process.cpu_times()[:2])
            self.memory = max(self.memory, self.process.memory_info().rss)
        except psutil.NoSuchProcess:
            pass
        return self.cpu


@contextmanager
def running(*line: object) -> Iterator[Meter]:
    process = psutil.Popen([*map(str, line)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        yield Meter(process)
    finally:
        if process.poll() is None:
            process.kill()
        process.wait()


def dask(role: str, file: Path, *options: str) -> list[object]:
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    return [*(part.format(role) for part in DASK), "--scheduler-file", file, *local, *options]


def timed(*arguments: object) -> tuple[float, float]:
    """Seconds on the clock, and of CPU."""
    started, before = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run([*COMMAND, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - started, sum(os.times()[2:4]) - before


def measure(folder: Path, tasks: int) -> bool:
    from portcal.storage.objects import open_objects
    from portcal.storage.runs import read_runs

    study, store, file = folder / "study.toml", folder / "study.zarr", folder / "scheduler.json"
    study.write_text(
        f"n = {{ start = 10, stop = {9 + UNITS} }}\nlags = [5]\ntests = ['ljung_box']\n"
        f"block_size = 8\nreplicates = {8 * (tasks // UNITS)}\n"
    )
    with (
        running(*dask("scheduler", file, "--port", "0")) as scheduler,
        running(*dask("worker", file, "--nthreads", "1", "--no-nanny")),
    ):
        while not file.exists():
            time.sleep(0.1)
        timed("run", study, folder / "warm-up", "--replicates", 8, "--scheduler-file", file)
        idle, started, first_block = scheduler.read(), time.perf_counter(), None
        with running(*UNGROUPED, "run", study, store, "--scheduler-file", file) as driver:
            while driver.process.poll() is None:
                scheduler.read(), driver.read()
                if first_block is None and any(store.glob("blocks/*/*/8/c.*")):
                    first_block = time.perf_counter() - started, driver.cpu
                time.sleep(0.5 if first_block else 0.05)
    if driver.process.returncode or first_block is None:
        sys.exit("The run failed.")
    done = read_runs(open_objects(store))[0]["tasks"]
    waits = {
        "First block stored": first_block,
        "`resume` with nothing to do": timed("resume", store),
        "`status`": timed("status", store),
    }
    costs = {"Scheduler": (scheduler.cpu - idle) / done, "Driver": driver.cpu / done}
    print(f"Tasks: {done:,}")
    for (name, cost), meter in zip(costs.items(), (scheduler, driver), strict=True):
        print(f"{name}: at most {meter.memory / 1e6:.0f} MB; {cost * 1e3:.2f} ms of CPU a task")
    for name, (seconds, cpu) in waits.items():
        print(f"{name}: {seconds:.1f} s ({cpu:.1f} s of CPU)")
    project(max(costs.values()))
    slowest = max(seconds for seconds, _ in waits.values())
    return scheduler.memory + driver.memory < MOST_BYTES and slowest < MOST_SECONDS


def project(cost: float) -> None:
    from portcal.tasks import graph

    rate = BUSY_SHARE / cost
    print(f"Projection: {rate:,.0f} tasks a second, at {BUSY_SHARE:.0%} of one core")
    for threads in (100, 1_000, 10_000):
        seconds = max(graph.USUAL_TASK, threads * graph.TASK_SECONDS_A_THREAD)
        print(
            f"  {threads:,} threads get tasks of {seconds:g} s; such tasks could keep "
            f"{rate * seconds:,.0f} busy"
        )


def main() -> int:
    parser = argparse.ArgumentParser(description="Measure a run of very many tasks.")
    parser.add_argument("--tasks", type=int, default=100_000)
    tasks = max(parser.parse_args().tasks, UNITS)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED", "false")
    with tempfile.TemporaryDirectory() as folder:
        return int(not measure(Path(folder), tasks))


if __name__ == "__main__":
    sys.exit(main())
