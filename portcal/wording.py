"""Small pieces of messages."""

from collections.abc import Sequence

_LONGEST_QUOTE = 60
_LONGEST_LIST = 20


def quoted(text: object) -> str:
    """A user's text in quotes, shortened, with control characters spelled out."""
    text = str(text)
    return repr(text if len(text) <= _LONGEST_QUOTE else f"{text[: _LONGEST_QUOTE - 3]}...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object], most: int = _LONGEST_LIST) -> str:
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + rest


def spans(numbers: Sequence[int], most: int = 8) -> str:
    """Sorted integers with their runs joined: "2, 5 to 9"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return listed([f"{first} to {last}" if last > first else first for first, last in runs], most)


def printable(text: str) -> str:
    """A user's text without its control characters, for a table or a figure."""
    return "".join(character if character.isprintable() else " " for character in text)
