"""A store in a folder."""

import contextlib
import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from portcal.errors import PortcalError
from portcal.storage.backends.protocol import Entry

PARTIAL = ".partial"
_MOST_CLAIMS = 3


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
                # FAT and some network mounts have no hard links.
                return not path.exists() and self._put_by_claim(key, staged, data)
        return True

    def _put_by_claim(self, key: str, staged: Path, data: bytes) -> bool:
        """Write once, with renames alone: a folder cannot be renamed onto one that holds a file.

        Whoever gets a folder to the claim's name has chosen the content. Every rival then writes
        that content, so none waits for a winner that may have been killed.
        """
        path = self.root / key
        claim, own = path.with_name(f".{path.name}{PARTIAL}"), staged.with_name(f".{staged.name}")
        own.mkdir()
        try:
            staged.rename(own / staged.name)
            for _ in range(_MOST_CLAIMS):
                with contextlib.suppress(OSError):
                    own.rename(claim)
                claimed = _claimed(claim)
                # Looked for after the claim is read: an earlier claim ends with this file.
                if claimed and not path.exists():
                    self.put(key, claimed[1])
                if path.exists():
                    _release(claim, claim / staged.name, *([claimed[0]] if claimed else []))
                    return not own.exists() and path.read_bytes() == data
        finally:
            shutil.rmtree(own, ignore_errors=True)
        raise PortcalError(
            f"The file system of {self.root} can neither link files nor rename folders, so two "
            "runs could overwrite each other. Use another folder, or a mounted bucket's own URL."
        )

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
                    if item.name.endswith(PARTIAL):
                        continue
                    if item.is_dir():
                        folders.append(key)
                    else:
                        try:
                            status = item.stat()
                        except FileNotFoundError:
                            continue
                        yield Entry(key, f"{status.st_size} {status.st_mtime_ns}")

    def child(self, prefix: str) -> "Folder":
        return Folder(self.root / prefix)

    def for_zarr(self) -> Any:
        from zarr.storage import LocalStore

        return LocalStore(self.root, read_only=True)  # as text, fsspec would split it at "::"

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


def _claimed(claim: Path) -> tuple[Path, bytes] | None:
    with contextlib.suppress(FileNotFoundError):
        for file in claim.iterdir():
            return file, file.read_bytes()
    return None


def _release(claim: Path, *files: Path) -> None:
    for file in files:
        file.unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # a latecomer's, which it releases itself
        claim.rmdir()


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
