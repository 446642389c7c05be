"""Bytes from a file or standard input, and their text."""

import codecs
import os
import re
import sys
from pathlib import Path
from typing import IO, Any

from portcal.errors import InputError
from portcal.options import option
from portcal.readers.limits import LARGEST_FILE
from portcal.wording import quoted

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF file",
    b"ARROW1": "an Arrow (Feather) file",
    b"$FL2": "an SPSS file",
    bytes(12) + b"\xc2\xea\x81\x60": "a SAS file",
    b"\x93NUMPY": "a NumPy file",
    b"\x89HDF": "an HDF5 or netCDF file",
}
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850", "koi8_r", "euc_jp"),
]
_SAMPLE = 100_000

Source = str | os.PathLike[str] | IO[Any]


def read_bytes(path: Source) -> bytes:
    """The content of `path`, where "-" is standard input."""
    try:
        if isinstance(path, str) and path == "-":
            data = sys.stdin.buffer.read(LARGEST_FILE + 1) if sys.stdin else b""
        elif isinstance(path, str | os.PathLike):
            with Path(os.path.expanduser(path)).open("rb") as file:  # noqa: PTH111 (never raises)
                data = file.read(LARGEST_FILE + 1)
        elif hasattr(path, "read"):
            content = path.read(LARGEST_FILE + 1)
            data = content.encode() if isinstance(content, str) else content
        else:
            raise InputError(f"Give a file's path or an open file, not a {type(path).__name__}.")
    except OSError as error:
        raise InputError(f"Cannot read {str(path)!r}: {error.strerror or error}.") from None
    except UnicodeError:
        raise InputError("The open file cannot be decoded. Pass its path.") from None
    if len(data) > LARGEST_FILE:
        raise InputError(
            f"The file is larger than {LARGEST_FILE // 10**6} MB. Cut it to the column you need, "
            "or load it with pandas and call portcal.portmanteau."
        )
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"The file is {what}. Save it as CSV or .xlsx.")
    return data


def decode(data: bytes, encoding: str | None, wanted: str | None, guesses: list[str]) -> str:
    """The file's text. `wanted` is a column's name, which helps to tell code pages apart."""
    encoding = encoding or _evident_encoding(data)
    if encoding is None:
        encoding = _likeliest_code_page(data, wanted)
        guesses.append(
            f"The file is not UTF-8; read it as {encoding}, which is a guess "
            f"({option('encoding')} changes that)."
        )
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"Unknown encoding {quoted(encoding)}. Try utf-8 or cp1252.") from None
    except UnicodeError:
        raise InputError(
            f"The file is not valid {encoding}. Name its encoding with {option('encoding')}, or, "
            "if it is not text, save it as CSV."
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"Line {line} has a NUL byte, so the file is damaged or is not text. Save it as CSV or "
            f".xlsx, or give its {option('encoding')}."
        )
    return text.replace("\ufeff", "").rstrip("\x1a")  # DOS ends files with Ctrl-Z


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:1000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    return "utf-8" if _decodes(data, "utf-8") else None


def _likeliest_code_page(data: bytes, wanted: str | None) -> str:
    from charset_normalizer import from_bytes

    # Digits say nothing about the code page, so the detector sees the other lines alone.
    telling = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE]
    matches = list(from_bytes(telling, cp_isolation=_CODE_PAGES))
    ranked = [match.encoding for match in matches]
    # A word or two fits many code pages equally well; the commonest then wins.
    if any("cp1252" in m.could_be_from_charset and m.chaos <= matches[0].chaos for m in matches):
        ranked.insert(0, "cp1252")
    # Chinese bytes are valid Korean too, but then mix in ideographs, which Korean tables avoid.
    if ranked[:1] == ["cp949"] and _decodes(telling, "gb2312"):
        ranked[:0] = ["gb18030"] if re.search("[\u4e00-\u9fff]", str(matches[0])) else []
    possible = [page for page in dict.fromkeys([*ranked, *_CODE_PAGES]) if _decodes(data, page)]
    for page in possible if wanted and not wanted.isascii() else ():
        if str(wanted).casefold() in telling.decode(page, "replace").casefold():
            return page
    return possible[0]


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
