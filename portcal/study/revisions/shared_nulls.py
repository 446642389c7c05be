"""Give each scenario of a size-adjusted study its null. Nulls of one law are one scenario."""

import hashlib
import math
import time
from collections.abc import Container, Mapping

from portcal.stats.processes import Role
from portcal.study.grid import grid_name
from portcal.study.scenario import Scenario

SUFFIX = ":null"


def with_nulls(
    scenarios: Mapping[str, Scenario], stored: Mapping[str, Scenario], patience: float = math.inf
) -> dict[str, Scenario]:
    """The scenarios by name, each naming its null, and then the new nulls.

    A stored null is kept, not derived again. The limit of a fit takes a search, so once those
    have used `patience` seconds, stand-ins of the same cost take their place: such a study can be
    priced and held to the limits, but must never be run.
    """
    named: dict[str, Scenario] = {}
    nulls: dict[str, Scenario] = {}
    by_law = {s.law: s for s in {**stored, **scenarios}.values() if is_derived(s)}
    taken = {*scenarios, *(null.name for null in by_law.values())}
    deadline = time.thread_time() + patience
    for name, scenario in scenarios.items():
        if scenario.null is None:
            null = _stored_null(scenario, stored)
            if null is None and _takes_a_search(scenario) and time.thread_time() >= deadline:
                null = _renamed(scenario, f"{name[:80]}#{len(named)}{SUFFIX}")
            elif null is None:
                null = _shared(scenario, by_law, taken)
            if null is not scenario and null.name not in scenarios:
                nulls[null.name] = null
            scenario = scenario.model_copy(update={"null": null.name})
        named[name] = scenario
    return named | nulls


def is_derived(scenario: Scenario) -> bool:
    return scenario.name.endswith(SUFFIX) and scenario.null == scenario.name


def _stored_null(scenario: Scenario, stored: Mapping[str, Scenario]) -> Scenario | None:
    before = stored.get(scenario.name)
    if before is None or before.digest != scenario.digest:
        return None
    if before.null == before.name:
        return scenario
    null = stored.get(before.null or "")
    return null if null and is_derived(null) else None


def _takes_a_search(scenario: Scenario) -> bool:
    return scenario.fit is not None and scenario.hypothesis().role is not Role.SIZE


def _shared(scenario: Scenario, by_law: dict[str, Scenario], taken: Container[str]) -> Scenario:
    null = scenario.pseudo_true_null()
    if (law := null.law) == scenario.law:
        return scenario
    if law not in by_law:
        # A name keys the streams. This one does not depend on which point of a grid came first.
        mark = f"#{hashlib.sha256(law.encode()).hexdigest()[:8]}{SUFFIX}"
        if scenario.varies:
            null = _renamed(null, grid_name(scenario) + mark)
        elif null.name in taken:
            null = _renamed(null, scenario.name[:80] + mark)
        by_law[law] = null
    return by_law[law]


def _renamed(scenario: Scenario, name: str) -> Scenario:
    return scenario.model_copy(update={"name": name, "null": name, "varies": ()})
