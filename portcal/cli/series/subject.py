"""A file's series as the subject of a test, named in messages by their columns and lines."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from portcal.diagnostics.analysis import Analysis
from portcal.diagnostics.check.analysis import run_check
from portcal.diagnostics.request import Request
from portcal.diagnostics.subject import Source, Subject, original_rows, read_subject
from portcal.errors import InputError
from portcal.readers.reading import FileData
from portcal.wording import quoted


@dataclass(frozen=True)
class FileSubject:
    file: str
    read: FileData
    request: Request

    @cached_property
    def subject(self) -> Subject:
        read = self.read
        source = Source(is_inspected=self.request.missing != "pairwise")
        if read.data.ndim == read.data.index.nlevels == 1:
            source = replace(
                source, name=lambda _: f"Column {quoted(read.column)}", row=self._place
            )
        subject = read_subject(read.data, self.request, source)
        subject.cautions[:] = dict.fromkeys([*read.cautions, *subject.cautions])
        return subject

    def check(self, classical: Analysis) -> Analysis | None:
        """The check of the same series, up to the largest lag asked for."""
        request = self.request
        request = replace(
            request,
            lags=request.lags and max(request.lags),
            missing="drop" if request.missing == "drop" else "pairwise",
        )
        try:
            return run_check(FileSubject(self.file, self.read, request).subject, request)
        except InputError as error:
            classical.outcome.notes.append(f"The verdict is the table's, not the check's. {error}")
            return None

    def label(self, index: int) -> str:
        """The date of a value of the prepared series, or else its line."""
        row, panel = self._rows[index], self.subject.panel
        if panel.groups[0].values.shape[1] != len(self.read.lines):  # absent dates were filled in
            times: Any = panel.times(0)
            return str(times[row]).removesuffix(" 00:00:00")
        return f"line {self.read.lines[row]}" if self.read.labels is None else self.read.labels[row]

    def _place(self, time: Any, row: int) -> str:
        index = self.read.data.index
        if time is not None and index.is_unique and time in index:
            row = index.get_loc(time)
        return f"line {self.read.lines[min(row, len(index) - 1)]}"

    @cached_property
    def _rows(self) -> Any:
        return original_rows(self.subject.panel, 0, self.request)[sum(self.request.steps) :]
