"""How many values may be read into one process."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from portcal.errors import InputError
from portcal.limits import MOST_VALUES
from portcal.options import by_caller

_most = ContextVar("most_values", default=MOST_VALUES)


@contextmanager
def room_for(values: int) -> Iterator[None]:
    token = _most.set(max(values, MOST_VALUES))
    try:
        yield
    finally:
        _most.reset(token)


def check_size(values: int) -> None:
    if values > (most := _most.get()):
        advice = by_caller(
            "Hold many series in a Dask array or data frame, which is tested chunk by chunk.",
            "Test them in parts.",
        )
        raise InputError(
            f"{values:,} values are more than the {most:,} that can be tested at once. {advice}"
        )
