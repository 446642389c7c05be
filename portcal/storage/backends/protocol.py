"""A flat space of named objects. Writes are whole and durable."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

from portcal.errors import PortcalError


class Unreachable(PortcalError):
    """The store's server has not answered for as long as we wait."""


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
