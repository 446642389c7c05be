"""A table that exports as CSV, Markdown and LaTeX. Text stays text in each."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from portcal.calibration import tables

if TYPE_CHECKING:
    import pandas as pd

MISSING = "\N{EN DASH}"
_FORMULA_STARTS = ("=", "+", "-", "@")
# Markup, maths, HTML, and the marks by which a renderer finds links in plain text.
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|~&$#^@{}]|:(?=\S)|(?<=www)\.", re.IGNORECASE)
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # or a row's \\ would read them
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': "''",
    "-": "-{}",
    MISSING: "--",
}
_WIDE_TEXT = 24


@dataclass(frozen=True)
class Estimate:
    """A cell: a measured value, its standard error, and what a paper printed for it."""

    value: float
    stderr: float = math.nan
    printed: float = math.nan
    differs: bool = False  # from the printed value, by more than chance explains

    def parts(self, spec: str) -> tuple[str, str, str]:
        # Padding a printed rate with zeros would claim digits that the paper does not have.
        is_short = spec.endswith("f") and round(self.printed, 3) == self.printed
        printed = format(self.printed, ".3f" if is_short else spec)
        return (
            _number(self.value, spec),
            f"({_never_zero(self.stderr, spec)})" if math.isfinite(self.stderr) else "",
            f"[{printed}]{'*' * self.differs}" if math.isfinite(self.printed) else "",
        )


@dataclass(frozen=True)
class Table(tables.Table):
    """A `title`, `columns`, `rows` and `notes`.

    In Markdown and LaTeX a standard error follows its value in parentheses, and a paper's value in
    brackets. In CSV and in a data frame each has a column of its own, at full precision.
    """

    @classmethod
    def of(cls, table: tables.Table) -> "Table":
        return cls(table.title, table.columns, table.rows, table.notes)

    def part_rows(self) -> list[list[tuple[str, ...]]]:
        """Each cell as text: one part, or the three of an `Estimate`."""
        return [
            [
                cell.parts(spec)
                if isinstance(cell, Estimate)
                else (cell if isinstance(cell, str) else _number(cell, spec),)
                for cell, spec in zip(row, self.columns.values(), strict=True)
            ]
            for row in self.rows
        ]

    def text_rows(self) -> list[list[str]]:
        return [[" ".join(filter(None, cell)) for cell in row] for row in self.part_rows()]

    def to_dataframe(self) -> "pd.DataFrame":
        """The numbers, as a pandas data frame."""
        return self._flat().to_dataframe()

    def record(self) -> dict[str, Any]:
        return self._flat().record()

    def to_csv(self) -> str:
        """The headings and rows. Text that a spreadsheet would run gains a leading apostrophe."""
        flat, text = self._flat().record(), io.StringIO()
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        for row in [[heading for heading, _ in flat["columns"]], *flat["rows"]]:
            writer.writerow([_inert(cell) if isinstance(cell, str) else cell for cell in row])
        return text.getvalue()

    def to_markdown(self) -> str:
        """A pipe table, with its title above and its notes below."""
        rule = ["---:" if spec else ":---" for spec in self.columns.values()]
        body = [
            [
                _markdown(text) if isinstance(cell, str) else text.replace("*", r"\*")
                for cell, text in pairs
            ]
            for pairs in map(zip, self.rows, self.text_rows())
        ]
        lines = [f"| {' | '.join(row)} |" for row in [[*map(_markdown, self.columns)], rule, *body]]
        title = f"**{_markdown(self.title).strip()}**"
        return "\n\n".join([title, "\n".join(lines), *map(_markdown, self.notes)]) + "\n"

    def to_latex(self) -> str:
        """A table for a document that loads the booktabs and longtable packages."""
        rows = self.part_rows()
        layout = "".join(
            "r" if spec else _text_column([row[column][0] for row in rows], len(self.columns))
            for column, spec in enumerate(self.columns.values())
        )
        head = [_stacked(h.split(), spec) for h, spec in self.columns.items()]
        heading = rf"\toprule {' & '.join(head)} \\ \midrule"
        is_stacked = any(any(cell[1:]) for row in rows for cell in row)
        lines = [
            r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"\begin{{longtable}}{{{layout}}}",
            rf"\caption{{{_latex(self.title)}}} \\",
            rf"{heading} \endfirsthead",
            rf"{heading} \endhead",
            *(
                " & ".join(_stacked(cell, "r") for cell in row)
                + r" \\"
                + r" \addlinespace" * is_stacked
                for row in rows
            ),
            r"\bottomrule",
            r"\end{longtable}",
            *(rf"\noindent {_latex(note)}\par" for note in self.notes),
            r"\endgroup",
        ]
        return "\n".join(lines) + "\n"

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def _flat(self) -> tables.Table:
        headings: list[tuple[str, str]] = []
        columns: list[list[Any]] = []
        for column, (heading, spec) in enumerate(self.columns.items()):
            cells = [row[column] for row in self.rows]
            headings.append((heading, spec))
            columns.append([c.value if isinstance(c, Estimate) else c for c in cells])
            for suffix, field in (("s.e.", "stderr"), ("printed", "printed")):
                values = [getattr(cell, field, math.nan) for cell in cells]
                if any(map(math.isfinite, values)):
                    headings.append((f"{heading} {suffix}", spec))
                    columns.append(values)
        rows = [list(row) for row in zip(*columns, strict=True)]
        return tables.Table(self.title, distinct(headings), rows, self.notes)


def distinct(columns: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Headings and their formats. A user's test may be named like another column."""
    unique: dict[str, str] = {}
    for heading, spec in columns:
        while heading in unique:
            heading += "'"
        unique[heading] = spec
    return unique


def _number(value: Any, spec: str) -> str:
    return MISSING if value is None or not math.isfinite(value) else format(value, spec)


def _never_zero(stderr: float, spec: str) -> str:
    text = format(stderr, spec)
    return f"{stderr:.{-math.floor(math.log10(stderr))}f}" if stderr and not float(text) else text


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _inert(text: str) -> str:
    text = _one_line(text)
    is_formula = unicodedata.normalize("NFKC", text).lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if is_formula else text


def _markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", _one_line(text))


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in _one_line(text))
    return re.sub(r"-\{\}(?!-)", "-", escaped)  # only a run of hyphens would merge into a dash


def _stacked(parts: Iterable[str], spec: str) -> str:
    lines = [_latex(part) for part in parts if part]
    if len(lines) < 2:
        return "".join(lines)
    align, body = "r" if spec else "l", r" \\ ".join(lines)
    return rf"\begin{{tabular}}[t]{{@{{}}{align}@{{}}}}{body}\end{{tabular}}"


def _text_column(texts: list[str], columns: int) -> str:
    is_wide = max(map(len, texts), default=0) > _WIDE_TEXT
    return rf"p{{{min(0.6, 1.2 / columns):.2f}\linewidth}}" if is_wide else "l"
