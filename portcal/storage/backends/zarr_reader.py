"""Zarr's view of a bucket, with portcal's retries and messages in place of obstore's."""

import asyncio
from typing import Any

from zarr.storage import ObjectStore


class ZarrReader(ObjectStore):
    def __init__(self, bucket: Any, store: Any) -> None:
        super().__init__(store, read_only=True)
        self._bucket = bucket

    def __reduce__(self) -> tuple[Any, ...]:
        return self._bucket.for_zarr, ()  # so that no credential travels with a lazy dataset

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        if byte_range is not None:  # only for shards, which a store has none of
            return await super().get(key, prototype, byte_range)
        data = await asyncio.to_thread(self._bucket.get, key)
        return None if data is None else prototype.buffer.from_bytes(data)
