"""Many small reads, without waiting for an object store's answer to each in turn."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from portcal.storage.objects import Folder, Objects

_AT_ONCE = 16

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")


def read_each(
    objects: Objects, read: Callable[[_Item], _Value], items: Sequence[_Item]
) -> Iterator[_Value]:
    """`map(read, items)`, a few items ahead of its consumer at most."""
    if isinstance(objects, Folder):
        yield from map(read, items)
        return
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        for first in range(0, len(items), _AT_ONCE):
            yield from pool.map(read, items[first : first + _AT_ONCE])
