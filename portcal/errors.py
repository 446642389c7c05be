"""The errors and warnings that users see. Each message names the cause and the fix."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib.util import find_spec


class PortcalError(Exception):
    """Work failed. The command's exit status is 1."""


class InputError(PortcalError, ValueError):
    """The input is wrong. The command's exit status is 2."""


class OutOfRange(InputError):
    """A length, lag or level lies outside what a coefficient set was fitted to."""


class CannotFit(PortcalError):
    """The counts do not support a fit. This does not fail a run."""


class PortcalWarning(UserWarning):
    """A result needs care."""


class AssumptionWarning(PortcalWarning):
    """The data contradict what the p-value's method assumes, so its size is not the stated one."""


def suggest(name: object, known: Iterable[str]) -> str:
    """The sentence that follows "unknown name": the nearest known one, or all of them."""
    choices = list(known)
    nearest = get_close_matches(str(name).lower(), choices, n=1)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(choices)}."


def require_extra(extra: str, *packages: str) -> None:
    """Refuse, with the command to run, unless these packages of an extra are installed."""
    if missing := [name for name in packages if find_spec(name) is None]:
        needs = " and ".join(missing)
        raise InputError(f"This needs {needs}. In portcal's clone, run: pip install '.[{extra}]'")
