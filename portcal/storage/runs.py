"""One record for each run that computed something, under `runs/`.

It holds the run's cost. Workers also look for it, to prove that they see the driver's store.
What is left to do never depends on it.
"""

from typing import Any

from portcal.storage.format import seal, unseal
from portcal.storage.objects import Objects


def write_run(objects: Objects, run_id: str, record: dict[str, Any]) -> None:
    objects.put(f"runs/{run_id}.json", seal(record))


def has_run(objects: Objects, run_id: str) -> bool:
    return objects.get(f"runs/{run_id}.json") is not None


def read_runs(objects: Objects) -> list[dict[str, Any]]:
    """The readable records, oldest first."""
    records = (unseal(objects.get(entry.key)) for entry in objects.list("runs"))
    return sorted(filter(None, records), key=lambda record: record["started"])
