"""Real signals to the real command, and then the counts of one clean run."""

import signal

import numpy as np
import pytest
from support import (
    assert_same_counts,
    block_files,
    command,
    open_quietly,
    start,
    wait_until,
    write_study,
)

import portcal

STUDY = {"seed": 9, "n": [30, 40, 50, 60], "replicates": 100_500, "block_size": 2000}
MOMENTS = {
    "creation": lambda store: store.exists(),
    "first totals": lambda store: (store / "n").exists(),
    "simulation": lambda store: len(block_files(store)) > 20,
    "totalling": lambda store: any(store.glob("sums/*/[0-9]*")),
    "fit": lambda store: (store / "coefficients/1.json").exists(),
}


@pytest.fixture(scope="module")
def clean(client, tmp_path_factory):
    return portcal.run(STUDY, tmp_path_factory.mktemp("clean"), client, progress=False)


@pytest.mark.parametrize(
    "moment", [m if m == "simulation" else pytest.param(m, marks=pytest.mark.slow) for m in MOMENTS]
)
def test_kill_9_loses_nothing_and_shows_no_wrong_rate(run, store, tmp_path, clean, moment):
    with start("run", write_study(tmp_path / "study.toml", **STUDY), store) as process:
        wait_until(lambda: MOMENTS[moment](store), process=process)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    if (store / "zarr.json").exists():
        partial = open_quietly(store)
        # A partial rate rests on a block at least, so it is within a few of its standard errors.
        tolerance = 6 * np.sqrt(clean.rate.clip(0.005) / STUDY["block_size"])
        assert not (abs(partial.rate - clean.rate) > tolerance).any()
    kept = block_files(store)
    assert_same_counts(run(STUDY, store), clean)
    assert kept.items() <= block_files(store).items()
    assert portcal.status(store)["coefficients"] == [1]
    assert portcal.verify(store).damage == []


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_with_one_line_and_status_works_meanwhile(store, tmp_path, clean, number):
    endless = write_study(tmp_path / "study.toml", **STUDY | {"replicates": 1e8})
    with start("run", endless, store) as process:
        try:
            wait_until(lambda: block_files(store), process=process)
            state = portcal.status(store)
        finally:
            process.send_signal(number)
        _, messages = process.communicate(timeout=60)
    assert not state["finished"] and 0 < state["blocks"]["done"] < state["blocks"]["total"]
    assert process.returncode == 130
    assert f"portcal resume {store}" in messages.splitlines()[-1]
    assert "Traceback" not in messages and "distributed" not in messages
    assert command("resume", store, "--replicates", STUDY["replicates"]).returncode == 0
    assert_same_counts(open_quietly(store), clean)
