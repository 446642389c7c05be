"""Run the benchmarks and print one Markdown table: python benchmarks/run.py [GROUP ...]

A group is a module of this folder with a function `benchmark()` that yields `timing.Result`s.
The exit status is 1 if a target is missed.
"""

import argparse
import importlib
import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

from timing import HEADINGS


def groups() -> list[str]:
    modules = sorted(Path(__file__).parent.glob("*.py"))
    return [m.stem for m in modules if re.search(r"^def benchmark\(", m.read_text("utf-8"), re.M)]


def hardware() -> str:
    from llvmlite import binding

    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    features = binding.get_host_cpu_features()
    vectors = next((name for name in ("avx512f", "avx2", "neon") if features.get(name)), "generic")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    overrides = "".join(f"; {k}={v}" for k, v in os.environ.items() if k.startswith("NUMBA_CPU"))
    return (
        f"{model[1] if model else platform.machine()} ({binding.get_host_cpu_name()}, {vectors}), "
        f"{os.cpu_count()} cores; Python {platform.python_version()}, {libraries}{overrides}"
    )


def print_row(cells: list[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> int:
    known = groups()
    parser = argparse.ArgumentParser(description="Measure portcal against its targets.")
    parser.add_argument("group", nargs="*", help=f"any of {', '.join(known)}; by default all")
    chosen = parser.parse_args().group or known
    if unknown := [name for name in chosen if name not in known]:
        parser.error(f"unknown group {unknown[0]!r}; choose from {', '.join(known)}")
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # idle BLAS threads would count as CPU time

    print(hardware(), end="\n\n")
    print_row(HEADINGS)
    print_row(["---"] * len(HEADINGS))
    missed = False
    for name in chosen:
        for result in importlib.import_module(name).benchmark():
            print_row(result.cells())
            missed |= result.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
