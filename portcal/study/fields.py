"""Field types shared by the parts of a study, and the wording of their errors."""

from collections.abc import Mapping
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from portcal.errors import InputError, suggest

_LONGEST_RANGE = 100_000
_LONGEST_NAME = 100
_SPACING = dict.fromkeys(map(ord, "\u00a0\u3000\u200c\u200d"))  # ordinary in some scripts


def whole_number(value: Any) -> int:
    """An integer, however it is written: 1000000, 1e6 or "1_000_000"."""
    try:
        number = Decimal(str(value))
        if number == number.to_integral_value() and abs(number) < 1e30:
            return int(number)
    except InvalidOperation:
        pass
    raise ValueError(f"{value!r} is not a whole number. Write one such as 100 or 1e6")


def as_list(value: Any) -> list[Any]:
    """A list from any sequence, or from one item written bare."""
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    return list(value) if isinstance(value, list | tuple | range | set | frozenset) else [value]


def whole_numbers(value: Any) -> tuple[int, ...]:
    """Sorted, distinct integers from numbers and `{start, stop, step}` ranges."""
    numbers: set[int] = set()
    for item in [value] if isinstance(value, range) else as_list(value):
        if isinstance(item, Mapping):
            item = _inclusive_range(item)
        if not isinstance(item, range):
            numbers.add(whole_number(item))
        elif item[_LONGEST_RANGE - len(numbers) :] or len(numbers) > _LONGEST_RANGE:
            raise ValueError(f"more than {_LONGEST_RANGE:,} values. Use a larger step")
        else:
            numbers.update(item)
    if not numbers:
        raise ValueError("no values. List at least one")
    return tuple(sorted(numbers))


def _inclusive_range(table: Mapping[str, Any]) -> range:
    keys = ("start", "stop", "step")
    for key in table:
        if key not in keys:
            raise ValueError(f"unknown key {key!r} in a range. {suggest(key, keys)}")
    if "start" not in table or "stop" not in table:
        raise ValueError("a range needs both ends, as in { start = 40, stop = 300, step = 10 }")
    start, stop, step = (whole_number(table.get(key, 1)) for key in keys)
    if step < 1 or stop < start:
        raise ValueError("a range needs step >= 1 and stop >= start")
    return range(start, stop + 1, step)


def _check_name(name: str) -> str:
    visible = name.translate(_SPACING)
    if not visible.strip() or len(name) > _LONGEST_NAME or not visible.isprintable():
        raise ValueError(f"{name[:120]!r} must be 1 to {_LONGEST_NAME} printable characters")
    return name


Whole = Annotated[int, BeforeValidator(whole_number)]
Name = Annotated[str, AfterValidator(_check_name)]
Version = Annotated[Name, BeforeValidator(lambda v: str(v) if isinstance(v, int) else v)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Numbers = Annotated[tuple[Number, ...], BeforeValidator(as_list)]


class Record(BaseModel):
    """A frozen record that checks itself, and raises InputError naming each bad field."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            problems = dict.fromkeys(self._describe(problem) for problem in error.errors()[:10])
            owner = self._owner(fields)
            raise InputError("\n".join(owner + problem for problem in problems)) from None

    @classmethod
    def _owner(cls, fields: Mapping[str, Any]) -> str:
        return f"{cls.__name__.lower()} {fields['name']!r}: " if "name" in fields else ""

    @classmethod
    def _describe(cls, problem: Mapping[str, Any]) -> str:
        field = problem["loc"][0] if problem["loc"] else None
        if problem["type"] == "extra_forbidden":
            return f"unknown key {field!r}. {suggest(field, cls.model_fields)}"
        if problem["type"] == "missing" and len(problem["loc"]) == 1:
            example = cls.model_fields[str(field)].examples
            return f"{field}: missing." + (f" Add, say, {field} = {example[0]}" if example else "")
        if problem["type"] == "value_error":
            text = str(problem["ctx"]["error"])
        else:
            text = f"{problem['msg'].replace('Input should', 'must')}, not {problem['input']!r}"
        text = text if text.endswith((".", "?")) else f"{text}."
        return text if field is None or text.startswith(f"{field} ") else f"{field}: {text}"
