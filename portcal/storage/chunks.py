"""Zarr v3 chunks and metadata as bytes.

Stores are read with Zarr, but written from these bytes: crash safety rests on the order and
durability of each write, and the format must not drift with the library's defaults.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numcodecs import CRC32C, VLenUTF8, Zstd
from numpy.typing import DTypeLike, NDArray

from portcal.errors import PortcalError

# Three spellings of a chunk's key that never collide: c/0/1, c.0.1 and 0.1.
KEY_STYLES = (("default", "/"), ("default", "."), ("v2", "."))
FLAT_KEYS = 1
_LEVEL = 1


class Damaged(PortcalError):
    """Stored bytes fail their checksum or have the wrong size."""


def pack(raw: Any) -> bytes:
    return bytes(CRC32C().encode(Zstd(level=_LEVEL).encode(raw)))


def unpack(data: bytes) -> bytes:
    try:
        return bytes(Zstd().decode(CRC32C().decode(data)))
    except (RuntimeError, ValueError, IndexError) as error:
        raise Damaged("the checksum does not match") from error


def encode(values: NDArray[Any]) -> bytes:
    if values.dtype.kind in "OU":
        return pack(VLenUTF8().encode(values.astype(object)))
    return pack(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).ravel())


def decode(data: bytes, dtype: DTypeLike, shape: Sequence[int]) -> NDArray[Any]:
    raw, kind = unpack(data), np.dtype(dtype)
    try:
        if kind.kind in "OU":
            return VLenUTF8().decode(raw).reshape(shape)
        return np.frombuffer(raw, kind.newbyteorder("<")).reshape(shape)
    except ValueError as error:
        raise Damaged("the size is wrong") from error


def chunk_key(index: Sequence[int], style: int = 0) -> str:
    name, separator = KEY_STYLES[style]
    return separator.join(map(str, index if name == "v2" else ("c", *index)))


def array_metadata(
    dims: Sequence[str],
    shape: Sequence[int],
    chunk: Sequence[int],
    dtype: DTypeLike,
    style: int = 0,
    attributes: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    kind = np.dtype(dtype)
    is_text = kind.kind in "OU"
    name, separator = KEY_STYLES[style]
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(shape),
        "dimension_names": list(dims),
        "data_type": "string" if is_text else kind.name,
        "fill_value": "" if is_text else {"f": "NaN", "b": False}.get(kind.kind, 0),
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunk)}},
        "chunk_key_encoding": {"name": name, "configuration": {"separator": separator}},
        "codecs": [
            {"name": "vlen-utf8", "configuration": {}}
            if is_text
            else {"name": "bytes", "configuration": {"endian": "little"}},
            {"name": "zstd", "configuration": {"level": _LEVEL, "checksum": False}},
            {"name": "crc32c"},
        ],
        "attributes": dict(attributes or {}),
    }


def group_metadata(
    attributes: Mapping[str, Any] | None = None, arrays: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """With `arrays` it is consolidated: one read gives a reader a consistent view of them all."""
    group = {"zarr_format": 3, "node_type": "group", "attributes": dict(attributes or {})}
    if arrays is not None:
        inline = {"kind": "inline", "must_understand": False, "metadata": dict(arrays)}
        group["consolidated_metadata"] = inline
    return group


def metadata_bytes(metadata: Mapping[str, Any]) -> bytes:
    return json.dumps(metadata, indent=1, sort_keys=True, allow_nan=False).encode()
