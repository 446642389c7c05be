"""The page's sections on size, power and other rates, and which figures stand for a large study."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from portcal.report.analysis.power import measure_power
from portcal.report.analysis.results import NothingToShow, Results, spread
from portcal.report.analysis.size import SizeSummary
from portcal.report.figures.power import MOST_SCENARIOS, plot_power, plot_power_gain
from portcal.report.figures.rates import plot_rate_by_lag, plot_rate_by_length
from portcal.report.figures.size import plot_discrepancy, plot_size_map
from portcal.report.page.findings import Finding, power_finding, size_finding
from portcal.report.page.layout import Section, panel
from portcal.report.tables.rates import power_table, rates_of, size_table, where_table
from portcal.report.wording import joined, lag_rule
from portcal.stats.processes import Role
from portcal.wording import counted

_MOST_PANELS, _FEW_PANELS, _MOST_TESTS, _MOST_OTHER_LEVELS = 6, 3, 10, 3
BANDS = "Bands are pointwise 95% Monte Carlo intervals."


def size_section(results: Results, summaries: Sequence[SizeSummary], tolerance: float) -> Section:
    nulls = results.with_role(Role.SIZE)
    section = Section(
        "Size",
        f"How often each test rejects a true null hypothesis, in {counted(len(nulls), 'scenario')}."
        + _tests_left_out(results),
        size_finding(results, summaries, tolerance),
    )
    section.add_table("size", size_table(results, tolerance=tolerance))
    others = [a for a in results.study.alpha if a != results.alpha]
    for alpha in spread(others, _MOST_OTHER_LEVELS):
        table = size_table(results, alpha=alpha, tolerance=tolerance)
        section.add_table(f"size-at-{alpha:g}", table, folded=True)
    section.add_table("size-where", where_table(results, summaries))
    by_error = sorted(nulls, key=lambda s: -np.nanmean(np.abs(results.rate[s] - results.alpha)))
    shown = sorted(by_error[:_MOST_PANELS])
    chosen = f" These are the {len(shown)} scenarios with the largest mean error, noise included."
    _add_curves(section, results, "size", shown, chosen * (len(shown) < len(nulls)))

    lead = next((s for s in nulls if results.scenarios[s].is_gaussian_noise), by_error[0])
    name, lengths = results.names[lead], results.lengths_run(lead)
    why = "" if results.scenarios[lead].is_gaussian_noise else ", which has the largest mean error"
    which = f" The scenario is {name}{why}." * (len(nulls) > 1)
    if len(lengths) > 1 and _lag_counts(results, lead).max() > 1:
        section.add_gallery(
            "Size error over length and lag",
            "Red rejects too often and blue too rarely, in percentage points. An error within two "
            f"standard errors of zero is white; grey cells have no rate. Lengths and lags are "
            f"spaced by their order in the study.{which}",
            (
                panel(f"size-map-{test}", plot_size_map, results, scenario=name, test=test)
                for test in shown_tests(results)
            ),
        )
    options: dict[str, Any] = {"scenario": name, "tests": shown_tests(results)}
    section.add_gallery(
        "P-value discrepancy",
        "Size error at every level up to 20%. An exact test stays in the grey band, at each level "
        f"with probability 95%.{which}",
        (
            panel(f"discrepancy-n{n}", plot_discrepancy, results, n=n, **options)
            for n in spread(lengths, _FEW_PANELS)
        ),
    )
    _add_rates(section, "size-by-scenario", results, nulls)
    return section


def power_section(results: Results) -> Section:
    try:
        power, raw = measure_power(results), measure_power(results, adjusted=False)
    except NothingToShow:
        return Section("Power")
    introduction = "How often each test rejects a false null hypothesis."
    if power.is_adjusted:
        introduction += (
            " Size-adjusted power uses each test's true critical value under the scenario's null, "
            "so that no test gains by rejecting too often. Raw power uses its own p-value."
        )
    alternatives, ranked = results.with_role(Role.POWER), np.asarray(power.present.any(axis=1))
    if missing := [results.names[s] for s in alternatives if not ranked[s]]:
        introduction += (
            f" The ranking leaves out {joined(missing)}: no {power.name} for every test."
        )
    finding = power_finding(results, power, raw)
    section = Section("Power", introduction + _tests_left_out(results), finding)
    section.add_table("power", power_table(results))
    tests, lengths = shown_tests(results), np.array(results.n)[power.present.any(axis=0)].tolist()
    baseline = "ljung_box" if "ljung_box" in results.tests else results.tests[power.tests[0]]
    if len(lengths) > 1:
        gain = partial(plot_power_gain, baseline=baseline, tests=tests)
        section.add_gallery(
            "Gain in power",
            "The mean over scenarios of each test's power relative to the baseline's, as in Sun's "
            f"Figure 2, at {lag_rule(None)}. The 95% bands are conservative.",
            (
                panel(f"gain-{kind.name}", gain, results, adjusted=kind.is_adjusted)
                for kind in ([power, raw] if power.is_adjusted else [raw])
            ),
        )
    if ranked.sum() > 1:
        height = max(3.0, 1.5 + 0.21 * min(int(ranked.sum()), MOST_SCENARIOS))
        section.add_gallery(
            f"{power.name.capitalize()} by scenario",
            "From the hardest scenario to detect to the easiest, with 95% Monte Carlo intervals. "
            "The vertical line is the level.",
            (
                panel(f"power-n{n}", plot_power, results, height=height, n=n, tests=tests)
                for n in spread(lengths, _FEW_PANELS)
            ),
        )
    by_power = sorted(np.flatnonzero(ranked).tolist(), key=lambda s: np.nanmean(power.rate[s]))
    shown = sorted(spread(by_power, _FEW_PANELS if len(by_power) > _MOST_PANELS else _MOST_PANELS))
    chosen = " These scenarios have the lowest, the median and the highest power."
    remark = chosen * (len(shown) < len(by_power))
    _add_curves(section, results, power.name, shown, remark, power.is_adjusted)
    if power.is_adjusted:
        _add_rates(section, "adjusted-power-by-scenario", results, alternatives, adjusted=True)
    _add_rates(section, "raw-power-by-scenario", results, alternatives)
    return section


def other_section(results: Results) -> Section:
    """Rates that cannot be called size or power."""
    scenarios = results.with_role(Role.UNKNOWN)
    if not scenarios:
        return Section("Other rates")
    names = [results.names[s] for s in scenarios]
    reasons = "; ".join(dict.fromkeys(results.hypotheses[name].reason for name in names))
    section = Section(
        "Other rates",
        "These are sizes only if you count their series as meeting the null hypothesis.",
        Finding(
            "Other rates",
            f"The rates of {counted(len(names), 'scenario')} cannot be called size or power.",
            f"For {joined(names, 4)}, whether the null hypothesis holds is open: {reasons}.",
        ),
    )
    shown = spread(scenarios, _MOST_PANELS)
    remark = f" {len(shown)} of the scenarios are drawn." * (len(shown) < len(scenarios))
    _add_curves(section, results, str(Role.UNKNOWN), shown, remark)
    _add_rates(section, "other-rates", results, scenarios, folded=False)
    return section


def _add_rates(
    section: Section,
    name: str,
    results: Results,
    scenarios: list[int],
    *,
    adjusted: bool = False,
    folded: bool = True,
) -> None:
    """One lag on the page, and every lag when saved."""
    at = partial(rates_of, results, scenarios, adjusted=adjusted)
    section.add_table(name, at(None), folded=folded, in_full=partial(at, "all"))


def _add_curves(
    section: Section,
    results: Results,
    what: str,
    scenarios: list[int],
    remark: str,
    adjusted: bool = False,
) -> None:
    by_lag, by_length = [], []
    for s in scenarios:
        name = results.names[s]
        options: dict[str, Any] = {
            "scenario": name,
            "tests": shown_tests(results),
            "adjusted": adjusted,
        }
        lengths = np.array(results.n)[_lag_counts(results, s) > 1].tolist()
        for n in spread(lengths, _FEW_PANELS if len(scenarios) == 1 else 1):
            stem = f"{what}-by-lag-n{n}-{name}"
            by_lag.append(panel(stem, plot_rate_by_lag, results, n=n, **options))
        if len(results.lengths_run(s)) > 1:
            stem = f"{what}-by-length-{name}"
            by_length.append(panel(stem, plot_rate_by_length, results, **options))
    section.add_gallery(f"{what.capitalize()} against lag", BANDS + remark, by_lag)
    caption = f"At {lag_rule(None)}. {BANDS}{remark}"
    section.add_gallery(f"{what.capitalize()} against length", caption, by_length)


def _lag_counts(results: Results, scenario: int) -> np.ndarray:
    """(n): the lags that have a rate."""
    return np.isfinite(results.rate[scenario]).any(axis=0).sum(axis=1)


def shown_tests(results: Results) -> list[str]:
    return results.tests[:_MOST_TESTS]


def _tests_left_out(results: Results) -> str:
    return f" Figures show the first {_MOST_TESTS} tests." * (len(results.tests) > _MOST_TESTS)
