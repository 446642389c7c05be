"""A table, and the way that messages speak of its parts."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter

from portcal.errors import InputError
from portcal.options import option
from portcal.readers.cells import Kind, Row
from portcal.wording import quoted, spans


class NoTable(InputError):
    """The rows hold no numbers."""


@dataclass(frozen=True)
class Table:
    names: list[str]  # empty where a column has none
    kinds: list[Kind]
    rows: list[Row]
    first: int | None = 1  # the first row as `rows` counts it; None if these are not the file's

    def cells(self, column: int, most: int | None = None) -> list[str]:
        rows = map(itemgetter(1), self.rows[:most])
        return [cells[column] if column < len(cells) else "" for cells in rows]

    def title(self, column: int) -> str:
        return quoted(self.names[column]) if self.names[column] else str(column + 1)

    def key(self, column: int) -> str:
        """What an option calls the column: its name if that is its own, or else its position."""
        name = self.names[column]
        return name if name and self.names.count(name) == 1 else str(column + 1)

    def columns_of(self, wanted: Kind) -> list[int]:
        return [column for column, found in enumerate(self.kinds) if found is wanted]

    def keep(self, start: int, stop: int) -> str:
        """The option that keeps this slice of the rows."""
        if self.first is None:
            return option("rows")
        return option("rows", f"{self.first + start}:{self.first + stop - 1}")


def shown(row: Row) -> str:
    return quoted(" ".join(filter(None, row.cells)))


def on_lines(lines: Sequence[int], most: int = 8) -> str:
    return f"line{'s' if len(lines) > 1 else ''} {spans(lines, most)}"
