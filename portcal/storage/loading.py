"""Load a coefficient set from wherever a user keeps it."""

import os
from pathlib import Path

from portcal.calibration.methods import from_json
from portcal.calibration.sets import CoefficientSet
from portcal.calibration.shipped import shipped, shipped_names
from portcal.errors import InputError

_LARGEST_FILE = 256 * 2**20


def load_coefficients(store: str | os.PathLike[str], version: int | None = None) -> CoefficientSet:
    """Load a coefficient set. No code is run from it.

    Parameters
    ----------
    store
        A store, an exported JSON file, or the name of a shipped set such as "danioko-1".
    version
        The set's number in a store. The default is the latest.
    """
    if store in shipped_names():
        found = shipped(os.fspath(store))
    elif isinstance(store, str | os.PathLike) and os.path.isfile(store):  # noqa: PTH113
        with Path(store).open("rb") as file:
            found = from_json(file.read(_LARGEST_FILE), store)
    else:
        from portcal.storage.coefficients import read_coefficients
        from portcal.storage.manifests import read_manifest
        from portcal.storage.objects import open_objects

        objects = open_objects(store)
        read_manifest(objects)
        return read_coefficients(objects, version)
    if version not in (None, found.version):
        raise InputError(f"{store} holds version {found.version} alone. Leave the version out.")
    return found
