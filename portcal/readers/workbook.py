"""The rows of each sheet of an .xlsx workbook."""

import datetime
import io
import warnings
import zipfile
from typing import Any

from portcal.errors import InputError, require_extra
from portcal.limits import MOST_VALUES
from portcal.readers.cells import Row, Stored
from portcal.readers.limits import LARGEST_UNZIPPED_WORKBOOK, MOST_ROWS


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes) -> dict[str, list[Row]]:
    """Formulas give the values that the spreadsheet last saved."""
    require_extra("excel", "openpyxl")
    import openpyxl

    try:
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if sum(part.file_size for part in parts) > LARGEST_UNZIPPED_WORKBOOK:
            raise _too_large()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {sheet.title: _rows(sheet) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            "The file is a zip archive, but not a whole .xlsx workbook. Save it as CSV or .xlsx."
        ) from None


def _too_large() -> InputError:
    return InputError(
        f"The workbook is too large: the limit is {LARGEST_UNZIPPED_WORKBOOK // 10**6} MB "
        "unzipped. Save the column you need as CSV."
    )


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut the data short
    rows: list[Row] = []
    width = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = [_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(Row(line, cells))
        width = max(width, len(cells))
        if line > MOST_ROWS or line * width > MOST_VALUES:
            raise _too_large()
    while rows and not rows[-1].cells:
        rows.pop()
    return [Row(line, cells + [""] * (width - len(cells)) if cells else []) for line, cells in rows]


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()
