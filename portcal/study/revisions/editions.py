"""An edition: what a store's blocks count. More tests, lags or tails make a new one."""

from collections.abc import Iterable
from typing import Any

from pydantic import field_validator

from portcal.study.custom import Thresholds
from portcal.study.fields import Record
from portcal.study.rows import Entry, inner_replicates, read_entries
from portcal.study.scenario import Scenario
from portcal.study.schema import Lags, Study, lags_at

FULL_PILOT = 8192
_PILOTS = (256, 2048, FULL_PILOT)  # far apart, since a larger one means counting again
_QUICK_PILOT = 25_000  # work a replicate, at which a full pilot takes about two seconds
_USUALLY_DECIDED = 0.1  # settling higher levels too would leave few inner replicates undrawn


class Edition(Record):
    tests: tuple[Entry, ...]
    lags: Lags
    tails: bool | Thresholds
    size_adjusted: bool
    highest_decided: float  # of the levels, by a simulated p-value
    pilot: int  # replicates, where a full one would be slow

    @field_validator("tests", mode="before")
    @classmethod
    def _read_tests(cls, tests: Any) -> tuple[Entry, ...]:
        return read_entries(tests)

    @classmethod
    def of(cls, study: Study, pilot: int = FULL_PILOT) -> "Edition":
        highest = study.alpha[-1] if any(map(inner_replicates, study.tests)) else 0.0
        return cls(
            tests=study.tests,
            lags=study.lags,
            tails=study.tails or study.counts_tails,
            size_adjusted=study.size_adjusted,
            highest_decided=max(_USUALLY_DECIDED, highest),
            pilot=pilot,
        )

    def pilot_at(self, scenario: Scenario, n: int) -> int:
        if self.tails is not True:
            return 0
        is_full = self.pilot == FULL_PILOT or not _is_slow(scenario, n, self.lags)
        return FULL_PILOT if is_full else self.pilot


def pilot_for(study: Study, least: int = 0) -> int:
    """The smallest that is as large as the study."""
    if not has_slow_pilot(study):
        return FULL_PILOT
    replicates = max(least, study.replicates or 0, 0.25 / (study.precision or 1) ** 2)
    return next((size for size in _PILOTS if size >= replicates), FULL_PILOT)


def has_slow_pilot(study: Study) -> bool:
    scenarios: Iterable[Scenario] = study.scenario if Edition.of(study).tails is True else ()
    return any(_is_slow(scenario, study.n[-1], study.lags) for scenario in scenarios)


def _is_slow(scenario: Scenario, n: int, rule: Lags) -> bool:
    """Frozen with format 2: another rule would move a store's thresholds."""
    fitting = 0 if scenario.fit is None else 50
    if isinstance(scenario.fit, tuple):
        order = sum(scenario.fit)
        fitting = 25 * order**3 if scenario.fit[1] and order > 1 else 10 * order
    lags = lags_at(rule, n)
    work = n * scenario.process.dimension**2 * (1 + fitting)
    return work + 6 * len(lags) + int(lags.max(initial=0)) ** 2 / 100 > _QUICK_PILOT
