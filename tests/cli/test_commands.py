import json
import os
import pty
import subprocess
import sys

import pytest
from support import COMMAND, command, open_quietly, snapshot, write_study

import portcal


def test_run_status_fit_and_validate(store, tmp_path):
    ran = command("run", "quick", store, "--replicates", "2e3", "--workers", 1)
    assert ran.returncode == 0, ran.stderr
    assert "Fitted coefficient set 1" in ran.stdout
    assert "Dashboard: http://127.0.0.1:" in ran.stderr and "replicates/s" in ran.stderr
    assert "\x1b" not in ran.stderr and "Warning" not in ran.stderr
    assert (open_quietly(store).replicates == 2000).all()

    state = json.loads(command("status", store, "--json").stdout)
    assert state["finished"] and state["replicates"] == {"done": 8000, "total": 8000}

    fitted = command("fit", store, "--export", tmp_path / "set.json")
    assert "already fits" in fitted.stderr
    assert "std. error" in fitted.stdout and "optimistic" in fitted.stdout
    assert portcal.load_coefficients(tmp_path / "set.json").version == 1

    validated = command("validate", store, "--n", "45,50", "--replicates", "1e3")
    assert "n = 50: the fit saw this length" in validated.stdout


def test_a_terminal_gets_a_bar(store):
    ours, theirs = pty.openpty()
    line = [*COMMAND, "run", "quick", str(store), "--replicates", "100"]
    done = subprocess.run(
        line, stderr=theirs, stdout=subprocess.DEVNULL, env=os.environ | {"TERM": "xterm"}
    )
    shown = os.read(ours, 100_000).decode()
    os.close(ours), os.close(theirs)
    assert done.returncode == 0
    assert "━" in shown and "100%" in shown


def test_dry_run_describes_and_writes_nothing(store):
    shown = command("run", "danioko", store, "--dry-run").stdout
    assert all(word in shown for word in ("Tasks:", "Estimated time:", "Estimated size:"))
    assert not store.exists()


def test_a_printed_preset_is_a_study_file(tmp_path):
    (tmp_path / "mine.toml").write_text(command("preset", "danioko").stdout)
    assert portcal.load_study(tmp_path / "mine.toml") == portcal.load_study("danioko")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "typo.toml", "new"], "typo.toml: unknown key 'replicate'"),
        (["run", "quick", "new", "--replicates", "many"], "replicates: 'many' is not a whole"),
        (["run", "quick", "new", "--replicates", "1e12"], "the limit is"),
        (["run", "quick", "new", "--workers", "0"], "workers must be"),
        (["run", "quick", "."], "not a portcal store"),
        (["run", "quick", "typo.toml"], "is a file, not a store"),
        (["run", "lag.toml", "new"], "no n allows lag 30"),
        (["fit", "new", "--export", "typo.toml"], "name it typo.json"),
        (["resume", "new"], "There is no store"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, arguments, words):
    write_study(tmp_path / "typo.toml", n=20, replicate=10)
    write_study(tmp_path / "lag.toml", n=20, replicates=10, lags=30)
    refused = command(*arguments, cwd=tmp_path)
    assert refused.returncode == 2
    assert words in refused.stderr and "Traceback" not in refused.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"typo.toml", "lag.toml"}


@pytest.mark.parametrize("key", ["zarr.json", "study/1.json"])
def test_a_store_of_a_newer_format_is_refused(run, store, key):
    run({"n": 10, "replicates": 10}, store)
    document = json.loads((store / key).read_text())
    document.get("attributes", document)["portcal_format"] = 3
    (store / key).write_text(json.dumps(document))
    before = snapshot(store)
    with pytest.raises(portcal.InputError, match=r"format 3.*Upgrade portcal"):
        portcal.resume(store)
    assert snapshot(store) == before


def test_importing_the_package_loads_neither_dask_nor_numba():
    code = (
        "import sys, portcal; portcal.load_coefficients('danioko-1').level(50, 5);"
        "print(sorted({'dask', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
