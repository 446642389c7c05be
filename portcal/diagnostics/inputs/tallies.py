"""Notes that stay true when the parts of a panel are read apart and their notes are joined."""

from collections.abc import Iterable
from typing import Any, Self

from portcal.wording import counted


class Tally(str):
    """Counts values of some series. `template` has a place for each of the two counts."""

    parts: tuple[str, str, int, int | None]

    def __new__(cls, template: str, noun: str, values: int, series: int | None) -> Self:
        """`series` is None where the data are one series."""
        whose = "the series" if series is None else f"{series:,} of the series"
        note = super().__new__(cls, template.format(counted(values, noun), whose))
        note.parts = template, noun, values, series
        return note

    def __getnewargs__(self) -> Any:
        return self.parts


class Example(str):
    """Tells of the first series with a kind of fault, and stands for any others."""

    kind: str

    def __new__(cls, text: str, kind: str = "") -> Self:
        note = super().__new__(cls, text)
        note.kind = kind
        return note


def joined(notes: Iterable[str]) -> list[str]:
    """Each kind of note once. The tallies lead, in an order that does not depend on the parts."""
    kinds: dict[str, str] = {}
    for note in notes:
        kind = note.parts[0] if isinstance(note, Tally) else getattr(note, "kind", note)
        before = kinds.get(kind)
        if before is None:
            kinds[kind] = note
        elif isinstance(before, Tally) and isinstance(note, Tally):
            template, noun, values, series = note.parts
            series = (series or 0) + (before.parts[3] or 0)
            kinds[kind] = Tally(template, noun, values + before.parts[2], series)
    tallies = [note for note in kinds.values() if isinstance(note, Tally)]
    tallies.sort(key=lambda note: (note.parts[1], note.parts[0]), reverse=True)
    return [*tallies, *(note for note in kinds.values() if not isinstance(note, Tally))]
