"""A model takes its rows as consecutive times of one series. Say when they seem not to be."""

from typing import Any

from portcal.diagnostics.inputs.panel import Panel
from portcal.limits import SHORTEST_SERIES
from portcal.models.adapters import Adapted
from portcal.wording import quoted


def stacked_rows(model: Adapted) -> list[str]:
    """By the levels of its index, and by the names of the columns that its formula could read."""
    is_stacked = getattr(model.index, "nlevels", 1) > 1
    if not is_stacked and model.table is None:
        return []
    from portcal.diagnostics.inputs.tables.identifiers import named_as_id
    from portcal.diagnostics.inputs.times.kinds import time_part

    levels = map(model.index.get_level_values, range(model.index.nlevels)) if is_stacked else ()
    labels: list[Any] = [level for level in levels if not time_part(level)]
    if hasattr(model.table, "columns"):
        labels += [column for name, column in model.table.items() if named_as_id(name)]
    for label in labels:
        if 1 < label.nunique() <= len(label) // SHORTEST_SERIES:
            name = "A level of the index" if label.name is None else quoted(label.name)
            return [
                f"{name} seems to tell several series apart, but the model's rows were tested as "
                "one. If it does, pass the residuals in a table with their ids and times, and name "
                "those with by= and time=."
            ]
    return []


def shifted_seasons(panel: Panel, period: int | None, remedy: str) -> list[str]:
    if (period or 1) == 1 or not any(getattr(note, "kind", "") == "gaps" for note in panel.notes):
        return []
    return [
        "The model is seasonal, but was fitted as if the times had no gaps. That shifts its "
        f"seasons, and can make a right model fail. {remedy}"
    ]
