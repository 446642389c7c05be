"""The revisions of a store's study, under `study/`. The first one makes a folder a store."""

import json
from itertools import islice

from portcal.errors import InputError
from portcal.options import by_caller
from portcal.storage.files import Expected
from portcal.storage.format import refuse_newer
from portcal.storage.numbered import Numbered
from portcal.storage.objects import Objects
from portcal.study.manifest import Manifest

_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


def _revisions(objects: Objects) -> Numbered:
    return Numbered(objects, "study")


def find_manifest(objects: Objects) -> Manifest | None:
    """The latest revision, or None where a new store may be created."""
    # Looked at first: a store being created gains its study before anything else.
    other = next((e.key for e in islice(objects.list(), 9) if e.key not in _LITTER), None)
    _refuse_newer_root(objects)
    revisions = _revisions(objects)
    if numbers := revisions.numbers():
        return Manifest.from_record(revisions.read(numbers[-1]))
    if other is not None:
        raise InputError(
            f"{objects} is not a portcal store: it holds {other!r} and no study. "
            "Name a store, or a new or empty folder."
        )
    return None


def read_manifest(objects: Objects) -> Manifest:
    manifest = find_manifest(objects)
    if manifest is None:
        running = by_caller("portcal.run(study, store)", "portcal run STUDY STORE")
        raise InputError(f"There is no store at {objects}. Start one: {running}")
    return manifest


def read_revision(objects: Objects, revision: int) -> Manifest:
    return Manifest.from_record(_revisions(objects).read(revision))


def latest_revision(objects: Objects) -> int:
    return max(_revisions(objects).numbers(), default=0)


def claim_revision(objects: Objects, manifest: Manifest) -> bool:
    return _revisions(objects).claim(manifest.revision, manifest.record())


def manifest_files(objects: Objects, manifest: Manifest) -> list[Expected]:
    return _revisions(objects).files(manifest.revision)


def _refuse_newer_root(objects: Objects) -> None:
    try:
        version = json.loads(objects.get("zarr.json") or b"")["attributes"]["portcal_format"]
    except (ValueError, KeyError, TypeError):
        return
    refuse_newer(version)
