"""Load a coefficient set from wherever a user keeps it."""

import os
from pathlib import Path

from portcal.calibration.methods import from_json
from portcal.calibration.sets import CoefficientSet
from portcal.calibration.shipped import shipped, shipped_names
from portcal.errors import InputError

_LARGEST_FILE = 256 * 2**20


def load_coefficients(store: str | os.PathLike[str], version: int | None = None) -> CoefficientSet:
    """Load a coefficient set: a correction or a calibration.

    A set is data alone, so loading one runs no code from it.

    Parameters
    ----------
    store : str or path
        A store, a JSON file that was exported from one, or the name of a shipped set. Those are
        "danioko-1", the correction of Danioko et al. [1]_ fitted again, and the calibrations
        "gaussian-1" and "gaussian-2".
    version : int, optional
        The set's number in a store. The default is the latest.

    Returns
    -------
    coefficient set
        Pass it as the `calibration` or `coefficients` of other functions. It has these members:

        - `level(n, m)`: the nominal level at which the adjusted Box-Pierce test has a true size
          of 5%.
        - `rate(n, m)`: for a correction, the fitted size of the uncorrected test.
        - `version`: its number.
        - `attrs`: its kind, study, range and measured error.
        - `to_dataset()`: its arrays, for xarray.
        - `to_json()`: the text of a file that this function reads.

    Raises
    ------
    InputError
        If there is no such set, or its file was changed after it was written.

    See Also
    --------
    fit : Make a set from a study.
    pvalue : Use a calibration.

    References
    ----------
    .. [1] Danioko, S., Zheng, J., Anderson, K., Barrett, A. and Rakovski, C. S. (2022). A novel
       correction for the adjusted Box-Pierce test. Frontiers in Applied Mathematics and
       Statistics 8, 873746. doi:10.3389/fams.2022.873746

    Examples
    --------
    At n = 100 and m = 30 the adjusted Box-Pierce test rejects too often, so its corrected level is
    below 5%:

    >>> import portcal
    >>> correction = portcal.load_coefficients("danioko-1")
    >>> round(float(correction.rate(100, 30)), 4), round(float(correction.level(100, 30)), 4)
    (0.0533, 0.046)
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
