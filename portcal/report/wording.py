"""Numbers and lists as a report words them."""

import math
from collections.abc import Sequence

from portcal.options import by_caller


def command(name: str) -> str:
    """A command, or for a Python caller the function that does the same."""
    return by_caller(f"portcal.{name}", f"`portcal {name}`")


def level(alpha: float) -> str:
    return f"{100 * alpha:.4g}%"


def percent(rate: float) -> str:
    """Never rounded to none or all."""
    if 0.999 < rate < 1:
        return f"{100 * rate:.{math.ceil(-math.log10(1 - rate)) - 2}f}%"
    if 0 < rate < 0.001:
        return f"{100 * rate:.2g}%"
    return f"{100 * rate:.{1 if rate >= 0.1 or not rate else 2 if rate >= 0.01 else 3}f}%"


def share(part: int, whole: int) -> str:
    """Never rounded to none or all."""
    if part == whole:
        return "every cell"
    if whole < 100 or not 0.01 <= part / whole <= 0.99:
        return f"{part:,} of {whole:,} cells"
    return f"{part / whole:.0%} of cells"


def rate_format(alpha: float) -> str:
    return f".{max(4, 2 - math.floor(math.log10(alpha)))}f"


def joined(words: Sequence[str], most: int = 6) -> str:
    shown = [*words[:most], f"{len(words) - most} more"] if len(words) > most else list(words)
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def lag_rule(m: int | None) -> str:
    return "the stored lag nearest the square root of n" if m is None else f"m = {m}"
