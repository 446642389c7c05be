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
    """A table of results, which exports to CSV, Markdown, LaTeX and pandas.

    The table functions of `portcal.report` return it, and a notebook displays it. In Markdown and
    LaTeX a standard error follows its value in parentheses, and a paper's value follows in
    brackets. In CSV and in a data frame each has a column of its own, at full precision.

    Parameters
    ----------
    title : str
        The caption.
    columns : dict of str to str
        Each heading, with the format of its numbers, such as ".4f", or "" for text.
    rows : list of list
        The cells of each row, in the order of `columns`.
    notes : tuple of str, optional
        Paragraphs to go below the table.

    See Also
    --------
    size_table, power_table, rate_table : Tables of a study's results.

    Examples
    --------
    >>> import portcal
    >>> study = portcal.Study(n=30, lags=5, tests="ljung_box", replicates=2000)
    >>> totals = portcal.run(study, "size.zarr")
    >>> table = portcal.report.rate_table(totals)
    >>> table.title
    'Size at 5%, by scenario and length'
    >>> table.to_dataframe().round(4)
          scenario   n  m  Ljung-Box  Ljung-Box s.e.
    0  white_noise  30  5      0.055          0.0051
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
        """The table as a pandas data frame.

        Returns
        -------
        pandas.DataFrame
            The cells at full precision. Standard errors and a paper's values have columns of their
            own, whose names end in "s.e." and "printed".

        See Also
        --------
        Table.to_csv : The same as text.

        Examples
        --------
        >>> from portcal.report import Table
        >>> table = Table("Size at 5%", {"test": "", "size": ".3f"}, [["Ljung-Box", 0.06274]])
        >>> table.to_dataframe()
                test     size
        0  Ljung-Box  0.06274
        """
        return self._flat().to_dataframe()

    def record(self) -> dict[str, Any]:
        return self._flat().record()

    def to_csv(self) -> str:
        """The table as CSV, without its title and notes.

        Returns
        -------
        str
            The headings and rows, at full precision. Text that a spreadsheet would take for a
            formula gains a leading apostrophe.

        See Also
        --------
        Table.to_dataframe : The same columns, for pandas.

        Examples
        --------
        >>> from portcal.report import Table
        >>> table = Table("Size at 5%", {"test": "", "size": ".3f"}, [["Ljung-Box", 0.06274]])
        >>> print(table.to_csv(), end="")
        "test","size"
        "Ljung-Box",0.06274
        """
        flat, text = self._flat().record(), io.StringIO()
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        for row in [[heading for heading, _ in flat["columns"]], *flat["rows"]]:
            writer.writerow([_inert(cell) if isinstance(cell, str) else cell for cell in row])
        return text.getvalue()

    def to_markdown(self) -> str:
        """The table as Markdown.

        Returns
        -------
        str
            A pipe table, with its title above and its notes below.

        See Also
        --------
        Table.to_latex : The same for LaTeX.

        Examples
        --------
        >>> from portcal.report import Table
        >>> table = Table("Size at 5%", {"test": "", "size": ".3f"}, [["Ljung-Box", 0.06274]])
        >>> print(table.to_markdown(), end="")
        **Size at 5%**
        <BLANKLINE>
        | test | size |
        | :--- | ---: |
        | Ljung-Box | 0.063 |
        """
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
        r"""The table as LaTeX.

        Returns
        -------
        str
            A `longtable` with its caption and notes, for a document that loads the packages
            `booktabs` and `longtable`. Compile twice to align the columns.

        See Also
        --------
        Table.to_markdown : The same for Markdown.

        Examples
        --------
        >>> from portcal.report import Table
        >>> table = Table("Size at 5%", {"test": "", "size": ".3f"}, [["Ljung-Box", 0.06274]])
        >>> print(table.to_latex(), end="")
        \begingroup\footnotesize\setlength{\tabcolsep}{4pt}
        \begin{longtable}{lr}
        \caption{Size at 5\%} \\
        \toprule test & size \\ \midrule \endfirsthead
        \toprule test & size \\ \midrule \endhead
        Ljung-Box & 0.063 \\
        \bottomrule
        \end{longtable}
        \endgroup
        """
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
