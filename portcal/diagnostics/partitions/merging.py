"""Put the findings of the parts together."""

from dataclasses import replace
from typing import Any

import numpy as np

from portcal.arrays import Indices
from portcal.diagnostics.cautions.findings import Findings
from portcal.diagnostics.outcome import Outcome


def absorb(whole: Findings, part: dict[str, Any], positions: Indices) -> None:
    """Add a part's findings. Dictionaries are by position, and lists hold or have positions."""
    for name, found in part.items():
        if isinstance(found, Outcome):
            _absorb_outcome(whole.outcome, found, positions)
        elif isinstance(found, dict):
            getattr(whole, name).update({int(positions[k]): item for k, item in found.items()})
        elif isinstance(found, list):
            getattr(whole, name).extend(_moved(item, positions) for item in found)
        elif name in ("attempted", "completed"):
            setattr(whole, name, getattr(whole, name) + found)
        else:
            setattr(whole, name, getattr(whole, name) or found)


def put_in_order(findings: Findings) -> None:
    """By position, so that what is told first does not depend on which part finished first."""
    for name, found in vars(findings).items():
        if isinstance(found, dict):
            setattr(findings, name, dict(sorted(found.items())))
        elif isinstance(found, list):
            found.sort(key=lambda item: item if isinstance(item, int) else item.position)


def _moved(item: Any, positions: Indices) -> Any:
    if isinstance(item, int):
        return int(positions[item])
    return replace(item, position=int(positions[item.position]))


def _absorb_outcome(whole: Outcome, part: Outcome, positions: Indices) -> None:
    for name, found in vars(part).items():
        if isinstance(found, np.ndarray):
            getattr(whole, name)[positions] = found
        elif isinstance(found, dict) and name not in ("reasons", "details"):
            whole.record(getattr(whole, name), positions, found)
    whole.reasons.update({int(positions[k]): text for k, text in part.reasons.items()})
