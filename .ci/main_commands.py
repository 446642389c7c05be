"""Run the installed portcal's main commands in the current folder. `dependencies` calls this."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import xarray as xr

import portcal

ROOT = Path(__file__).parents[1]
NILE = ROOT / "examples/nile.csv"
SEEDED = {"seed": 1, "n": [30], "lags": [5], "tests": ["ljung_box"], "replicates": 20_000}
REJECTIONS = 1126  # at the 5% level, with the locked versions
failures = []


def command(*arguments: object, status: int = 0, says: str = "") -> str:
    line = ["portcal", *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True, timeout=900)
    output = done.stdout + done.stderr
    is_broken = "Traceback" in output or "has changed inside" in output
    if done.returncode != status or is_broken or says not in output:
        failures.append(line)
        print(f"FAILED, with status {done.returncode}: {' '.join(line)}\n{output[-3000:]}")
    return done.stdout


command("run", "--help", says="--scheduler-file")
command("run", "quick", status=2, says="STORE")
command("run", "quick", "quick.zarr", "--dry-run", says="Estimated time")
command("run", "quick", "quick.zarr", "--replicates", 2000, says="Finished")
local = ("--cluster", ROOT / "deploy/local.toml", "--wait", 600)
command("resume", "quick.zarr", "--replicates", 4000, *local, says="Finished")
command("status", "quick.zarr", says=": finished")
command("verify", "quick.zarr", "--recompute", 1, says="No damage")
command("fit", "quick.zarr", "--export", "set.json")
command("validate", "quick.zarr", "--n", 50, "--replicates", 2000)
command("report", "quick.zarr", "--output", "report.html")
command("run", "quick", "other.zarr", "--cluster", ROOT / "deploy/slurm/cluster.toml", "--dry-run")

table = pd.read_csv(NILE)
table.to_excel("nile.xlsx", index=False)
table.to_parquet("nile.parquet")
answers = [command("test", file, "--json") for file in (NILE, "nile.xlsx", "nile.parquet")]
command("test", NILE, "--order", "1,0,0", "--plot", "nile.png")
if failures:
    sys.exit(1)

first, *others = (json.loads(answer)["results"] for answer in answers)
assert first and all(other == first for other in others)
assert xr.open_zarr("quick.zarr").replicates.max() == 4000
counted = portcal.run(SEEDED, "seeded.zarr", progress=False).rejections.sel(alpha=0.05).item()
assert counted == REJECTIONS, counted
