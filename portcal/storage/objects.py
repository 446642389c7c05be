"""Open a store's objects, in a folder or an object store."""

import os
from pathlib import Path

from portcal.errors import InputError
from portcal.storage.backends.folder import Folder
from portcal.storage.backends.protocol import Entry, Objects, Unreachable

__all__ = ["Entry", "Folder", "Objects", "StoreSource", "Unreachable", "open_objects"]

StoreSource = str | os.PathLike[str]


def open_objects(store: StoreSource) -> Objects:
    if not isinstance(store, str | os.PathLike) or not os.fspath(store).strip():
        raise InputError(f"A store is a path or a URL, not {store!r}.")
    location = os.fspath(store).removeprefix("file://")
    if "://" in location:
        from portcal.storage.backends.bucket import Bucket

        return Bucket.from_url(location)
    if location.lower().startswith(("s3:", "gs:", "az:")):  # pathlib drops the second slash
        raise InputError("Write a store's URL as text, with two slashes: s3://bucket/study.zarr.")
    folder = Path(location).expanduser().absolute()
    try:
        existing = next(path for path in (folder, *folder.parents) if path.exists())
    except OSError as error:
        raise InputError(f"Cannot use {folder}: {error.strerror}. Name another folder.") from None
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, not a store. Name a new or empty folder.")
    return Folder(folder)
