"""Read a TOML file however an editor saved it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from portcal.errors import InputError
from portcal.wording import quoted

LARGEST_FILE = 4 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark is a prefix of this one
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SLIPS = (
    ("\u00a0", "Retype its non-breaking spaces, which come with text copied from a page."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*\d+([, ]\d{3})+\s*(#|$)", "Write 100000 or 1e5 without separators, a list in brackets."),
    (r"[\s\[,=-]\.\d|\d\.[\s,\]]", "A decimal point needs a digit on each side, as in 0.5."),
    ("", 'Text needs straight quotes, decimals a point, and lists brackets: tests = ["monti"].'),
)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(raw) > LARGEST_FILE:
        raise InputError(f"{path} is over {LARGEST_FILE >> 20} MB. Is it the right file?")
    try:
        text = raw.decode(_encoding(raw)).lstrip("\ufeff")
        # Old DOS editors end a file with Ctrl-Z.
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: the text is not UTF-8 or UTF-16. Save the file as UTF-8."
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}{_advice(error, text)}") from None


def _advice(error: Exception, text: str) -> str:
    """The offending line, and the fix for the usual slips."""
    lines, at = text.splitlines() or [""], re.search(r"at line (\d+)", str(error))
    line = lines[min(int(at[1]), len(lines)) - 1] if at else lines[-1]
    fix = next(fix for pattern, fix in _SLIPS if re.search(pattern, line))
    return f", in {quoted(line)}. {fix}"


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # TOML starts with an ASCII character, so a zero byte beside it means unmarked UTF-16.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(raw[:2].find(0), "utf-8")
