"""Fixed-width tables, in which a cell may be blank or touch its neighbour."""

import re
from collections.abc import Sequence

from portcal.readers.cells import Kind, Row, kind

_WORD = re.compile(r"\*{3,}|(?:(?!\*{3})\S)+")
_SAMPLE_ROWS = 300


def aligned(rows: list[Row], kinds: Sequence[Kind], lines: Sequence[str]) -> list[Row] | None:
    """The rows cut where the whole ones show the columns to lie, if all of them line up.

    Blank cells at the end of a row are left off.
    """
    for width in dict.fromkeys((len(kinds), max(len(row.cells) for row in rows))):
        whole = [row for row in rows if len(row.cells) == width]
        sample = whole[:: len(whole) // _SAMPLE_ROWS + 1]
        places = [[w.span() for w in _WORD.finditer(_text(row, lines))] for row in sample]
        if {len(spans) for spans in places} != {width}:
            continue
        starts = [min(start for start, _ in column) for column in zip(*places, strict=True)]
        ends = [{end for _, end in column} for column in zip(*places, strict=True)]
        if any(max(end) > start for end, start in zip(ends, starts[1:], strict=False)):
            continue
        labels = {i for i, cell in enumerate(whole[0].cells) if kind(cell) is Kind.TEXT}
        # A label may fill the room up to the next column.
        cuts = [starts[i + 1] - 1 if i in labels else max(ends[i]) for i in range(width - 1)]
        flush = [len(end) == 1 and i not in labels for i, end in enumerate(ends)]
        cut = [
            row if len(row.cells) == width else _cut(row, lines, [*cuts, max(ends[-1])], flush)
            for row in rows
        ]
        if all(cut):
            return list(filter(None, cut))
    return None


def spaced_names(row: Row, width: int, lines: Sequence[str]) -> Row:
    """A header whose names have single spaces in them and more between them."""
    names = re.split(r" {2,}", _text(row, lines).strip())
    return Row(row.line, names) if len(row.cells) > len(names) == width > 1 else row


def _text(row: Row, lines: Sequence[str]) -> str:
    return lines[row.line - 1].expandtabs().rstrip()


def _cut(row: Row, lines: Sequence[str], ends: list[int], flush: list[bool]) -> Row | None:
    text, cells = _text(row, lines), []
    for column, (start, end) in enumerate(zip([0, *ends], ends, strict=False)):
        piece = text[start : end if column < len(ends) - 1 else None]
        cell = piece.strip()
        touches = start and piece[:1].strip() and text[start - 1] != " "
        at_edge = flush[column] and len(piece.rstrip()) == end - start
        spread = " " in cell and Kind.NUMBER in map(kind, cell.split())
        if spread or (touches and not (at_edge and flush[column - 1])):
            return None
        cells += [cell] if piece else []
    return Row(row.line, cells)
