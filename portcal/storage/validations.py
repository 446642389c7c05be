"""Validations under `validations/`: each a store of its own, and a summary for the report."""

import hashlib
import json
from typing import Any

from portcal.storage.format import seal, unseal
from portcal.storage.objects import Objects
from portcal.study.schema import Study


def validation_store(objects: Objects, version: int, study: Study) -> Objects:
    """One for each design, so that a validation resumes and a changed one never conflicts."""
    design = study.model_dump(mode="json", exclude={"replicates", "precision"})
    digest = hashlib.sha256(json.dumps(design, sort_keys=True).encode()).hexdigest()[:10]
    return objects.child(f"validations/{version}-{digest}")


def write_validation(objects: Objects, version: int, tables: list[dict[str, Any]]) -> None:
    objects.put(f"validations/{version}.json", seal({"tables": tables}))


def read_validation(objects: Objects, version: int) -> list[dict[str, Any]]:
    """The tables of that version's latest validation; none if it has not been validated."""
    summary = unseal(objects.get(f"validations/{version}.json"))
    return summary["tables"] if summary else []
