"""A store of format 2: it began with method rows, and grew. Never regenerate it."""

import shutil
import signal
from pathlib import Path

import pytest
import xarray as xr
from support import block_files, open_quietly, snapshot, start, wait_until, write_study

import portcal

DATA = Path(__file__).parents[1] / "data"

pytestmark = pytest.mark.filterwarnings("ignore::portcal.PortcalWarning", "ignore:Python 3.14 will")


@pytest.fixture
def released(store):
    shutil.unpack_archive(DATA / "format-2-store.tar.xz", store)
    return store


def test_it_opens_whole_and_every_block_is_what_its_stream_gives_today(released):
    ds = open_quietly(released)
    assert ds.attrs["portcal_format"] == 2 and portcal.status(released)["finished"]
    assert (ds.rejections.sum(), ds.exceedances.sum()) == (3187, 18843)
    result = portcal.verify(released, recompute=1000)
    assert (result.damage, result.blocks_recomputed) == ([], 12)


def test_it_grows_to_the_counts_of_a_fresh_run(run, released, tmp_path):
    kept, study = block_files(released), portcal.status(released)["study"]
    larger = study | {"replicates": 90, "tests": [*study["tests"], "box_pierce"]}
    xr.testing.assert_equal(run(larger, released), run(larger, tmp_path / "fresh"))
    assert kept.items() <= block_files(released).items()


@pytest.mark.slow
def test_kills_on_the_way_from_format_1_lose_nothing(run, store, tmp_path):
    study = {"n": [20, 30], "lags": [3], "tests": ["ljung_box"], "replicates": 3000}
    study |= {"block_size": 20}
    first, before = run(study, store), snapshot(store / "blocks")
    assert first.attrs["portcal_format"] == 1
    larger = study | {"lags": [2, 3], "tests": ["ljung_box", "monti"]}
    file = write_study(tmp_path / "larger.toml", **larger)
    for sign in ("study/2.json", "blocks/*/*-*/20/c.3.*"):
        process = start("run", file, store, "--workers", 1)
        try:
            wait_until(lambda sign=sign: any(store.glob(sign)), 400, process)
        finally:
            process.send_signal(signal.SIGKILL)
            process.communicate()
        assert not portcal.status(store)["finished"]
        xr.testing.assert_equal(open_quietly(store).rate.sel(first.rate.coords), first.rate)
    xr.testing.assert_equal(run(larger, store), run(larger, tmp_path / "fresh"))
    assert before.items() <= snapshot(store / "blocks").items()
    assert not portcal.verify(store).damage
