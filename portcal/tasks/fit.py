"""The fitting task: turn a finished store's totals into a numbered coefficient set."""

from dataclasses import dataclass

import portcal
from portcal.calibration.methods import method_for
from portcal.calibration.sets import CoefficientSet
from portcal.errors import CannotFit
from portcal.storage.coefficients import add_coefficients, find_coefficients
from portcal.storage.manifests import read_manifest
from portcal.storage.objects import Objects
from portcal.storage.totals import scenario_totals
from portcal.tasks.publish import Published
from portcal.tasks.worker import Run, check_worker


@dataclass(frozen=True)
class Fitted:
    """A coefficient set if there is one, and a sentence on what happened."""

    coefficients: CoefficientSet | None
    message: str
    is_asked_for: bool = True

    @property
    def news(self) -> str:
        """What a run says at its end: nothing of a fit that the study never had in mind."""
        return self.message if self.is_asked_for else ""


def fit_task(run: Run, published: Published) -> Fitted | None:
    check_worker(run)
    return fit_totals(run.objects) if published.is_complete else None


def fit_totals(objects: Objects) -> Fitted:
    manifest = read_manifest(objects)
    study, method = manifest.study, method_for(manifest.study)
    try:
        totals = scenario_totals(objects, manifest, method.scenario_to_fit(study), method.needs)
        identity = method.identity(totals)
        if known := find_coefficients(objects, identity):
            return Fitted(known, f"Coefficient set {known.version} already fits these counts.")
        fitted = method.fit(totals, study)
    except CannotFit as reason:
        return Fitted(None, f"No coefficients were fitted: {reason}", method.is_asked_for(study))
    provenance = {"study": manifest.record()["study"], "portcal_version": portcal.__version__}
    stored = add_coefficients(objects, fitted.with_attrs(**identity, **provenance), identity)
    return Fitted(stored, f"Fitted coefficient set {stored.version}.")
