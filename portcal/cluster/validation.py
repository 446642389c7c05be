"""Run a coefficient set's validation, as a study of its own inside the store."""

from functools import lru_cache, partial
from typing import Any

from portcal.calibration.sets import CoefficientSet
from portcal.calibration.tables import Table
from portcal.cluster.client.connect import Compute
from portcal.cluster.progress import Progress
from portcal.cluster.run_loop import run_study
from portcal.storage.coefficients import read_coefficients
from portcal.storage.manifests import read_manifest
from portcal.storage.objects import Objects
from portcal.storage.totals import open_totals
from portcal.storage.validations import validation_store, write_validation
from portcal.study.schema import SHORTEST, Study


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
    run_study(_read_on_workers(study, objects, coefficients), fresh, compute, progress)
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
