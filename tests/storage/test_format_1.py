"""A store and coefficient sets of format 1, as released. Never regenerate what these tests read."""

import shutil
from pathlib import Path

import pytest
from support import assert_same_counts, block_files, open_quietly

import portcal

ARCHIVE = Path(__file__).parents[1] / "data/format-1-store.tar.xz"

pytestmark = pytest.mark.filterwarnings("ignore:Rates are NaN", "ignore:Python 3.14 will")


@pytest.fixture
def released(store):
    shutil.unpack_archive(ARCHIVE, store)
    return store


def test_it_opens_whole(released):
    ds = open_quietly(released)
    assert dict(ds.rate.sizes) == {"scenario": 6, "test": 2, "n": 3, "m": 15, "alpha": 16}
    assert (ds.rejections.sum(), ds.exceedances.sum()) == (423_154, 5_863_152)
    assert portcal.status(released)["finished"]
    assert portcal.load_coefficients(released, 1).level(13, 5) == pytest.approx(0.05307542089, 1e-9)


def test_every_block_is_what_its_stream_gives_today(released):
    result = portcal.verify(released, recompute=1000)
    assert (result.damage, result.blocks_recomputed) == ([], 36)


def test_it_grows_to_the_counts_of_a_fresh_run(run, released, tmp_path):
    kept, study = block_files(released), portcal.status(released)["study"]
    larger = study | {"n": [10, 11, 12, 16], "replicates": 1300}
    grown, fresh = run(larger, released), run(larger, tmp_path / "fresh")
    assert_same_counts(grown, fresh)
    assert grown.exceedances.equals(fresh.exceedances)
    assert kept.items() <= block_files(released).items()


def test_the_shipped_correction_keeps_its_numbers():
    levels = portcal.load_coefficients("danioko-1").level([45, 250], [20, 100])
    assert levels == pytest.approx([0.04688860965, 0.04395379508], 1e-9)
