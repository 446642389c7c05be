"""Tables as plain, aligned text."""

import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from portcal.calibration.tables import Table

_WIDTH = 100


def print_tables(tables: Iterable["Table"]) -> None:
    print("\n\n".join(map(_text, tables)))


def _text(table: "Table") -> str:
    rows = [list(table.columns), *table.text_rows()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligns = [">" if spec else "<" for spec in table.columns.values()]
    lines = [
        "  ".join(f"{c:{a}{w}}" for c, a, w in zip(row, aligns, widths, strict=True)).rstrip()
        for row in rows
    ]
    lines.insert(1, "  ".join("-" * width for width in widths))
    return "\n".join([table.title, *lines, *(textwrap.fill(n, _WIDTH) for n in table.notes)])
