"""How a store's study takes in a new request."""

from collections.abc import Container
from dataclasses import replace
from typing import Any

import numpy as np

from portcal.errors import InputError
from portcal.study.custom import Thresholds
from portcal.study.manifest import (
    Finished,
    Manifest,
    highest_decided,
    library_versions,
    stream_fingerprints,
    with_nulls,
    with_paces,
)
from portcal.study.rows import described, inner_replicates
from portcal.study.scenario import Scenario
from portcal.study.schema import Study


def grown(manifest: Manifest, request: Study, keep: Finished, started: Container[str]) -> Manifest:
    """The manifest for `request` and what is to be kept, with the request's functions attached.

    What is neither kept nor requested is left out, so that a mistake can be taken back. Only a
    scenario that has not `started` may change. The revision rises only if the stored study does.
    """
    old = manifest.study
    stored = dict(zip(old.scenario_names, old.scenario, strict=True))
    request = with_nulls(request, stored)
    _refuse_conflicts(manifest, request, {k: s for k, s in stored.items() if k in started})
    scenarios = stored | dict(zip(request.scenario_names, request.scenario, strict=True))
    wanted: set[str] = set()
    for name in (*keep.scenarios, *request.scenario_names):
        while name not in wanted:
            wanted.add(name)
            name = scenarios[name].null or name
    tests = dict(zip(request.test_names, request.tests, strict=True))
    study = old.replace(
        n=keep.n + request.n,
        scenario=[scenario for name, scenario in scenarios.items() if name in wanted],
        tests=[tests[name] for name in old.test_names],
        tails=request.tails if isinstance(request.tails, Thresholds) else old.tails,
        alpha=sorted({*keep.alpha, *request.alpha}),
        calibrate=old.calibrate or request.calibrate,
        replicates=max(filter(None, (request.replicates, keep.replicates)), default=None),
        precision=min(filter(None, (request.precision, keep.precision)), default=None),
    )
    if study.model_dump() == old.model_dump():
        return replace(manifest, study=study)
    study.refuse_unused_lags()
    revised = replace(
        manifest,
        study=study,
        streams=stream_fingerprints(study, manifest.streams),
        paces=with_paces(study, manifest.paces),
        revision=manifest.revision + 1,
        versions=library_versions(),
    )
    return revised if _labels(study) == _labels(old) else revised.with_new_layout()


def _labels(study: Study) -> tuple[Any, ...]:
    return study.n, [scenario.digest for scenario in study.scenario]


def _refuse_conflicts(manifest: Manifest, request: Study, fixed: dict[str, Scenario]) -> None:
    ours, theirs = _meaning(manifest.study), _meaning(request)
    if ours["lags"] != theirs["lags"] and all(
        np.array_equal(manifest.study.lags_at(n), request.lags_at(n)) for n in request.n
    ):
        theirs["lags"] = ours["lags"]  # spelled otherwise, but the stored rule serves
    for scenario in request.scenario:
        if scenario.name in fixed:
            for side, source in ((ours, fixed[scenario.name]), (theirs, scenario)):
                owner = f"scenario {scenario.name!r}"
                side.update({f"{owner}, {k}": v for k, v in source.meaning().items()})
    if not set(request.alpha) <= set(manifest.levels):
        ours["alpha"], theirs["alpha"] = manifest.levels, request.alpha
    differences = [
        f"  {key}: the store has {_shown(ours[key])}, the study has {_shown(theirs[key])}"
        for key in ours
        if ours[key] != theirs[key]
    ]
    if differences:
        raise InputError(
            "The study conflicts with the one in the store:\n"
            + "\n".join(differences[:20])
            + "\nOnly lengths, scenarios and replicates can be added. Use a new store, or a new "
            "name for a changed scenario."
        )


def _meaning(study: Study) -> dict[str, Any]:
    def named(part: Any) -> Any:
        is_custom = isinstance(part, Thresholds)
        return f"{part.name} (version {part.version})" if is_custom else part

    return {
        "seed": study.seed,
        "lags": study.lags,
        "tests": sorted(map(described, study.tests)),
        "highest alpha": any(map(inner_replicates, study.tests)) and highest_decided(study),
        "tails": named(study.tails) or study.counts_tails,
        "size_adjusted": study.size_adjusted,
        "block_size": study.block_size,
        "boost_below": study.boost_below,
    }


def _shown(value: Any) -> str:
    text = "none" if value is None else repr(list(value) if isinstance(value, tuple) else value)
    return text if len(text) < 300 else f"{text[:300]}..."
