"""Which cells of a study will have no rate, and why. It is said before anything runs."""

from collections import defaultdict

from portcal.errors import InputError
from portcal.study.adjustment import adjustment_fault
from portcal.study.manifest import Manifest
from portcal.study.rows import label
from portcal.study.schema import Study
from portcal.tasks.counting.rows import rows_of
from portcal.wording import listed, spans

_MOST_LINES = 10


def missing_rates(manifest: Manifest) -> list[str]:
    """Warnings. A study in which no test holds anywhere is refused."""
    faults: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    short: dict[str, set[int]] = defaultdict(set)
    uncovered: dict[str, set[int]] = defaultdict(set)
    has_rates = False
    for unit in manifest.units():
        rows = rows_of(unit)
        has_rates |= any(row.width for row in rows)
        for row in rows:
            if row.fault:
                faults[row.label, row.fault][unit.scenario.name] = None
            elif not row.width:
                short[unit.scenario.name].add(unit.n)
            elif row.width < len(unit.lags) and not row.test.fault(
                unit.tested_length, unit.lags[row.width]
            ):
                uncovered[row.label].add(int(unit.lags[row.width]))
    lines = [
        f"{name!r} in {listed([*map(repr, scenarios)], 3)}: {fault}"
        for (name, fault), scenarios in faults.items()
    ]
    lines += [
        f"Scenario {name!r} at n = {spans(sorted(lengths))}: its start-up, season or dimension "
        "leaves too few values for the smallest lag."
        for name, lengths in short.items()
    ]
    lines += [f"{name!r} from m = {min(m)}: the calibration ends." for name, m in uncovered.items()]
    text = "\n  ".join(["", *lines[:_MOST_LINES], *["..."] * (len(lines) > _MOST_LINES)])
    if not has_rates:
        raise InputError(f"No test of this study can be computed:{text}")
    cautions = [f"Rates are NaN where a test does not apply:{text}"] if lines else []
    if unused := [n for n in manifest.study.n if n <= manifest.lags[0]]:
        cautions.append(
            f"n = {spans(unused)} is not simulated, since the smallest lag is {manifest.lags[0]}. "
            "Add a smaller lag, or leave that length out."
        )
    return cautions + _unadjusted(manifest.study)


def _unadjusted(study: Study) -> list[str]:
    scenarios = dict(zip(study.scenario_names, study.scenario, strict=True))
    faults: dict[str, tuple[dict[str, None], dict[str, None]]] = defaultdict(lambda: ({}, {}))
    for scenario in study.scenario if study.size_adjusted else ():
        for entry in study.tests:
            if fault := adjustment_fault(entry, scenarios[scenario.null or scenario.name]):
                tests, names = faults[fault]
                tests[repr(label(entry))] = names[repr(scenario.name)] = None
    return [
        f"The size-adjusted rate of {listed([*tests], 3)} is NaN in {listed([*names], 3)}. {fault}"
        for fault, (tests, names) in faults.items()
    ]
