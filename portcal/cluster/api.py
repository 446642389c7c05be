"""Run, resume, estimate, fit and validate: the functions that users call."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from portcal.calibration.sets import CoefficientSet
from portcal.calibration.tables import Table
from portcal.cluster.client.connect import Compute, FilePath
from portcal.cluster.progress import showing
from portcal.cluster.run_loop import run_study
from portcal.cluster.validation import run_validation
from portcal.errors import InputError, PortcalError, PortcalWarning
from portcal.options import by_caller
from portcal.storage.manifests import read_manifest
from portcal.storage.objects import Objects, StoreSource, open_objects
from portcal.storage.totals import open_totals
from portcal.study.files import StudySource, load_study
from portcal.study.schema import Study
from portcal.tasks.estimate import Estimate, estimate_run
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
    cluster: FilePath | None = None,
    scheduler: str | None = None,
    scheduler_file: FilePath | None = None,
    tls_ca_file: FilePath | None = None,
    tls_cert: FilePath | None = None,
    tls_key: FilePath | None = None,
    wait: float | None = None,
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
    cluster
        A cluster file. Its cluster is started if there is work to do, and deleted afterwards.
    scheduler, scheduler_file
        The address of a running Dask scheduler, or the file that it wrote.
    tls_ca_file, tls_cert, tls_key
        PEM files for a scheduler with TLS. The default is Dask's configuration.
    wait
        Seconds to wait for a cluster to start, and then without any worker, before giving up.
        The default is 60; 15 minutes under a cluster manager; 6 hours in a batch queue.

    Returns
    -------
    xarray.Dataset
        The store's totals; in memory, unless they exceed 256 MB.

    See Also
    --------
    estimate : What the run would cost.
    resume : The same, for the study that a store holds.

    Examples
    --------
    >>> import tempfile, portcal
    >>> study = {"n": [30], "lags": [5], "tests": ["ljung_box"], "replicates": 1000}
    >>> with tempfile.TemporaryDirectory() as store:
    ...     totals = portcal.run(study, store, progress=False)
    >>> int(totals.replicates.max())
    1000
    """
    tls = tls_ca_file, tls_cert, tls_key
    compute = Compute(client, workers, cluster, scheduler, scheduler_file, *tls, wait)
    return _totals(study, store, replicates, compute, progress)


def resume(
    store: StoreSource,
    client: "Client | None" = None,
    *,
    replicates: int | None = None,
    workers: int | None = None,
    progress: bool = True,
    cluster: FilePath | None = None,
    scheduler: str | None = None,
    scheduler_file: FilePath | None = None,
    tls_ca_file: FilePath | None = None,
    tls_cert: FilePath | None = None,
    tls_key: FilePath | None = None,
    wait: float | None = None,
) -> "xr.Dataset":
    """Finish, extend or mend the study in a store. The arguments and result are those of `run`."""
    tls = tls_ca_file, tls_cert, tls_key
    compute = Compute(client, workers, cluster, scheduler, scheduler_file, *tls, wait)
    return _totals(read_manifest(open_objects(store)).study, store, replicates, compute, progress)


def estimate(
    study: StudySource | None,
    store: StoreSource | None = None,
    *,
    replicates: int | None = None,
    workers: int | None = None,
    cluster: FilePath | None = None,
) -> Estimate:
    """The tasks, time and store size of a run. Nothing is written, and no cluster is started.

    Parameters
    ----------
    study
        As for `run`, or None for the study in `store`, as `resume` would run it.
    store
        Work that this store already holds is left out.
    replicates, workers, cluster
        As for `run`. A cluster file's workers count as one core each.

    Returns
    -------
    Estimate
        With `blocks`, `blocks_left`, `tasks`, `cores`, `seconds`, `core_seconds`, `store_bytes`
        and the `study`. It prints as `portcal run --dry-run` does.

    See Also
    --------
    run, status

    Examples
    --------
    >>> import portcal
    >>> cost = portcal.estimate("danioko", workers=8)
    >>> cost.cores, cost.blocks_left == cost.blocks
    (8, True)
    """
    cores = Compute(workers=workers, cluster=cluster).cores
    objects = None if store is None else open_objects(store)
    if study is None:
        if objects is None:
            raise InputError("Give a study, or a store that holds one.")
        study = read_manifest(objects).study
    return estimate_run(with_replicates(study, replicates), objects, cores)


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
    cluster: FilePath | None = None,
    scheduler: str | None = None,
    scheduler_file: FilePath | None = None,
    tls_ca_file: FilePath | None = None,
    tls_cert: FilePath | None = None,
    tls_key: FilePath | None = None,
    wait: float | None = None,
) -> list[Table]:
    """Measure the true sizes that a store's coefficient set gives, on fresh samples.

    `version` defaults to the latest set, and `n` and `replicates` to its method's design. The
    other arguments are those of `run`. An interrupted validation resumes.
    """
    tls = tls_ca_file, tls_cert, tls_key
    compute = Compute(client, workers, cluster, scheduler, scheduler_file, *tls, wait)
    with showing(progress) as display:
        return run_validation(open_objects(store), version, n, replicates, compute, display)


def _totals(
    study: StudySource, store: StoreSource, replicates: object, compute: Compute, progress: bool
) -> "xr.Dataset":
    request, objects = with_replicates(study, replicates), open_objects(store)
    with showing(progress) as display:
        if news := run_study(request, objects, compute, display).news:
            display.note(news)
    totals = open_totals(objects)
    return totals.load() if totals.nbytes <= _LARGEST_LOADED else totals


def with_replicates(source: StudySource, replicates: object) -> Study:
    study = load_study(source)
    return study if replicates is None else study.replace(replicates=replicates, precision=None)


def fit_finished(objects: Objects) -> Fitted:
    if not make_plan(objects, read_manifest(objects)).is_finished:
        resuming = by_caller("portcal.resume", "portcal resume")
        raise PortcalError(f"The study in {objects} is unfinished. `{resuming}` ends and fits it.")
    publish(objects)
    return fit_totals(objects)
