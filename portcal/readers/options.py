"""What a user can say about a file."""

from dataclasses import dataclass

from portcal.errors import InputError
from portcal.options import option
from portcal.wording import quoted

NONE = "none"  # for `by` and `time`: the file has no such column


@dataclass(frozen=True)
class FileOptions:
    """Each field is the option of `portcal test` of that name. None means "detect it"."""

    column: str | tuple[str, ...] | None = None
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip: int = 0
    rows: str | None = None
    na: tuple[str, ...] = ()
    zero: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    time: str | None = None
    exog: tuple[str, ...] = ()
    missing: str = "refuse"

    def __post_init__(self) -> None:
        if self.missing not in ("refuse", "drop", "pairwise"):
            raise InputError(
                f"{option('missing')} takes refuse, pairwise or drop, not {quoted(self.missing)}."
            )
        if not hasattr(self.skip, "__index__") or self.skip < 0:
            raise InputError(f"{option('skip')} takes a count of lines, not {quoted(self.skip)}.")
        if self.header not in (None, True, False):
            raise InputError(f"{option('header')} takes True or False, not {quoted(self.header)}.")
        for text in set(self.na) & set(self.zero):
            raise InputError(
                f"{quoted(text)} cannot be both missing and zero. Leave out {option('na', text)} "
                f"or {option('zero', text)}."
            )

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,) if isinstance(self.column, str) else tuple(self.column or ())
