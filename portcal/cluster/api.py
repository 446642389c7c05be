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
    """Run a study into a store, and return its rejection rates.

    Only what the store lacks is computed. So the same call resumes an interrupted run, and a study
    with more lengths, lags, tests, scenarios or replicates extends the stored one. If the study
    supports a correction or asks for a calibration, that is fitted at the end.

    Parameters
    ----------
    study : Study, dict, str or path
        A `Study`, a dictionary of its parameters, a TOML file, or a preset's name.
    store : str or path
        A folder, or an `s3://`, `gs://` or `az://` URL. It must be new or empty, or hold a study
        that this one extends.
    client : distributed.Client, optional
        A Dask client to run on. Give at most one of `client`, `workers`, `cluster`, `scheduler`
        and `scheduler_file`. With none, a cluster is started on this machine, which no other
        machine can reach.
    replicates : int, optional
        The number of series for each scenario and length, in place of the study's `replicates`
        and `precision`.
    workers : int, optional
        The number of threads of the local cluster. The default is one for each core.
    progress : bool, default True
        Show progress on standard error.
    cluster : str or path, optional
        A TOML file that describes a cluster. The cluster is started if there is work to do, and
        deleted afterwards.
    scheduler : str, optional
        The address of a running Dask scheduler.
    scheduler_file : str or path, optional
        The file in which a running Dask scheduler wrote its address.
    tls_ca_file : str or path, optional
        For a scheduler with TLS, the PEM file of the authority that certifies it. This and the
        next two default to Dask's configuration.
    tls_cert : str or path, optional
        The PEM file of your certificate.
    tls_key : str or path, optional
        The PEM file of that certificate's key.
    wait : float, optional
        Give up if a cluster takes this many seconds to start, or has no worker for so long. The
        default is 60 seconds; 15 minutes under a cluster manager; and 6 hours in a batch queue.

    Returns
    -------
    xarray.Dataset
        The store's totals: `rate`, `stderr` and `rejections` over (scenario, test, n, m, alpha),
        and `replicates` and `failures` over (scenario, n). :doc:`/querying` lists every variable.
        Totals of up to 256 MB are loaded into memory; larger ones are read on demand.

    Raises
    ------
    InputError
        If the study is not valid, or conflicts with the one in the store.
    PortcalError
        If the work fails. What was finished stays in the store.

    See Also
    --------
    Study : What to simulate.
    estimate : What the run would cost.
    resume : The same, for the study that a store holds.
    portcal.report.write_report : Report the results.

    Examples
    --------
    How often Ljung-Box rejects Gaussian white noise at the 5% level, by length and lag:

    >>> import portcal
    >>> study = portcal.Study(n=[30, 100], lags=[5, 20], tests="ljung_box", replicates=10_000)
    >>> totals = portcal.run(study, "size.zarr")
    >>> totals.rate.sel(alpha=0.05).squeeze().to_pandas().round(3)
    m       5      20
    n
    30   0.061  0.085
    100  0.052  0.072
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
    """Finish, extend or mend the study in a store.

    This is `run` for the study that the store holds. A store holds no code, so a study that has
    functions of your own must be passed to `run` again instead.

    Parameters
    ----------
    store : str or path
        The study's folder, or its `s3://`, `gs://` or `az://` URL.
    client : distributed.Client, optional
        A Dask client to run on. Give at most one of `client`, `workers`, `cluster`, `scheduler`
        and `scheduler_file`. With none, a cluster is started on this machine, which no other
        machine can reach.
    replicates : int, optional
        Extend the study to this many series for each scenario and length.
    workers : int, optional
        The number of threads of the local cluster. The default is one for each core.
    progress : bool, default True
        Show progress on standard error.
    cluster : str or path, optional
        A TOML file that describes a cluster. The cluster is started if there is work to do, and
        deleted afterwards.
    scheduler : str, optional
        The address of a running Dask scheduler.
    scheduler_file : str or path, optional
        The file in which a running Dask scheduler wrote its address.
    tls_ca_file : str or path, optional
        For a scheduler with TLS, the PEM file of the authority that certifies it. This and the
        next two default to Dask's configuration.
    tls_cert : str or path, optional
        The PEM file of your certificate.
    tls_key : str or path, optional
        The PEM file of that certificate's key.
    wait : float, optional
        Give up if a cluster takes this many seconds to start, or has no worker for so long. The
        default is 60 seconds; 15 minutes under a cluster manager; and 6 hours in a batch queue.

    Returns
    -------
    xarray.Dataset
        The store's totals: `rate`, `stderr` and `rejections` over (scenario, test, n, m, alpha),
        and `replicates` and `failures` over (scenario, n). :doc:`/querying` lists every variable.
        Totals of up to 256 MB are loaded into memory; larger ones are read on demand.

    See Also
    --------
    run : Start a study, or add lengths, lags, tests or scenarios to one.
    status : How far the study has come.
    verify : Find the damaged blocks that this then computes again.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(n=30, lags=5, tests="ljung_box", replicates=2000)
    >>> totals = portcal.run(study, "size.zarr")
    >>> totals = portcal.resume("size.zarr", replicates=5000)
    >>> totals.replicates.item()
    5000
    """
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
    """Estimate the tasks, time and store size of a run.

    Nothing is written, and no cluster is started. The time comes from a formula for the cost of
    each step, and not from timing this machine.

    Parameters
    ----------
    study : Study, dict, str, path or None
        A `Study`, a dictionary of its parameters, a TOML file, or a preset's name. None means the
        study in `store`, as `resume` would run it.
    store : str or path, optional
        Work that this store already holds is left out.
    replicates : int, optional
        The number of series for each scenario and length, in place of the study's `replicates`
        and `precision`.
    workers : int, optional
        The number of cores to assume. The default is this machine's.
    cluster : str or path, optional
        In place of `workers`, a cluster file. Each of its workers counts as one core.

    Returns
    -------
    Estimate
        It prints as `portcal run --dry-run` does, and has these attributes:

        - `seconds`: the time on the clock, on `cores` cores, without the cluster's start.
        - `core_seconds`: the CPU time. With a `precision`, both times are of the next round alone.
        - `blocks`, `blocks_left`: the blocks of replicates in all, and those still to compute.
        - `tasks`: the number of Dask tasks.
        - `store_bytes`: the size of the finished store.
        - `study`: the study that the store would hold.

    See Also
    --------
    run : Do the work.
    status : How far a store's study has come.

    Examples
    --------
    >>> import portcal
    >>> portcal.estimate("quick", replicates=10**7, workers=8)
    Scenarios:       1
    Lengths:         4, from 40 to 70
    Tests:           box_pierce, ljung_box, adjusted_box_pierce
    Blocks:          400 to compute, of 400
    Tasks:           73
    Estimated time:  2 s on 8 cores, plus start-up
    Estimated size:  2.4 MB
    """
    cores = Compute(workers=workers, cluster=cluster).cores
    objects = None if store is None else open_objects(store)
    if study is None:
        if objects is None:
            raise InputError("Give a study, or a store that holds one.")
        study = read_manifest(objects).study
    return estimate_run(with_replicates(study, replicates), objects, cores)


def fit(store: StoreSource) -> CoefficientSet | None:
    """Fit a correction or a calibration to the counts of a finished study.

    This fits no time-series model: for that, see `order` in `check`. `run` ends with the same
    step, and counts that were fitted before give the stored set, not a new one.

    A study with `calibrate` gives a calibration, for `pvalue` and `critical_value`. Any other
    gives the correction of Danioko et al. [1]_, if it has "adjusted_box_pierce" on Gaussian white
    noise at three or more lengths from 10 to 300, with every lag and at least 1,000 replicates.

    Parameters
    ----------
    store : str or path
        The study's folder, or its `s3://`, `gs://` or `az://` URL.

    Returns
    -------
    coefficient set or None
        As `load_coefficients` returns it, or None if the study supports no fit.

    Raises
    ------
    PortcalError
        If the study is unfinished.

    Warns
    -----
    PortcalWarning
        With the reason, if the study supports no fit.

    See Also
    --------
    validate : Measure the sizes that the set gives, on fresh samples.
    load_coefficients : Load a stored or a shipped set.
    portcal.report.coefficient_tables : The coefficients as tables.

    References
    ----------
    .. [1] Danioko, S., Zheng, J., Anderson, K., Barrett, A. and Rakovski, C. S. (2022). A novel
       correction for the adjusted Box-Pierce test. Frontiers in Applied Mathematics and
       Statistics 8, 873746. doi:10.3389/fams.2022.873746

    Examples
    --------
    The level at which the adjusted Box-Pierce test has a true size of 5%, from a small study:

    >>> import portcal
    >>> study = portcal.Study(n=[40, 45, 50], tests="adjusted_box_pierce", replicates=10_000)
    >>> totals = portcal.run(study, "correction.zarr")
    >>> correction = portcal.fit("correction.zarr")
    >>> correction
    <portcal coefficient set: equation_10, version 1>
    >>> round(float(correction.level(n=45, m=20)), 3)
    0.045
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

    The samples come from another seed than the study's. The results are kept in the store, where
    the report finds them, and the same call resumes an interrupted validation.

    Parameters
    ----------
    store : str or path
        The study's folder, or its `s3://`, `gs://` or `az://` URL.
    client : distributed.Client, optional
        A Dask client to run on. Give at most one of `client`, `workers`, `cluster`, `scheduler`
        and `scheduler_file`. With none, a cluster is started on this machine, which no other
        machine can reach.
    version : int, optional
        The set's number in the store. The default is the latest.
    n : sequence of int, optional
        The lengths to try. The default is a spread over the set's range, with lengths that the
        fit did not see.
    replicates : int, optional
        The number of series for each length. The default is four times the study's, up to
        4,000,000 for a correction and 8,000,000 for a calibration.
    workers : int, optional
        The number of threads of the local cluster. The default is one for each core.
    progress : bool, default True
        Show progress on standard error.
    cluster : str or path, optional
        A TOML file that describes a cluster. The cluster is started if there is work to do, and
        deleted afterwards.
    scheduler : str, optional
        The address of a running Dask scheduler.
    scheduler_file : str or path, optional
        The file in which a running Dask scheduler wrote its address.
    tls_ca_file : str or path, optional
        For a scheduler with TLS, the PEM file of the authority that certifies it. This and the
        next two default to Dask's configuration.
    tls_cert : str or path, optional
        The PEM file of your certificate.
    tls_key : str or path, optional
        The PEM file of that certificate's key.
    wait : float, optional
        Give up if a cluster takes this many seconds to start, or has no worker for so long. The
        default is 60 seconds; 15 minutes under a cluster manager; and 6 hours in a batch queue.

    Returns
    -------
    list of tables
        What `portcal validate` prints. Each has `title`, `columns`, `rows`, `notes` and
        `to_dataframe()`. `portcal.report.coefficient_tables` gives them as tables that export.

    Raises
    ------
    InputError
        If the store has no such set, or the set does not cover a length.

    See Also
    --------
    fit : Make the set.
    portcal.report.plot_validation : Draw the validation of a correction.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(n=[40, 45, 50], tests="adjusted_box_pierce", replicates=10_000)
    >>> totals = portcal.run(study, "correction.zarr")
    >>> (table,) = portcal.validate("correction.zarr", n=[43, 47])
    >>> table.to_dataframe()[["n", "uncorrected size", "corrected size"]].round(4)
        n  uncorrected size  corrected size
    0  43            0.0518          0.0490
    1  47            0.0526          0.0484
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
