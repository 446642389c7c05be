"""A table as plain data, for the terminal, the report and JSON alike."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Table:
    """`columns` maps each heading to the format of its numbers, such as ".4f"."""

    title: str
    columns: dict[str, str]
    rows: list[list[Any]]
    notes: tuple[str, ...] = ()

    def text_rows(self) -> list[list[str]]:
        return [
            [
                cell if isinstance(cell, str) else "NaN" if _is_nan(cell) else format(cell, spec)
                for cell, spec in zip(row, self.columns.values(), strict=True)
            ]
            for row in self.rows
        ]

    def to_dataframe(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows, columns=list(self.columns))

    def record(self) -> dict[str, Any]:
        """Plain data for JSON, where NaN is null."""
        rows = [
            [None if _is_nan(c) else c.item() if hasattr(c, "item") else c for c in row]
            for row in self.rows
        ]
        columns = [list(column) for column in self.columns.items()]
        return {"title": self.title, "columns": columns, "rows": rows, "notes": list(self.notes)}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Table":
        rows = [[math.nan if cell is None else cell for cell in row] for row in record["rows"]]
        return cls(record["title"], dict(record["columns"]), rows, tuple(record["notes"]))


def _is_nan(cell: Any) -> bool:
    return cell is None or (not isinstance(cell, str) and not math.isfinite(cell))
