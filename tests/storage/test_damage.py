"""Each kind of object, damaged in each way: `verify` names it and `resume` mends it."""

import os
import shutil

import numpy as np
import pytest
from support import block_files, command, open_quietly, snapshot

import portcal
from portcal.storage import chunks

STUDY = {"n": [12, 16, 20], "replicates": 2500, "block_size": 1000, "tails": True}
TARGETS = [
    "blocks/*/16/1000/c.1.*",
    "blocks/*/16/500/c.2.*",
    "blocks/*/16/thresholds/c.*",
    "rate/c/0/1/0/0/0",
    "replicates/c/0/0",
    "n/c/0",
    "zarr.json",
    "study/1.json",
    "coefficients/1.json",
    "coefficients/1/estimate/c/0/0/0",
]


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 4
    path.write_bytes(data)


def rot(path):
    """A flipped bit that leaves the file's size and time as they were."""
    before = path.stat()
    flip(path)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def truncate(path):
    path.write_bytes(path.read_bytes()[:-5])


def delete(path):
    path.unlink()


@pytest.fixture(scope="module")
def original(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    portcal.run(STUDY, folder, client, progress=False)
    return folder


@pytest.fixture
def copy(original, store):
    return shutil.copytree(original, store)


def essentials(store):
    skipped = ("sums", "runs", "blocks/damaged")  # these record times
    files = {path.relative_to(store).as_posix(): data for path, data in snapshot(store).items()}
    return {key: data for key, data in files.items() if not key.startswith(skipped)}


@pytest.mark.parametrize("harm", [rot, truncate, delete])
@pytest.mark.parametrize("target", TARGETS)
def test_verify_names_damage_and_resume_mends_it(client, original, copy, target, harm):
    (path,) = copy.glob(target)
    harm(path)
    assert path.relative_to(copy).as_posix() in " ".join(portcal.verify(copy).damage)
    portcal.resume(copy, client, progress=False)
    assert portcal.verify(copy).damage == []
    assert essentials(copy) == essentials(original)


@pytest.mark.parametrize("harm", [flip, truncate, delete])
@pytest.mark.parametrize("target", [*TARGETS[:4], "sums/*/16"])
def test_resume_alone_mends_what_a_listing_reveals(client, original, copy, target, harm):
    harm(*copy.glob(target))
    portcal.resume(copy, client, progress=False)
    assert essentials(copy) == essentials(original)


def test_a_flipped_bit_in_the_totals_is_an_error_for_plain_xarray(copy):
    flip(copy / "rate/c/0/1/0/0/0")
    with pytest.raises(ValueError, match="checksum"):
        open_quietly(copy)


def test_recomputing_finds_wrong_counts_behind_a_right_checksum(client, original, copy):
    (path,) = copy.glob(TARGETS[0])
    counts = np.frombuffer(chunks.unpack(path.read_bytes()), "<u4").copy()
    counts[0] += 1
    path.write_bytes(chunks.encode(counts))
    portcal.resume(copy, client, progress=False)
    assert portcal.verify(copy).damage == []
    result = command("verify", copy, "--recompute", len(block_files(copy)))
    assert result.returncode == 1
    assert result.stdout.count("gives other counts") == 1
    portcal.resume(copy, client, progress=False)
    assert open_quietly(copy).equals(open_quietly(original))


def test_a_copy_with_new_file_times_is_finished_and_sound(original, store):
    shutil.copytree(original, store, copy_function=shutil.copyfile)
    assert portcal.status(store)["finished"]
    assert portcal.fit(store).version == 1
    assert portcal.verify(store).damage == []
