"""Kill parts of a running study at random moments: python benchmarks/kills.py [--kills N]

A driver, a scheduler and two workers run as processes on loopback. One of them, or all at once,
gets SIGKILL and is started again. Every study that ends must have a clean run's counts and no
damage, and no stored block may ever be written again. It takes minutes, so run.py leaves it out.
"""

import argparse
import asyncio
import logging
import multiprocessing
import os
import random
import socket
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

STUDY = {"seed": 11, "n": [30, 40, 50, 60], "replicates": 20_100, "block_size": 500}
COUNTS = ["rejections", "replicates", "failures", "rate"]
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
ROLES = ("scheduler", "worker 1", "worker 2", "driver")
VICTIMS = {
    "the driver": ROLES[3:],
    "a worker": ROLES[1:2],
    "both workers": ROLES[1:3],
    "the scheduler": ROLES[:1],
    "everything": ROLES,
}
LONGEST_STALL = 180.0  # seconds without a change to the store: a hang


def play(role: str, port: int, store: Path) -> None:
    import dask
    from distributed import Client, Scheduler, Worker

    import portcal

    logging.disable()
    warnings.simplefilter("ignore")
    dask.config.set(
        {"distributed.worker.profile.enabled": False, "temporary-directory": str(store.parent)}
    )
    address = f"tcp://127.0.0.1:{port}"

    async def serve() -> None:
        if role == "scheduler":
            server = Scheduler(port=port, **LOOPBACK)
        else:
            server = Worker(address, nthreads=1, **LOOPBACK)
        async with server:
            await server.finished()

    try:
        if role == "driver":
            portcal.run(STUDY, store, Client(address), progress=False)
        else:
            asyncio.run(serve())
    except (portcal.PortcalError, OSError, RuntimeError) as error:
        if role == "driver":
            print(f"  The driver stopped, and is started again: {error}", flush=True)
        os._exit(1)
    os._exit(0)


class Cast:
    """The four processes. They are forked ready, so that kills land in work and not in imports."""

    def __init__(self) -> None:
        self.context = multiprocessing.get_context("forkserver")
        modules = ["distributed", "xarray", "zarr", "portcal.cluster.api"]
        self.context.set_forkserver_preload([*modules, "portcal.kernels.statistics.portmanteau"])
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self.port = listener.getsockname()[1]
        self.processes: dict[str, multiprocessing.process.BaseProcess] = {}

    def keep_running(self, store: Path) -> bool:
        """Start whatever has died. False once the driver has finished."""
        if "driver" in self.processes and self.processes["driver"].exitcode == 0:
            del self.processes["driver"]
            return False
        for role in ROLES:
            exitcode = self.processes[role].exitcode if role in self.processes else 1
            if exitcode is not None and (exitcode or role != "driver"):
                process = self.context.Process(target=play, args=(role, self.port, store))
                process.start()
                self.processes[role] = process
        return True

    def kill(self, roles: tuple[str, ...]) -> None:
        victims = [self.processes[role] for role in roles if role in self.processes]
        for process in victims:
            process.kill()
        for process in victims:
            process.join()


def files(store: Path) -> dict[Path, int]:
    paths = (Path(folder, name) for folder, _, names in os.walk(store) for name in names)
    return {path: path.stat().st_mtime_ns for path in paths if path.suffix != ".partial"}


def run_study(cast: Cast, store: Path, kills: Counter, wanted: int, rng: random.Random) -> None:
    """Kills are timed by the store's growth, so that they reach every stage on any machine."""
    blocks: dict[Path, int] = {}
    size, changed, next_kill = 0, time.monotonic(), rng.randint(1, 60)
    while cast.keep_running(store):
        time.sleep(rng.uniform(0.005, 0.04))
        now = files(store)
        if not blocks.items() <= now.items():
            sys.exit("A stored block was lost or written again.")
        blocks = {path: at for path, at in now.items() if path.parts[-5] == "blocks"}
        if len(now) != size:
            size, changed = len(now), time.monotonic()
        elif time.monotonic() - changed > LONGEST_STALL:
            sys.exit("The run hangs.")
        if size >= next_kill and kills.total() < wanted and cast.processes["driver"].is_alive():
            victim = rng.choice([*VICTIMS])
            cast.kill(VICTIMS[victim])
            kills[victim] += 1
            next_kill = size + rng.randint(1, 30)


def main() -> None:
    parser = argparse.ArgumentParser(description="Kill a running study again and again.")
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    import xarray as xr

    import portcal

    rng, kills, studies = random.Random(options.seed), Counter[str](), 0
    with tempfile.TemporaryDirectory() as folder:
        clean = portcal.run(STUDY, Path(folder, "clean"), progress=False)
        level = portcal.load_coefficients(Path(folder, "clean")).level(45, 20)
        cast = Cast()
        try:
            while kills.total() < options.kills:
                store = Path(folder, f"{(studies := studies + 1)}.zarr")
                run_study(cast, store, kills, options.kills, rng)
                totals = xr.open_zarr(store, chunks=None)
                xr.testing.assert_equal(totals[COUNTS], clean[COUNTS])
                fitted = portcal.load_coefficients(store)
                if damage := portcal.verify(store).damage:
                    sys.exit(f"Damaged: {damage}")
                if (fitted.version, fitted.level(45, 20)) != (1, level):
                    sys.exit("The coefficients differ from a clean run's.")
                print(f"Study {studies} is right, after {kills.total()} kills in all.", flush=True)
        finally:
            cast.kill(ROLES)
    print(", ".join(f"{victim}: {kills[victim]}" for victim in VICTIMS))
    print(f"{kills.total()} kills, {studies} studies, each with the counts of a clean run.")


if __name__ == "__main__":
    main()
