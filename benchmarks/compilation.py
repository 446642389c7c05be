"""What the first run on a machine pays, from an empty cache, imports included."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from timing import Result, medians

LIMIT_SECONDS = 20

WHITE_NOISE = """
import numpy as np
from portcal.kernels.noise.normals import standard_normal
from portcal.kernels.statistics.portmanteau import Tally, base_statistics

rng = np.random.Generator(np.random.SFC64(1))
series = standard_normal(rng, 8, 50)
tally = Tally(50, ["box_pierce"], [5], np.ones((1, 1, 1)))
tally.add_normals(rng, 8)
"""
THE_REST = """
from portcal.kernels.arma.fit import fit_arma
from portcal.kernels.noise.series import draw
from portcal.stats.processes import Process

tally.add(series)
base_statistics(series, ["box_pierce"], [5])
series = draw(Process(ar=(0.5,), ma=(0.3,), noise="garch"), rng, 50, 8)
for order in (1, 0), (0, 1), (2, 2):
    fit_arma(series, *order)
"""


def benchmark() -> Iterator[Result]:
    programs = {"Danioko's kernels": WHITE_NOISE, "every kernel": WHITE_NOISE + THE_REST}
    contenders = {name: lambda code=code: run_cold(code) for name, code in programs.items()}
    for name, seconds in medians(contenders, 3, time.perf_counter, warm_up=False).items():
        yield Result(f"First compilation of {name}", "the limit", seconds, LIMIT_SECONDS, at_most=1)


def run_cold(code: str) -> None:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        subprocess.run([sys.executable, "-c", code], env=environment, check=True)
