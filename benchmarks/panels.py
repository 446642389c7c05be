"""A 1 GB Zarr array of series on two worker processes: their memory, and the loss of one.

As a group of run.py it takes `portmanteau`. For `check`, which takes some minutes:
python benchmarks/panels.py
"""

import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import dask.array as da
import numpy as np
import psutil
import xarray as xr
from distributed import Client, LocalCluster
from timing import Result

import portcal

SERIES, LENGTH, CHUNK = 12_500, 10_000, 100
MOST_MEGABYTES = 500


def benchmark() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        panel = stored_panel(Path(folder) / "panel.zarr")
        whole, result = measured(portcal.portmanteau, panel, kills=False)
        yield result
        mended, result = measured(portcal.portmanteau, panel, kills=True)
    np.testing.assert_array_equal(mended, whole)
    yield result


def measured(test: Callable, panel: xr.DataArray, kills: bool) -> tuple[np.ndarray, Result]:
    """Some series of every chunk are tested in memory too, and must get the same p-values."""
    pvalues, seconds, peaks = on_two_workers(test, panel, kills)
    some = slice(None, None, CHUNK // 2)
    np.testing.assert_array_equal(test(panel[some].load(), progress=False).pvalue, pvalues[some])
    work = f"`{test.__name__}` of {panel.nbytes / 1e9:g} GB on two workers in {seconds:.0f} s"
    work += ", one of them killed" * kills
    return pvalues, Result(work, "a limit", max(peaks), MOST_MEGABYTES, at_most=1, unit="MB")


def stored_panel(path: Path) -> xr.DataArray:
    values = da.random.default_rng(1).standard_normal((SERIES, LENGTH), chunks=(CHUNK, -1))
    xr.Dataset({"y": (("series", "time"), values)}).to_zarr(
        path, consolidated=False, encoding={"y": {"compressors": None}}
    )
    return xr.open_zarr(path, consolidated=False).y


def on_two_workers(
    test: Callable, panel: xr.DataArray, kills: bool
) -> tuple[np.ndarray, float, list[float]]:
    """The p-values, the seconds, and the peak resident megabytes of each worker process."""
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    peaks: dict[int, float] = {}
    killed: list[int] = []
    over = threading.Event()

    def watch(cluster: LocalCluster) -> None:
        while not over.wait(0.05):
            pids = [nanny.pid for nanny in cluster.workers.values() if nanny.pid]
            for pid in pids:
                peaks[pid] = max(peaks.get(pid, 0), peak_megabytes(pid))
            tests = cluster.scheduler.task_prefixes.get("test")
            is_under_way = tests and tests.state_counts["memory"] > SERIES // CHUNK // 3
            if kills and is_under_way and not killed:
                killed.append(pids[0])
                psutil.Process(pids[0]).kill()

    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        watcher = threading.Thread(target=watch, args=(cluster,))
        watcher.start()
        started = time.perf_counter()
        try:
            pvalues = np.asarray(test(panel, client=client).pvalue)
        finally:
            over.set()
            watcher.join()
        seconds = time.perf_counter() - started
    assert bool(killed) == kills and np.isfinite(pvalues).all()
    return pvalues, seconds, list(peaks.values())


def peak_megabytes(pid: int) -> float:
    """Linux keeps the peak. Elsewhere it is sampled."""
    try:
        if psutil.LINUX:
            status = Path(f"/proc/{pid}/status").read_text()
            return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
        return psutil.Process(pid).memory_info().rss / 1e6
    except (OSError, IndexError, psutil.Error):
        return 0.0


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        panel = stored_panel(Path(folder) / "panel.zarr")
        print(" | ".join(measured(portcal.check, panel, kills=True)[1].cells()))
