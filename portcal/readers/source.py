"""Bytes from a file or standard input, and their text."""

import codecs
import sys
from pathlib import Path

from portcal.errors import InputError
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
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF file",
    b"PAR1": "a Parquet file",
    b"\x93NUMPY": "a NumPy file",
    b"\x89HDF": "an HDF5 or netCDF file",
}
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850", "koi8_r", "euc_jp"),
]
_SAMPLE = 100_000


def read_bytes(path: str) -> bytes:
    """The content of `path`, where "-" is standard input."""
    try:
        if path == "-":
            data = sys.stdin.buffer.read(LARGEST_FILE + 1) if sys.stdin else b""
        else:
            with Path(path).open("rb") as file:
                data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path!r}: {error.strerror}.") from None
    if len(data) > LARGEST_FILE:
        raise InputError(
            f"The file is larger than {LARGEST_FILE // 10**6} MB. Cut it to the column you need, "
            "or load it in Python and call portcal.portmanteau."
        )
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"The file is {what}. Save it as CSV or .xlsx.")
    return data


def decode(data: bytes, encoding: str | None, wanted: str | None, notes: list[str]) -> str:
    """The file's text. `wanted` is a column's name, which helps to tell code pages apart."""
    encoding = encoding or _evident_encoding(data)
    if encoding is None:
        encoding = _likeliest_code_page(data, wanted)
        notes.append(f"The file is not UTF-8; read it as {encoding} (--encoding changes that).")
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"Unknown encoding {quoted(encoding)}. Try utf-8 or cp1252.") from None
    except UnicodeError:
        raise InputError(
            f"The file is not valid {encoding}. Name its encoding with --encoding."
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"Line {line} has a NUL byte, so the file is damaged or is not text. Save it as CSV or "
            ".xlsx, or give its --encoding."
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
