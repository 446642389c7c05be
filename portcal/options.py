"""Advice names the caller's own option: a keyword in Python, a flag in the command."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager

_FLAGS = {"tests": "test"}  # where a flag is not its keyword
_in_command = False  # not a context variable, which worker threads would not inherit


@contextmanager
def spelled_for_command() -> Iterator[None]:
    global _in_command
    before, _in_command = _in_command, True
    try:
        yield
    finally:
        _in_command = before


def option(name: str, value: object = None) -> str:
    """A keyword and its value as the caller would type them: `diff=1` or `--diff 1`."""
    if not _in_command:
        if isinstance(value, str) and value.isprintable() and not {'"', "\\"} & set(value):
            return f'{name}="{value}"'
        return f"{name}=" if value is None else f"{name}={value!r}"
    flag = _FLAGS.get(name, name).replace("_", "-")
    if value is None or isinstance(value, bool):
        return f"--no-{flag}" if value is False else f"--{flag}"
    text = ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    word = shlex.quote(text) if text.isprintable() else repr(text)
    return f"--{flag}{'=' if text.startswith('-') else ' '}{word}"


def classical_test() -> str:
    """How to ask for the classical p-value, which `check` does not give."""
    return by_caller('portmanteau with method="asymptotic"', "--method asymptotic")


def by_caller(python: str, command: str) -> str:
    """For advice that differs by more than an option's spelling."""
    return command if _in_command else python
