"""A flat space of named objects, in a folder or an object store. Writes are whole and durable."""

import contextlib
import errno
import os
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from portcal.errors import InputError, PortcalError

PARTIAL = ".partial"


class Entry(NamedTuple):
    """A listed object. `stamp` changes whenever it is rewritten."""

    key: str
    stamp: str


class Objects(Protocol):
    """Implementations are small, hashable and picklable: they travel with each task."""

    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, data: bytes) -> None: ...

    def put_new(self, key: str, data: bytes) -> bool:
        """Write atomically unless the key exists. Returns whether this call wrote."""

    def delete(self, key: str) -> None: ...

    def list(self, prefix: str = "") -> Iterator[Entry]:
        """Every object below a folder, lazily and in no order."""

    def child(self, prefix: str) -> "Objects": ...

    def for_zarr(self) -> Any:
        """What `xarray.open_zarr` takes."""


StoreSource = str | os.PathLike[str]


def open_objects(store: StoreSource) -> Objects:
    if not isinstance(store, str | os.PathLike) or not os.fspath(store).strip():
        raise InputError(f"A store is a path or a URL, not {store!r}.")
    location = os.fspath(store).removeprefix("file://")
    if "://" in location:
        from portcal.storage.buckets import Bucket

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


@dataclass(frozen=True)
class Folder:
    root: Path

    def __str__(self) -> str:
        return str(self.root)

    def get(self, key: str) -> bytes | None:
        with self._explained("read"):
            try:
                return (self.root / key).read_bytes()
            except (FileNotFoundError, NotADirectoryError):
                return None

    def put(self, key: str, data: bytes) -> None:
        with self._staged(key, data) as (staged, path):
            staged.replace(path)

    def put_new(self, key: str, data: bytes) -> bool:
        with self._staged(key, data) as (staged, path):
            try:
                path.hardlink_to(staged)
            except OSError:
                if path.exists():
                    return False
                staged.rename(path)  # FAT and some network mounts have no hard links
        return True

    def delete(self, key: str) -> None:
        with self._explained("write to"):
            (self.root / key).unlink(missing_ok=True)

    def list(self, prefix: str = "") -> Iterator[Entry]:
        folders = [prefix]
        while folders:
            folder = folders.pop()
            gone = contextlib.suppress(FileNotFoundError, NotADirectoryError)
            with self._explained("read"), gone, os.scandir(self.root / folder) as items:
                for item in items:
                    key = f"{folder}/{item.name}" if folder else item.name
                    if item.is_dir():
                        folders.append(key)
                    elif not item.name.endswith(PARTIAL):
                        try:
                            status = item.stat()
                        except FileNotFoundError:
                            continue
                        yield Entry(key, f"{status.st_size} {status.st_mtime_ns}")

    def child(self, prefix: str) -> "Folder":
        return Folder(self.root / prefix)

    def for_zarr(self) -> str:
        return str(self.root)

    @contextlib.contextmanager
    def _staged(self, key: str, data: bytes) -> Iterator[tuple[Path, Path]]:
        """Put the data on disk under a temporary name; afterwards, sync the name it was given."""
        path = self.root / key
        staged = path.with_name(f".{uuid.uuid4().hex}{PARTIAL}")
        with self._explained("write to"):
            _make_folder(path.parent)
            try:
                with staged.open("wb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                yield staged, path
            finally:
                staged.unlink(missing_ok=True)
            _sync_folder(path.parent)

    @contextlib.contextmanager
    def _explained(self, verb: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            fix = "Free some space" if full else "Check the path and its permissions"
            raise PortcalError(
                f"Cannot {verb} {self.root}: {error.strerror}. {fix}, then try again."
            ) from None


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync_folder(folder.parent)


def _sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno != errno.EINVAL:  # some file systems cannot sync a folder
                raise
        finally:
            os.close(descriptor)
