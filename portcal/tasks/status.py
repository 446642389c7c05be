"""How far a store's study has come."""

from typing import Any

from portcal.storage.coefficients import coefficient_versions
from portcal.storage.manifests import read_manifest
from portcal.storage.objects import StoreSource, open_objects
from portcal.tasks.plan import make_plan


def status(store: StoreSource) -> dict[str, Any]:
    """Say how far a store's study has come.

    The store is only read, so this is safe during a run.

    Parameters
    ----------
    store : str or path
        The study's folder, or its `s3://`, `gs://` or `az://` URL.

    Returns
    -------
    dict
        What `portcal status --json` prints:

        - "store": its path or URL.
        - "finished": whether no work is left.
        - "blocks", "replicates": each with "done" and "total". With a `precision`, the totals are
          the estimate so far.
        - "failures": the number of series that could not be tested.
        - "scenarios": by name, each scenario's replicates "done" and in "total", and "failures".
        - "coefficients": the versions of the store's coefficient sets.
        - "study": the study, as a dictionary.

    See Also
    --------
    resume : Finish the study.
    estimate : The time that is left.
    verify : Look for damage.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(n=30, lags=5, tests="ljung_box", replicates=2000)
    >>> totals = portcal.run(study, "size.zarr")
    >>> state = portcal.status("size.zarr")
    >>> state["finished"], state["replicates"]
    (True, {'done': 2000, 'total': 2000})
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
