"""How a store's study takes in a new request."""

import math
from collections.abc import Container
from dataclasses import replace
from typing import Any

import numpy as np

from portcal.errors import InputError
from portcal.study.custom import Thresholds
from portcal.study.manifest import (
    Finished,
    Manifest,
    library_versions,
    stream_fingerprints,
    with_paces,
)
from portcal.study.revisions.editions import Edition, has_slow_pilot, pilot_for
from portcal.study.revisions.shared_nulls import is_derived, with_nulls
from portcal.study.rows import Entry, described, label
from portcal.study.scenario import Scenario
from portcal.study.schema import LARGEST_LAG, Lags, Study, lags_at


def grown(
    manifest: Manifest,
    request: Study,
    keep: Finished,
    started: Container[str],
    patience: float = math.inf,
) -> Manifest:
    """The manifest for `request` and what is to be kept, with the request's functions attached.

    What is neither kept nor requested is left out, so that a mistake can be taken back. Only a
    scenario that has not `started` may change. The revision rises only if the stored study does.
    `patience` is that of `with_nulls`.
    """
    old = manifest.study
    kept = manifest.history[keep.edition] if keep.n else Edition.of(request)
    _refuse_conflicts(manifest, request, kept, started)
    lengths = tuple(sorted({*keep.n, *request.n}))
    is_adjusted = request.size_adjusted or kept.size_adjusted
    study = old.replace(
        n=lengths,
        lags=_lags(old, kept.lags, request, lengths),
        tests=_tests(old, kept, request),
        scenario=_scenarios(old, request, keep, is_adjusted, patience),
        alpha=sorted({*keep.alpha, *request.alpha}),
        replicates=max(filter(None, (request.replicates, keep.replicates)), default=None),
        precision=min(filter(None, (request.precision, keep.precision)), default=None),
        size_adjusted=is_adjusted,
        **_tails(old, kept, request, is_adjusted),
    )
    if study.model_dump() == old.model_dump():
        return replace(manifest, study=study)
    study.refuse_unused_lags()
    # Thresholds that are in use never give way to rougher ones.
    pilot = pilot_for(study, manifest.history[-1].pilot * has_slow_pilot(old))
    edition = Edition.of(study, pilot)
    is_new_edition = edition.model_dump() != manifest.history[-1].model_dump()
    revised = replace(
        manifest,
        study=study,
        streams=stream_fingerprints(study, manifest.streams),
        paces=with_paces(study, manifest.paces),
        editions=(*manifest.history, edition) if is_new_edition else manifest.editions,
        revision=manifest.revision + 1,
        versions=library_versions(),
    )
    has_moved = is_new_edition or _labels(study) != _labels(old)
    return revised.with_new_layout() if has_moved else revised


def _labels(study: Study) -> tuple[Any, ...]:
    return study.n, [(scenario.digest, scenario.varies) for scenario in study.scenario]


def _tests(old: Study, kept: Edition, request: Study) -> list[Entry]:
    """In the stored order, and then the request's."""
    wanted = {label(entry): entry for entry in (*kept.tests, *request.tests)}
    order = dict.fromkeys([*old.test_names, *wanted])
    return [wanted[name] for name in order if name in wanted]


def _lags(old: Study, kept: Lags, request: Study, lengths: tuple[int, ...]) -> Lags:
    def serves(rule: Lags, other: Lags, at: tuple[int, ...]) -> bool:
        if rule == "all" or rule == other:
            return rule != "all" or lengths[-1] <= LARGEST_LAG + 1
        return all(np.isin(lags_at(other, n), lags_at(rule, n)).all() for n in at)

    held = tuple(n for n in old.n if n in lengths)
    if kept != old.lags and all(np.array_equal(old.lags_at(n), lags_at(kept, n)) for n in lengths):
        kept = old.lags  # spelled otherwise, but the stored rule is the same
    asked = lengths if isinstance(request.lags, tuple) else request.n
    if serves(kept, request.lags, asked):
        return kept
    if isinstance(request.lags, str) and serves(request.lags, kept, held):
        return request.lags
    listed = [*(lags_at(kept, n) for n in held), *map(request.lags_at, asked)]
    return tuple(np.unique(np.concatenate(listed)).tolist())


def _tails(old: Study, kept: Edition, request: Study, is_adjusted: bool) -> dict[str, Any]:
    wanted = Edition.of(request).tails or kept.tails
    calibrate = request.calibrate or (old.calibrate and bool(wanted))
    if isinstance(wanted, Thresholds):
        return {"tails": wanted, "calibrate": calibrate}
    is_said = wanted and (old.tails is True or not (calibrate or is_adjusted))
    return {"tails": is_said, "calibrate": calibrate}


def _scenarios(
    old: Study, request: Study, keep: Finished, is_adjusted: bool, patience: float
) -> list[Scenario]:
    stored = dict(zip(old.scenario_names, old.scenario, strict=True))
    chosen = {name: stored[name] for name in keep.scenarios if name in stored}
    for scenario in request.scenario:
        before = stored.get(scenario.name)
        if before and not request.size_adjusted and before.digest == scenario.digest:
            scenario = scenario.model_copy(update={"null": before.null})
        chosen[scenario.name] = scenario
    if not is_adjusted:
        own = [s for s in chosen.values() if not is_derived(s)]
        chosen = {s.name: s.model_copy(update={"null": None}) for s in own}
    else:
        while lacking := {s.null for s in chosen.values() if s.null} - chosen.keys():
            chosen |= {name: stored[name] for name in sorted(lacking)}
        chosen = with_nulls(chosen, stored, patience)
    return [chosen[name] for name in dict.fromkeys([*stored, *chosen]) if name in chosen]


def _refuse_conflicts(
    manifest: Manifest, request: Study, kept: Edition, started: Container[str]
) -> None:
    old, fixed = manifest.study, ("seed", "block_size", "boost_below")
    pairs = {key: (getattr(old, key), getattr(request, key)) for key in fixed}
    if kept.tails and request.counts_tails:
        pairs["tails"] = _named(kept.tails), _named(Edition.of(request).tails)
    held = {label(entry): entry for entry in kept.tests}
    for entry in request.tests:
        if (before := held.get(label(entry))) is not None:
            pairs[f"tests, {label(entry)!r}"] = described(before), described(entry)
    stored = {scenario.name: scenario for scenario in old.scenario if scenario.name in started}
    for scenario in request.scenario:
        if scenario.name in stored:
            ours, theirs = stored[scenario.name].meaning(), scenario.meaning()
            pairs |= {f"scenario {scenario.name!r}, {k}": (ours[k], theirs[k]) for k in ours}
    if not set(request.alpha) <= set(manifest.levels):
        pairs["alpha"] = manifest.levels, request.alpha
    differences = [
        f"  {key}: the store has {_shown(ours)}, the study has {_shown(theirs)}"
        for key, (ours, theirs) in pairs.items()
        if ours != theirs
    ]
    if differences:
        raise InputError(
            "The study conflicts with the one in the store:\n"
            + "\n".join(differences[:20])
            + "\nLengths, lags, tests, scenarios and replicates can be added, but not changed. Use "
            "a new store, or a new name for a changed scenario."
        )


def _named(tails: bool | Thresholds) -> Any:
    return f"{tails.name} (version {tails.version})" if isinstance(tails, Thresholds) else tails


def _shown(value: Any) -> str:
    text = "none" if value is None else repr(list(value) if isinstance(value, tuple) else value)
    return text if len(text) < 300 else f"{text[:300]}..."
