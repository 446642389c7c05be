"""The command keeps its flags, exit statuses and JSON."""

import json
import re

import pytest
import xarray as xr
from release.answers import SEARCHED, arma, noise
from release.commands import run_commands

COMMANDS = "", "run", "resume", "preset", "status", "verify", "fit", "validate", "report", "test"
HELP = [f"{command} --help" for command in COMMANDS]
TESTED = [
    "bare.txt",
    "- --lags 2:4 --test ljung_box --test monti,box-pierce --alpha 0.5",
    "bare.txt --test all --lags 5,10 --method asymptotic --fitdf 1",
    "bare.txt --method corrected --coefficients danioko-1",
    "bare.txt --method calibrated --calibration gaussian-1 --period 4",
    "bare.txt --method monte_carlo --replicates 199 --seed 3",
    "bare.txt --method permutation",
    "bare.txt --method wild --replicates 1e3",
    "bare.txt --transform squared --replicates 199",
    "bare.txt --transform absolute --method asymptotic",
    "bare.txt --window 55 --lags 4",
    "bare.txt --no-header --rows 3:-2",
    "table.csv --column level --order 1,1 --replicates 199",
    "table.csv --column price --log-returns",
    "table.csv --column 3 --diff 1 --order 1,0",
    "table.csv --column price --seasonal-diff 1 --period 12 --diff 1",
    "odd.txt --skip 1 --header --separator semicolon --decimal comma --encoding cp1250 "
    "--column množství --na=-999 --missing drop",
    "book.xlsx --sheet second",
]
REFUSED = [
    "test absent.csv",
    "test bare.txt --lags 600",
    "test table.csv --column absent",
    "status absent.zarr",
    "preset absent",
    "run quick new.zarr --workers 1 --scheduler-file absent.json",
    "run quick new.zarr --tls-ca-file ca.pem --tls-cert cert.pem --tls-key key.pem",
]


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    import openpyxl

    folder = tmp_path_factory.mktemp("command")
    x, level = noise(1, 60).round(4), arma(2, 60, [0.6], [0.3])
    bare = "".join(f"{value}\n" for value in x)
    (folder / "bare.txt").write_text(bare)
    rows = [
        f"{2001 + t // 12}-{t % 12 + 1:02}-01,{level[t]:.4f},{price:.4f}\n"
        for t, price in enumerate(100 + x.cumsum())
    ]
    (folder / "table.csv").write_text("".join(["date,level,price\n", *rows]))
    rows = [f"{t + 1};{-999 if t == 20 else x[t]}\n".replace(".", ",") for t in range(60)]
    (folder / "odd.txt").write_text("".join(["Přehled\nden;množství\n", *rows]), "cp1250")
    book = openpyxl.Workbook()
    for sheet, values in (book.active, level), (book.create_sheet("second"), x):
        for value in ["value", *values.tolist()]:
            sheet.append([value])
    book.save(folder / "book.xlsx")
    lines = [*HELP, *(f"test {line} --json" for line in TESTED), *REFUSED]
    return run_commands([*lines, "--version", "-h", "preset", "test bare.txt"], folder, bare)


def printed(outcome):
    assert outcome["status"] == 0, outcome["stderr"]
    return outcome["stdout"]


@pytest.mark.parametrize("line", HELP)
def test_flags(line, outcomes, answers):
    """Each flag, and whether it takes a value."""
    flags = {}
    for names, value in re.findall(
        r"^  (-[\w-]+(?:(?:, | / )-[\w-]+)*)( \S)?", printed(outcomes[line]), re.MULTILINE
    ):
        flags |= dict.fromkeys(re.findall(r"-[\w-]+", names), bool(value))
    assert "--help" in flags
    answers.hold(line, flags)


@pytest.mark.parametrize("line", TESTED)
def test_json(line, outcomes, answers):
    record = json.loads(printed(outcomes[f"test {line} --json"]))
    for wording in record.keys() & {"tested", "notes", "warnings", "verdict"}:
        record[wording] = type(record[wording]).__name__
    answers.hold(line, record, SEARCHED)


def test_exit_statuses(outcomes, answers):
    answers.hold("statuses", {line: outcome["status"] for line, outcome in outcomes.items()})


@pytest.mark.slow
def test_on_stores(unpack, tmp_path, client, answers):
    store = unpack("corrected")
    (tmp_path / "bare.txt").write_text("\n".join(map(str, noise(1, 20))))
    (tmp_path / "scheduler.json").write_text(json.dumps({"address": client.scheduler.address}))
    (tmp_path / "cluster.toml").write_text(
        'class = "distributed.LocalCluster"\nworkers = 1\n[options]\nprocesses = false\n'
    )
    lines = [
        "preset quick",
        "run quick dry.zarr --dry-run",
        "run quick quick.zarr --replicates 100 --workers 1",
        "resume corrected.zarr --dry-run",
        f"resume corrected.zarr --replicates 2100 --scheduler {client.scheduler.address} --wait 60",
        "resume corrected.zarr --replicates 2200 --scheduler-file scheduler.json",
        "resume corrected.zarr --replicates 2300 --cluster cluster.toml",
        "verify corrected.zarr --recompute 1",
        "fit corrected.zarr --version 1 --export set.json",
        "test bare.txt --method corrected --coefficients set.json --plot plot.png",
        "report quick.zarr --output page.html --alpha 0.01 --tolerance 0.2 "
        "--figures figures --figure-format svg --tables tables --table-format csv,latex",
        "validate corrected.zarr --version 1 --n 17,21 --replicates 500 --workers 1 --json",
        "status corrected.zarr --json",
    ]
    *_, validation, status = map(printed, run_commands(lines, tmp_path).values())
    answers.hold("status", json.loads(status) | {"store": None})
    rows = {index: table["rows"] for index, table in enumerate(json.loads(validation)["tables"])}
    answers.hold("validate", rows, SEARCHED)
    for each in store, tmp_path / "quick.zarr":
        answers.hold(each.name, xr.open_zarr(each).rejections.sum("m"))
    assert not (tmp_path / "dry.zarr").exists()
    assert (tmp_path / "plot.png").exists() and (tmp_path / "page.html").exists()
    saved = [*tmp_path.glob("figures/*"), *tmp_path.glob("tables/*")]
    answers.hold("saved", dict.fromkeys(file.name for file in saved))
