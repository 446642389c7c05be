"""What a user can say about a file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FileOptions:
    """Each field is the option of `portcal test` of that name. None means "detect it"."""

    column: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip: int = 0
    rows: str | None = None
    na: tuple[str, ...] = ()
