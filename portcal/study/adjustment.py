"""Where a scenario's null gives a test no critical value, so that it has no size-adjusted rate."""

from dataclasses import replace

from portcal.stats.processes import Role
from portcal.study.custom import as_test
from portcal.study.rows import Entry, MethodRow
from portcal.study.scenario import Scenario


def adjustment_fault(entry: Entry, null: Scenario) -> str | None:
    if null.version is not None:  # a user's generator is taken at its word
        return None
    if null.process.law.is_discrete:
        return (
            f"Under {null.process.law.name} noise a statistic takes few values, so no critical "
            "value has exactly the level. Compare the raw rates of permutation rows, which hold it."
        )
    test = entry.test if isinstance(entry, MethodRow) else entry
    if test is None or not as_test(test).of_variance or not (removed := null.removed):
        return None
    if null.process.hypothesis(replace(removed, sizes=True)).role is not Role.POWER:
        return None
    return (
        "The null has the changing variance that this test looks for. Name one without it, with "
        'null = "..", or test transform = "squared" by ljung_box.'
    )
