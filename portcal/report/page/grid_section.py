"""The page's section on grids: rate against parameter."""

from itertools import groupby
from typing import Any

from portcal.report.analysis.grids import curves
from portcal.report.analysis.results import Results, spread
from portcal.report.figures.grids import plot_curve
from portcal.report.page.layout import Section, panel
from portcal.report.page.rate_sections import BANDS, shown_tests
from portcal.report.wording import lag_rule
from portcal.stats.processes import Role

_MOST_PANELS, _MOST_LENGTHS, _MOST_GALLERIES = 6, 3, 6


def grid_section(results: Results) -> Section:
    """A gallery for each numeric key of a grid, or for its first key if none is numeric."""
    found = curves(results)
    chosen = []
    for _, group in groupby(found, key=lambda curve: curve.grid):
        of_grid = list(group)
        keys = [curve.key for curve in of_grid if curve.axis[1]] or [of_grid[0].key]
        chosen += [[c for c in of_grid if c.key == key] for key in dict.fromkeys(keys)]
    left_out = f" The first {_MOST_GALLERIES} are drawn." * (len(chosen) > _MOST_GALLERIES)
    section = Section("Grids", f"How the rejection rate moves with each parameter.{left_out}")
    for along in chosen[:_MOST_GALLERIES]:
        shown, first = spread(along, _MOST_PANELS), along[0]
        members = [s for curve in shown for s in curve.scenarios]
        run = sorted({n for s in members for n in results.lengths_run(s)})
        count = min(_MOST_LENGTHS, _MOST_PANELS // len(shown))
        has_power = any(results.role(s) is Role.POWER for s in members)
        remark = f" {len(shown)} of its {len(along):,} curves are drawn." * (
            len(shown) < len(along)
        )
        for adjusted in (True, False) if results.study.size_adjusted and has_power else (False,):
            what = "size-adjusted rate" if adjusted else "rate"
            options: dict[str, Any] = {"tests": shown_tests(results), "adjusted": adjusted}
            section.add_gallery(
                f"{what.capitalize()} against {first.key} in {first.grid}",
                f"At {lag_rule(None)}. {BANDS} The horizontal line is the level.{remark}",
                (
                    panel(
                        f"{what}-by-{c.key}-n{n}-{c.title}",
                        plot_curve,
                        results,
                        curve=c,
                        n=n,
                        **options,
                    )
                    for c in shown
                    for n in spread(run, count)
                ),
            )
    return section
