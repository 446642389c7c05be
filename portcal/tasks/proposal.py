"""Weigh a request against what a store has done, to propose the study that it should hold."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from portcal.errors import PortcalWarning
from portcal.storage.manifests import find_manifest, read_revision
from portcal.storage.objects import Objects
from portcal.study.manifest import Finished, Manifest
from portcal.study.revisions.growth import grown
from portcal.study.revisions.limits import check_limits, check_units
from portcal.study.schema import Study
from portcal.tasks.cautions import missing_rates
from portcal.tasks.plan import Plan, make_plan
from portcal.wording import listed, spans


def propose(
    objects: Objects, request: Study, *, may_lower: bool, patience: float = math.inf
) -> tuple[Manifest, bool]:
    """The manifest that covers the request, and whether it is a new revision. Writes nothing.

    With `may_lower`, what never finished gives way to the request. With a finite `patience`, in
    seconds, nulls may be stand-ins, and the manifest serves for an estimate alone.
    """
    check_units(request)
    stored = find_manifest(objects)
    if stored and request.model_dump() == stored.study.model_dump():
        return replace(stored, study=request), False  # a plain resume, which needs no listing
    request.refuse_unreachable_levels()
    revise = _reviser(objects, stored, request, may_lower)
    manifest = revise(0.0)  # the limits come before any search for a null
    if isinstance(request.lags, tuple) and request.lags[-1] >= (n := manifest.study.n[-1]):
        unused = spans([m for m in request.lags if m >= n])
        warnings.warn(f"No n allows m = {unused}, so it is left out.", PortcalWarning, stacklevel=5)
    if stored and manifest.revision == stored.revision:
        return manifest, False
    check_limits(manifest)
    if manifest.study.size_adjusted and any(s.fit is not None for s in manifest.study.scenario):
        check_limits(manifest := revise(patience))
        if stored and manifest.revision == stored.revision:
            return manifest, False
    for caution in [*missing_rates(manifest), *(_left_out(stored, manifest) if stored else ())]:
        warnings.warn(caution, PortcalWarning, stacklevel=5)
    return manifest, True


def with_late_finishers(objects: Objects, claimed: Manifest) -> Study | None:
    """A wider study, if another run finished something just as this revision left it out.

    Called after the claim: a run that finishes later sees the revision, and asks again itself.
    """
    if claimed.revision == 1:
        return None
    previous = read_revision(objects, claimed.revision - 1)
    wider = grown(previous, claimed.study, _finished(make_plan(objects, previous)), ()).study
    return None if wider.model_dump() == claimed.study.model_dump() else wider


def _reviser(
    objects: Objects, stored: Manifest | None, request: Study, may_lower: bool
) -> Callable[[float], Manifest]:
    if stored is None:
        return partial(Manifest.create, request)
    if not may_lower:
        return partial(grown, stored, request, Finished.all_of(stored), stored.study.scenario_names)
    plan = make_plan(objects, stored)
    finished = _finished(plan)
    started = {part.unit.scenario.name for part in plan.units if part.has_blocks}

    def revise(patience: float) -> Manifest:
        manifest = grown(stored, request, finished, started | {*finished.scenarios}, patience)
        is_same = manifest.revision == stored.revision
        return manifest if is_same else replace(manifest, finished=finished)

    return revise


def _left_out(stored: Manifest, manifest: Manifest) -> list[str]:
    old, new = stored.study, manifest.study
    dropped = [f"n = {n}" for n in sorted({*old.n} - {*new.n})]
    dropped += [f"scenario {s!r}" for s in sorted({*old.scenario_names} - {*new.scenario_names})]
    dropped += [f"test {name!r}" for name in old.test_names if name not in new.test_names]
    lags = {*stored.lags.tolist()} - {*manifest.lags.tolist()} if old.lags != new.lags else set()
    dropped += [f"m = {spans(sorted(lags))}"] if lags else []
    dropped += ["size_adjusted"] if old.size_adjusted and not new.size_adjusted else []
    if old.replicates and new.replicates and new.replicates < old.replicates:
        dropped.append(f"the replicates past {new.replicates:,}, in every cell")
    text = (
        f"Left out, since this study does not ask for them and they never finished: "
        f"{listed(dropped)}. Their blocks are kept, and count again once a study lists them."
    )
    return [text] if dropped else []


def _finished(plan: Plan) -> Finished:
    if plan.is_finished:
        return Finished.all_of(plan.manifest)
    before, units = plan.manifest.finished, [p.unit for p in plan.units if p.is_finished]
    return replace(
        before,
        edition=before.edition if before.n else len(plan.manifest.history) - 1,
        n=tuple(sorted({*before.n, *(unit.n for unit in units)})),
        scenarios=tuple(sorted({*before.scenarios, *(unit.scenario.name for unit in units)})),
    )
