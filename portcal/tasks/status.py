"""How far a store's study has come."""

from typing import Any

from portcal.storage.coefficients import coefficient_versions
from portcal.storage.manifests import read_manifest
from portcal.storage.objects import StoreSource, open_objects
from portcal.tasks.plan import make_plan


def status(store: StoreSource) -> dict[str, Any]:
    """Progress of a store, as plain data. It only reads, so it is safe during a run.

    Returns
    -------
    dict
        `finished`; `blocks` and `replicates`, each with `done` and `total`; `failures`; the same
        by scenario under `scenarios`; the `coefficients` versions; and the `study`. Under a
        precision, totals are the estimate so far.
    """
    objects = open_objects(store)
    manifest = read_manifest(objects)
    plan = make_plan(objects, manifest)
    scenarios = {
        name: {"done": 0, "total": 0, "failures": 0} for name in manifest.study.scenario_names
    }
    for part in plan.units:
        row = scenarios[part.unit.scenario.name]
        row["done"] += part.wanted - part.replicates_left
        row["total"] += part.wanted
        row["failures"] += part.failures
    return {
        "store": str(objects),
        "finished": plan.is_finished,
        "blocks": {"done": plan.blocks - plan.blocks_left, "total": plan.blocks},
        "replicates": {key: sum(r[key] for r in scenarios.values()) for key in ("done", "total")},
        "failures": sum(row["failures"] for row in scenarios.values()),
        "scenarios": scenarios,
        "coefficients": coefficient_versions(objects),
        "study": manifest.record()["study"],
    }
