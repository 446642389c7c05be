"""Read everything in a store, and name what is damaged."""

import contextlib
import random
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from portcal.errors import InputError, PortcalError
from portcal.storage import chunks
from portcal.storage.blocks import THRESHOLDS_CHECKSUM, UnitBlocks, block_shape, thresholds_checksum
from portcal.storage.coefficients import coefficient_files, coefficient_versions
from portcal.storage.files import Expected
from portcal.storage.manifests import read_manifest
from portcal.storage.objects import Objects, StoreSource, open_objects
from portcal.storage.sums import read_sum, sum_key
from portcal.storage.totals import totals_files
from portcal.study.manifest import Manifest
from portcal.study.units import Block
from portcal.tasks.counting.block import BlockCounter
from portcal.tasks.plan import PARALLEL_READS, make_plan
from portcal.tasks.publish import derived_files
from portcal.tasks.worker import check_stream


@dataclass(frozen=True)
class Verification:
    """`damage` has one line for each fault, and is empty for a sound store."""

    damage: list[str]
    blocks_read: int
    blocks_recomputed: int
    blocks_needing_code: int  # your own, which a store lacks: these cannot be recomputed
    finished: bool


def verify(store: StoreSource, *, recompute: int = 0) -> Verification:
    """Read a whole store, and name any damage.

    Every checksum is checked, and every total against its blocks. Damaged blocks are moved to
    `blocks/damaged/` in the store, so that `resume` computes them again.

    Parameters
    ----------
    store : str or path
        The study's folder, or its `s3://`, `gs://` or `az://` URL.
    recompute : int, default 0
        Also simulate this many randomly chosen blocks again, and compare their counts. Blocks that
        need functions of your own are never chosen.

    Returns
    -------
    Verification
        Damage raises no error. It is told by these attributes:

        - `damage`: a list with one line for each fault, empty for a sound store.
        - `blocks_read`: the number of sound blocks.
        - `blocks_recomputed`: how many were simulated again.
        - `blocks_needing_code`: how many cannot be, since they need functions of your own.
        - `finished`: whether the study was finished.

    See Also
    --------
    resume : Mend the damage.
    status : How far the study has come.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(n=30, lags=5, tests="ljung_box", replicates=2000)
    >>> totals = portcal.run(study, "size.zarr")
    >>> found = portcal.verify("size.zarr", recompute=1)
    >>> found.damage, found.blocks_recomputed
    ([], 1)
    """
    if recompute < 0:
        raise InputError(f"recompute must be 0 or more blocks, not {recompute}.")
    objects = open_objects(store)
    manifest = read_manifest(objects)
    finished = make_plan(objects, manifest).is_finished
    # The totals of an unfinished run may lag, which is no damage; their checksums still hold.
    damage = list(_check_derived(objects, manifest, may_lag=not finished))
    units = [UnitBlocks(objects, unit) for unit in manifest.units()]
    with ThreadPoolExecutor(PARALLEL_READS) as pool:
        checked = list(pool.map(_check_unit, units))
    damage += [fault for faults, _ in checked for fault in faults]
    sound = [(u, block) for u, (_, blocks) in zip(units, checked, strict=True) for block in blocks]
    possible = [(stored, block) for stored, block in sound if not stored.unit.missing_code]
    sample = random.sample(possible, min(recompute, len(possible)))
    for stored, block in sample:
        damage += _recompute(manifest, stored, block)
    return Verification(damage, len(sound), len(sample), len(sound) - len(possible), finished)


def _check_derived(objects: Objects, manifest: Manifest, may_lag: bool) -> Iterator[str]:
    sound: set[str] = set()
    if manifest.study.size_adjusted:  # the first release's rates near 0 and 1 are no damage
        older = totals_files(objects, manifest, bounded=False)
        sound = {file.key for file in older if file.matches(objects.get(file.key))}
    files = (file for file in derived_files(objects, manifest) if file.key not in sound)
    yield from _compare(objects, files, may_lag=may_lag)
    for version in coefficient_versions(objects):
        try:
            yield from _compare(objects, coefficient_files(objects, version))
        except chunks.Damaged as error:
            yield str(error)


def _compare(objects: Objects, files: Iterable[Expected], may_lag: bool = False) -> Iterator[str]:
    for file in files:
        data = objects.get(file.key)
        if file.matches(data):
            continue
        try:
            if data is not None and not isinstance(file.content, bytes):
                chunks.unpack(data)
        except chunks.Damaged as error:
            yield f"{file.key}: {error}"
        else:
            if not may_lag:
                yield f"{file.key}: it is {'missing' if data is None else 'changed or out of date'}"


def _check_unit(stored: UnitBlocks) -> tuple[list[str], list[Block]]:
    """The unit's faults, and its sound blocks."""
    objects, unit = stored.objects, stored.unit
    # The sum is read first: during a run, it then counts nothing that the listing lacks.
    has_sum, total = objects.get(sum_key(unit)) is not None, read_sum(objects, unit)
    summed = set(total.blocks if total else ())
    blocks = sorted(stored.inventory().blocks | summed)
    faults = [f"{sum_key(unit)}: the checksum does not match"] if has_sum and not total else []
    try:
        checksum = thresholds_checksum(stored.read_thresholds()) if blocks else 0
    except chunks.Damaged as error:
        _set_aside(stored, [stored.thresholds_key])
        return [*faults, str(error)], []
    counts, sound = np.zeros(block_shape(unit), np.int64), []
    for block in blocks:
        try:
            counts += stored.read(block, checksum) * (block in summed)
            sound.append(block)
        except chunks.Damaged as error:
            faults.append(f"{error} ({unit.label}, block {block.number})")
            _set_aside(stored, stored.keys(block))
    if total and not faults:
        counts[..., THRESHOLDS_CHECKSUM] = 0
        faults += _compare(objects, stored.metadata_files({block.size for block in summed}))
        if not np.array_equal(counts, total.counts):
            faults.append(f"{sum_key(unit)}: it is not the sum of its blocks")
        if faults:
            _set_aside(stored, [sum_key(unit)])
    return faults, sound


def _recompute(manifest: Manifest, stored: UnitBlocks, block: Block) -> list[str]:
    unit = stored.unit
    check_stream(unit.scenario.noise, manifest.streams[unit.scenario.noise], by_numpy=False)
    counter = BlockCounter(unit, stored.read_thresholds())
    if np.array_equal(counter.count(block), stored.read(block, counter.checksum)):
        return []
    _set_aside(stored, stored.keys(block))
    return [f"{stored.keys(block)[0]}: computing it again gives other counts ({unit.label})"]


def _set_aside(stored: UnitBlocks, keys: list[str]) -> None:
    with contextlib.suppress(PortcalError):  # a read-only store can still be verified
        stored.set_aside(keys)
