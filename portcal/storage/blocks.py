"""Blocks of counts under `blocks/`, and the frozen thresholds that they were counted against.

A block is an array (test, lag, column), stored as one chunk for each band of lags. Its columns
are the rejections at each level, the exceedances of each threshold, and the three named below.
"""

import hashlib
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portcal.storage import chunks
from portcal.storage.files import Expected, metadata_file
from portcal.storage.objects import Entry, Objects
from portcal.study.units import PILOT_BLOCK, Block, Unit

TESTED, FAILURES, THRESHOLDS_CHECKSUM = -3, -2, -1
EXTRA_COLUMNS = 3
_COUNTS_A_CHUNK = 2**19
_CHUNK_KEY = re.compile(r"/(\d+)/c\.(\d+)\.0\.\d+\.0")

Counts = NDArray[np.uint32]


def unit_folder(unit: Unit) -> str:
    """Safe on any file system, and never shared by two definitions, even of one name."""
    readable = re.sub(r"[^a-z0-9_]+", "-", unit.scenario.name.lower())[:32]
    edition = "" if unit.is_first_edition else f"-{unit.edition}"
    return f"{readable}-{unit.scenario.digest}/{unit.n}{edition}"


def block_shape(unit: Unit) -> tuple[int, int, int]:
    return len(unit.tests), len(unit.lags), len(unit.levels) + unit.tail_count + EXTRA_COLUMNS


def with_tails_of(unit: Unit, counts: NDArray[Any]) -> NDArray[Any]:
    """Another edition's counts with the unit's columns. Tails of another number become zeros."""
    if counts.shape[-1] == block_shape(unit)[-1]:
        return counts
    tails = np.zeros((*counts.shape[:-1], unit.tail_count), counts.dtype)
    return np.concatenate([counts[..., : len(unit.levels)], tails, counts[..., TESTED:]], axis=-1)


def thresholds_checksum(thresholds: NDArray[np.float64]) -> int:
    canonical = np.where(np.isnan(thresholds), np.inf, thresholds)
    return zlib.crc32(canonical.astype("<f8").tobytes())


@dataclass(frozen=True)
class Inventory:
    """What a listing shows of one unit. `stamp` changes when any of its objects does."""

    blocks: frozenset[Block]
    stamp: str
    has_thresholds: bool


def list_units(objects: Objects) -> Callable[[Unit], Inventory]:
    """The inventory of any unit, from one listing."""
    by_folder: dict[str, list[Entry]] = defaultdict(list)
    for entry in objects.list("blocks"):
        by_folder["/".join(entry.key.split("/", 3)[:3])].append(entry)

    def inventory(unit: Unit) -> Inventory:
        stored = UnitBlocks(objects, unit)
        return stored.inventory(by_folder.get(stored.folder, ()))

    return inventory


@dataclass(frozen=True)
class UnitBlocks:
    """The stored blocks of one unit."""

    objects: Objects
    unit: Unit

    @cached_property
    def folder(self) -> str:
        return f"blocks/{unit_folder(self.unit)}"

    @cached_property
    def chunk_shape(self) -> tuple[int, int, int]:
        tests, lags, columns = block_shape(self.unit)
        return tests, min(lags, max(1, _COUNTS_A_CHUNK // (tests * columns))), columns

    @cached_property
    def bands(self) -> int:
        return -(-len(self.unit.lags) // self.chunk_shape[1])

    @property
    def thresholds_key(self) -> str:
        return f"{self.folder}/thresholds/c.0.0.0"

    def keys(self, block: Block) -> list[str]:
        return [
            f"{self.folder}/{block.size}/c.{block.number}.0.{band}.0" for band in range(self.bands)
        ]

    def inventory(self, entries: Iterable[Entry] | None = None) -> Inventory:
        listed = self.objects.list(self.folder) if entries is None else entries
        bands: Counter[Block] = Counter()
        digest, has_thresholds = hashlib.sha256(), False
        for key, stamp in sorted(listed):
            if match := _CHUNK_KEY.fullmatch(key, len(self.folder)):
                bands[Block(int(match[2]), int(match[1]))] += 1
            has_thresholds |= key == self.thresholds_key
            if match or key == self.thresholds_key:
                digest.update(f"{key} {stamp}\n".encode())
        whole = frozenset(block for block, count in bands.items() if count >= self.bands)
        return Inventory(whole, digest.hexdigest(), has_thresholds)

    def write(self, block: Block, counts: Counts) -> None:
        """Store each band unless it is there already, so a duplicate task changes nothing."""
        width = self.chunk_shape[1]
        padded = np.pad(counts, ((0, 0), (0, -counts.shape[1] % width), (0, 0)))
        for band, key in enumerate(self.keys(block)):
            self.objects.put_new(key, chunks.encode(padded[:, band * width : (band + 1) * width]))

    def read(self, block: Block, checksum: int) -> Counts:
        """Raises Damaged unless every band is whole and was counted against these thresholds."""
        bands = [self._read(key, np.uint32, self.chunk_shape) for key in self.keys(block)]
        counts = np.concatenate(bands, axis=1)[:, : len(self.unit.lags)]
        if (counts[0, :, THRESHOLDS_CHECKSUM] != checksum).any():
            raise chunks.Damaged(f"{self.keys(block)[0]}: it was counted against other thresholds")
        return counts

    def set_aside(self, keys: Iterable[str]) -> None:
        """Move objects to `blocks/damaged/`: they count as missing, but can still be examined."""
        for key in keys:
            if (data := self.objects.get(key)) is not None:
                self.objects.put(f"blocks/damaged/{key.removeprefix('blocks/')}", data)
                self.objects.delete(key)

    def read_thresholds(self) -> NDArray[np.float64]:
        """Raises Damaged if they are missing too."""
        if not self.unit.tail_count:
            return np.empty(self._thresholds_shape)
        return self._read(self.thresholds_key, np.float64, self._thresholds_shape)

    def freeze_thresholds(self, thresholds: NDArray[np.float64]) -> NDArray[np.float64]:
        """Store them unless another worker was first, and return those that are stored."""
        self.objects.put_new(self.thresholds_key, chunks.encode(thresholds))
        return self.read_thresholds()

    def metadata_files(self, sizes: Iterable[int]) -> list[Expected]:
        """What lets Zarr open the chunks. portcal itself derives all of it from the study."""
        arrays = {
            str(size): chunks.array_metadata(
                ("block", "test", "m", "column"),
                (PILOT_BLOCK, *block_shape(self.unit)),
                (1, *self.chunk_shape),
                np.uint32,
                chunks.FLAT_KEYS,
            )
            for size in sorted(sizes)
        }
        if self.unit.tail_count:
            shape = self._thresholds_shape
            arrays["thresholds"] = chunks.array_metadata(
                ("test", "m", "tail"), shape, shape, np.float64, chunks.FLAT_KEYS
            )
        return [metadata_file(f"{self.folder}/{name}", array) for name, array in arrays.items()]

    @property
    def _thresholds_shape(self) -> tuple[int, int, int]:
        return len(self.unit.tests), len(self.unit.lags), self.unit.tail_count

    def _read(self, key: str, dtype: type, shape: tuple[int, ...]) -> np.ndarray:
        data = self.objects.get(key)
        try:
            if data is None:
                raise chunks.Damaged("it is missing")
            return chunks.decode(data, dtype, shape)
        except chunks.Damaged as error:
            raise chunks.Damaged(f"{key}: {error}") from None
