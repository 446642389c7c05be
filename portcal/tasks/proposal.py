"""Weigh a request against what a store has done, to propose the study that it should hold."""

import warnings
from dataclasses import replace

from portcal.errors import PortcalWarning
from portcal.storage.manifests import find_manifest, read_revision
from portcal.storage.objects import Objects
from portcal.study.growth import grown
from portcal.study.limits import check_limits, check_units
from portcal.study.manifest import Finished, Manifest
from portcal.study.schema import Study
from portcal.tasks.cautions import missing_rates
from portcal.tasks.plan import Plan, make_plan
from portcal.wording import listed


def propose(objects: Objects, request: Study, *, may_lower: bool) -> tuple[Manifest, bool]:
    """The manifest that covers the request, and whether it is a new revision. Writes nothing.

    With `may_lower`, what never finished gives way to the request.
    """
    check_units(request)
    stored = find_manifest(objects)
    if stored is None:
        manifest = Manifest.create(request)
    elif not may_lower:
        manifest = grown(
            stored, request, Finished.all_of(stored.study), stored.study.scenario_names
        )
    elif request.model_dump() == stored.study.model_dump():
        manifest = replace(stored, study=request)  # a plain resume, which needs no listing
    else:
        manifest = _revised(make_plan(objects, stored), request)
    is_new = stored is None or manifest.revision > stored.revision
    if is_new:
        check_limits(manifest)
        for caution in missing_rates(manifest):
            warnings.warn(caution, PortcalWarning, stacklevel=5)
    return manifest, is_new


def with_late_finishers(objects: Objects, claimed: Manifest) -> Study | None:
    """A wider study, if another run finished something just as this revision left it out.

    Called after the claim: a run that finishes later sees the revision, and asks again itself.
    """
    if claimed.revision == 1:
        return None
    previous = read_revision(objects, claimed.revision - 1)
    wider = grown(previous, claimed.study, _finished(make_plan(objects, previous)), ()).study
    return None if wider.model_dump() == claimed.study.model_dump() else wider


def _revised(plan: Plan, request: Study) -> Manifest:
    stored, finished = plan.manifest, _finished(plan)
    started = {part.unit.scenario.name for part in plan.units if part.has_blocks}
    manifest = grown(stored, request, finished, started | {*finished.scenarios})
    if manifest.revision == stored.revision:
        return manifest
    old, new = stored.study, manifest.study
    dropped = [f"n = {n}" for n in sorted({*old.n} - {*new.n})]
    dropped += [f"scenario {s!r}" for s in sorted({*old.scenario_names} - {*new.scenario_names})]
    if dropped:
        warnings.warn(
            f"Left out, since this study does not ask for them and they never finished: "
            f"{listed(dropped)}. Their blocks are kept, and count again once a study lists them.",
            PortcalWarning,
            stacklevel=5,
        )
    return replace(manifest, finished=finished)


def _finished(plan: Plan) -> Finished:
    if plan.is_finished:
        return Finished.all_of(plan.manifest.study)
    before, units = plan.manifest.finished, [p.unit for p in plan.units if p.is_finished]
    return replace(
        before,
        n=tuple(sorted({*before.n, *(unit.n for unit in units)})),
        scenarios=tuple(sorted({*before.scenarios, *(unit.scenario.name for unit in units)})),
    )
