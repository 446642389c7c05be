"""A file is written once, even where the file system has no hard links."""

import errno
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import portcal
from portcal.storage.objects import Folder


def unsupported(*_):
    raise OSError(errno.EPERM, os.strerror(errno.EPERM))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "hardlink_to", unsupported)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    return Folder(tmp_path)


@pytest.mark.parametrize("races", [150, pytest.param(1500, marks=pytest.mark.slow)])
def test_each_race_has_one_winner_whose_content_all_read(folder, races):
    start = threading.Barrier(3, timeout=60)

    def race(key, data):
        start.wait()
        return folder.put_new(key, data), folder.get(key)

    with ThreadPoolExecutor(3) as pool:
        for key in map(str, range(races)):
            won, read = zip(*pool.map(race, [key] * 3, [b"a", b"b", b"c"]), strict=True)
            assert sum(won) == 1 and {*read} == {b"abc"[won.index(True) :][:1]}
    assert len(list(folder.root.iterdir())) == races


def test_a_winner_that_dies_before_it_writes_holds_nobody_up(folder, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Folder, "put", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
        folder.put_new("key", b"first")
    assert not list(folder.list())
    assert not folder.put_new("key", b"second") and folder.get("key") == b"first"
    assert [path.name for path in folder.root.iterdir()] == ["key"]


def test_a_file_system_that_cannot_rename_folders_either_is_refused(folder, monkeypatch):
    rename = Path.rename
    monkeypatch.setattr(Path, "rename", lambda a, b: unsupported() if a.is_dir() else rename(a, b))
    with pytest.raises(portcal.PortcalError, match="neither link files nor rename folders"):
        folder.put_new("key", b"data")
    assert not list(folder.root.iterdir())
