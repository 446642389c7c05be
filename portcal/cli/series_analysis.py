"""A file's series as the subject of a test, named in messages by their columns and lines."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from portcal.diagnostics.request import Request
from portcal.diagnostics.subject import Source, Subject, original_rows, read_subject
from portcal.wording import quoted


@dataclass(frozen=True)
class FileSubject:
    file: str
    read: Any
    request: Request

    @cached_property
    def subject(self) -> Subject:
        is_single = self.read.values.ndim == 1
        source = Source(
            name=(lambda _: f"Column {quoted(self.read.column)}") if is_single else None,
            row=(lambda _, row: f"line {self.read.lines[row]}") if is_single else None,
        )
        subject = read_subject(self.read.values, self.request, source)
        subject.cautions[:0] = self.read.cautions
        return subject

    def label(self, index: int) -> str:
        """The date of a value of the prepared series, or else its line."""
        row = self._rows[index]
        return f"line {self.read.lines[row]}" if self.read.dates is None else self.read.dates[row]

    @cached_property
    def _rows(self) -> Any:
        return original_rows(self.subject.panel, 0, self.request)[sum(self.request.steps) :]
