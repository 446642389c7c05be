"""Coefficient sets under `coefficients/`: each a numbered JSON document and a Zarr group."""

import json
from collections.abc import Iterator
from typing import Any

from portcal.calibration.methods import from_record
from portcal.calibration.sets import FORMAT, CoefficientSet
from portcal.errors import InputError
from portcal.options import by_caller
from portcal.storage import chunks
from portcal.storage.files import Expected, mend, metadata_file
from portcal.storage.numbered import Numbered
from portcal.storage.objects import Objects

_FOLDER = "coefficients"


def coefficient_versions(objects: Objects) -> list[int]:
    return Numbered(objects, _FOLDER).numbers()


def read_coefficients(objects: Objects, version: int | None = None) -> CoefficientSet:
    """The set of that version, or the latest."""
    versions = coefficient_versions(objects)
    if not versions:
        fitting = by_caller("portcal.fit", "portcal fit")
        raise InputError(
            f"{objects} has no coefficient set. `{fitting}` makes one or says why not."
        )
    if version is not None and version not in versions:
        raise InputError(f"{objects} has no version {version!r}. Choose from: {versions}.")
    return from_record(Numbered(objects, _FOLDER).read(version or versions[-1]))


def find_coefficients(objects: Objects, identity: dict[str, Any]) -> CoefficientSet | None:
    """The stored set that was fitted to the same counts by the same method."""
    return _find(Numbered(objects, _FOLDER), coefficient_versions(objects), identity)


def _find(sets: Numbered, versions: list[int], identity: dict[str, Any]) -> CoefficientSet | None:
    for version in reversed(versions):
        try:
            record = sets.read(version)
        except chunks.Damaged:
            continue  # a lost set must not stop new fits; `verify` names it
        if identity.items() <= record["attrs"].items():
            return from_record(record)
    return None


def add_coefficients(
    objects: Objects, fitted: CoefficientSet, identity: dict[str, Any]
) -> CoefficientSet:
    """Store it under the next free number, unless a rival fit of the same counts came first."""
    sets = Numbered(objects, _FOLDER)
    while True:
        versions = sets.numbers()
        if rival := _find(sets, versions, identity):
            return rival
        version = max(versions, default=0) + 1
        numbered = fitted.with_attrs(version=version)
        if sets.claim(version, numbered.record()):
            mend(objects, coefficient_files(objects, version))
            return numbered


def coefficient_files(objects: Objects, version: int) -> Iterator[Expected]:
    sets = Numbered(objects, _FOLDER)
    yield from sets.files(version)
    coefficients, folder = from_record(sets.read(version)), f"{_FOLDER}/{version}"
    arrays = {}
    for name, (dims, values) in coefficients.variables.items():
        yield Expected(f"{folder}/{name}/{chunks.chunk_key([0] * values.ndim)}", values)
        chunk = [max(size, 1) for size in values.shape]
        arrays[name] = chunks.array_metadata(dims, values.shape, chunk, values.dtype)
        yield metadata_file(f"{folder}/{name}", arrays[name])
    attrs = {
        key: json.dumps(value) if isinstance(value, dict) else value
        for key, value in coefficients.attrs.items()
    }
    yield metadata_file(folder, chunks.group_metadata({"portcal_format": FORMAT} | attrs, arrays))
