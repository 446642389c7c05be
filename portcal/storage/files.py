"""Derived objects: what they should hold, so that one comparison both checks and mends them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portcal.storage import chunks
from portcal.storage.objects import Objects


@dataclass(frozen=True)
class Expected:
    """An object and its right content: exact bytes, or the values of a chunk."""

    key: str
    content: bytes | NDArray[Any]

    @property
    def is_blank(self) -> bool:
        """A chunk of NaN is left unwritten, since that is how a missing one reads."""
        values = self.content
        return not isinstance(values, bytes) and values.dtype.kind == "f" and np.isnan(values).all()

    def matches(self, stored: bytes | None) -> bool:
        if stored is None or isinstance(self.content, bytes):
            return self.is_blank if stored is None else stored == self.content
        try:
            values = chunks.decode(stored, self.content.dtype, self.content.shape)
        except chunks.Damaged:
            return False
        if values.dtype.kind != "f":
            return np.array_equal(values, self.content)
        # Interpolated rates may differ in their last bits from one machine to another.
        return values.tobytes() == self.content.tobytes() or np.allclose(
            values, self.content, rtol=1e-13, atol=1e-13, equal_nan=True
        )


def metadata_file(folder: str, metadata: dict[str, Any]) -> Expected:
    return Expected(f"{folder}/zarr.json".lstrip("/"), chunks.metadata_bytes(metadata))


def mend(objects: Objects, files: Iterable[Expected]) -> None:
    """Write, in order, those that differ from what is stored."""
    for file in files:
        if file.matches(objects.get(file.key)):
            continue
        if file.is_blank:
            objects.delete(file.key)
        else:
            content = file.content
            objects.put(file.key, content if isinstance(content, bytes) else chunks.encode(content))
