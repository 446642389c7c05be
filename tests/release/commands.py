"""Run many `portcal` commands in one child process, which pays for the imports once."""

import io
import json
import runpy
import shlex
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path


def run_commands(lines, folder, stdin=""):
    """For each line, its exit `status`, `stdout` and `stderr`."""
    child = [sys.executable, "-P", __file__, *lines]
    subprocess.run(child, cwd=folder, input=stdin, text=True, check=True)
    return json.loads((folder / "outcomes.json").read_text())


def _run(line):
    sys.argv = ["portcal", *shlex.split(line)]
    out, err, status = io.StringIO(), io.StringIO(), 0
    with redirect_stdout(out), redirect_stderr(err):
        try:
            runpy.run_module("portcal", run_name="__main__")
        except SystemExit as stop:
            status = stop.code or 0
    return {"status": status, "stdout": out.getvalue(), "stderr": err.getvalue()}


if __name__ == "__main__":
    Path("outcomes.json").write_text(json.dumps({line: _run(line) for line in sys.argv[1:]}))
