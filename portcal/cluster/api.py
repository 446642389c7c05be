"""Run, resume, fit and validate: the functions that users call."""

import warnings
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

from portcal.calibration.sets import CoefficientSet
from portcal.calibration.tables import Table
from portcal.cluster.client.connect import Compute
from portcal.cluster.progress import Progress, showing
from portcal.cluster.run_loop import conduct
from portcal.errors import PortcalError, PortcalWarning
from portcal.storage.coefficients import read_coefficients
from portcal.storage.manifests import read_manifest
from portcal.storage.objects import Objects, StoreSource, open_objects
from portcal.storage.totals import open_totals
from portcal.storage.validations import validation_store, write_validation
from portcal.study.files import StudySource, load_study
from portcal.study.schema import SHORTEST, Study
from portcal.tasks.fit import Fitted, fit_totals
from portcal.tasks.plan import make_plan
from portcal.tasks.publish import publish

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

_LARGEST_LOADED = 256 * 2**20


def run(
    study: StudySource,
    store: StoreSource,
    client: "Client | None" = None,
    *,
    replicates: int | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> "xr.Dataset":
    """Run a study into a store, computing only what the store lacks, and fit its correction.

    Parameters
    ----------
    study
        A `Study`, a dictionary of its fields, a TOML file, or a preset's name.
    store
        A path or an object-store URL: new, empty, or holding a study that this one grows.
    client
        A Dask client. The default starts a local cluster, on loopback.
    replicates
        Replaces the study's `replicates` or `precision`.
    workers
        Threads of the local cluster. The default is one for each core.
    progress
        Whether to show progress on standard error.

    Returns
    -------
    xarray.Dataset
        The store's totals; in memory, unless they exceed 256 MB.
    """
    request = with_replicates(load_study(study), replicates)
    objects, compute = open_objects(store), Compute(client, workers)
    with showing(progress) as display:
        display.note(conduct(request, objects, compute, display).message)
    totals = open_totals(objects)
    return totals.load() if totals.nbytes <= _LARGEST_LOADED else totals


def resume(
    store: StoreSource,
    client: "Client | None" = None,
    *,
    replicates: int | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> "xr.Dataset":
    """Finish, extend or mend the study in a store. The arguments are those of `run`."""
    study = read_manifest(open_objects(store)).study
    return run(study, store, client, replicates=replicates, workers=workers, progress=progress)


def fit(store: StoreSource) -> CoefficientSet | None:
    """The coefficient set of a finished store's counts; a new one only if they have changed.

    Warns, and returns None, if the study does not support a fit.
    """
    fitted = fit_finished(open_objects(store))
    if fitted.coefficients is None:
        warnings.warn(fitted.message, PortcalWarning, stacklevel=2)
    return fitted.coefficients


def validate(
    store: StoreSource,
    client: "Client | None" = None,
    *,
    version: int | None = None,
    n: Sequence[int] | None = None,
    replicates: int | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> list[Table]:
    """Measure the true sizes that a store's coefficient set gives, on fresh samples.

    `version` defaults to the latest set, and `n` and `replicates` to its method's design. The
    other arguments are those of `run`. An interrupted validation resumes.
    """
    objects, compute = open_objects(store), Compute(client, workers)
    with showing(progress) as display:
        return run_validation(objects, version, n, replicates, compute, display)


def with_replicates(study: Study, replicates: object) -> Study:
    return study if replicates is None else study.replace(replicates=replicates, precision=None)


def fit_finished(objects: Objects) -> Fitted:
    if not make_plan(objects, read_manifest(objects)).is_finished:
        raise PortcalError(
            f"The study in {objects} is unfinished. `portcal resume` ends and fits it."
        )
    publish(objects)
    return fit_totals(objects)


def run_validation(
    objects: Objects,
    version: int | None,
    lengths: object,
    replicates: object,
    compute: Compute,
    progress: Progress,
) -> list[Table]:
    read_manifest(objects)
    coefficients = read_coefficients(objects, version)
    # A study reads numbers however they are written, and words the errors.
    asked = Study(
        n=SHORTEST if lengths is None else lengths,
        replicates=1 if replicates is None else replicates,
        lags=1,
    )
    study = coefficients.validation_study(
        None if lengths is None else asked.n, None if replicates is None else asked.replicates
    )
    fresh = validation_store(objects, coefficients.version, study)
    conduct(_read_on_workers(study, objects, coefficients), fresh, compute, progress)
    tables = coefficients.validation_tables(open_totals(fresh).isel(scenario=0))
    write_validation(objects, coefficients.version, [table.record() for table in tables])
    return tables


def _read_on_workers(study: Study, objects: Objects, coefficients: CoefficientSet) -> Study:
    """The same validation, with tasks that name the set: one that carried it would be too large."""
    tails: Any = study.tails
    source = objects, coefficients.version, coefficients.attrs["counts_digest"], study.n
    return study.replace(tails=tails.model_copy(update={"function": partial(_thresholds, source)}))


def _thresholds(source: tuple[Any, ...], *arguments: Any) -> Any:
    return _stored_tails(*source).function(*arguments)


@lru_cache(maxsize=1)
def _stored_tails(objects: Objects, version: int, digest: str, lengths: tuple[int, ...]) -> Any:
    """The digest tells apart two stores that were made one after the other at the same path."""
    return read_coefficients(objects, version).validation_study(lengths, 1).tails
