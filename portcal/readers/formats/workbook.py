"""The rows of each sheet of a workbook: .xlsx, .xls, .xlsb or .ods."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable
from typing import Any

from portcal.errors import InputError, require_extra
from portcal.limits import MOST_VALUES
from portcal.readers.cells import Row, Stored
from portcal.readers.limits import LARGEST_UNZIPPED_WORKBOOK, MOST_ROWS

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _XLS))


def read_sheets(data: bytes) -> dict[str, list[Row]]:
    """Formulas give the values that the spreadsheet last saved."""
    zipped = data.startswith(_ZIP)
    other = not zipped or b"opendocument.spreadsheet" in data[:200] or b"xl/workbook.bin" in data
    require_extra("excel", "python_calamine" if other else "openpyxl")
    try:
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist() if zipped else []
        if sum(part.file_size for part in parts) > LARGEST_UNZIPPED_WORKBOOK:
            raise _too_large()
        return _other_sheets(data) if other else _xlsx_sheets(data)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # whatever the parsers raise; a panic in Rust is not an Exception
        what = (
            "a zip archive, but not a whole .xlsx or .ods workbook"
            if zipped
            else "a damaged or password-protected workbook (.xls), or another Office document"
        )
        raise InputError(f"The file is {what}. Save it as CSV or .xlsx.") from None


def _xlsx_sheets(data: bytes) -> dict[str, list[Row]]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs record a wrong size, which would cut the data
        return {sheet.title: _rows(sheet.iter_rows(values_only=True)) for sheet in book.worksheets}


def _other_sheets(data: bytes) -> dict[str, list[Row]]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > MOST_VALUES:
            raise _too_large()
        sheets[name] = _rows(sheet.to_python(skip_empty_area=False))
    return sheets


def _too_large() -> InputError:
    return InputError(
        f"The workbook is too large: the limit is {LARGEST_UNZIPPED_WORKBOOK // 10**6} MB "
        "unzipped. Save the column you need as CSV."
    )


def _rows(sheet: Iterable[Iterable[Any]]) -> list[Row]:
    rows: list[Row] = []
    width = 0
    for line, values in enumerate(sheet, start=1):
        cells = [cell_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(Row(line, cells))
        width = max(width, len(cells))
        if line > MOST_ROWS or line * width > MOST_VALUES:
            raise _too_large()
    while rows and not rows[-1].cells:
        rows.pop()
    return [Row(line, cells + [""] * (width - len(cells)) if cells else []) for line, cells in rows]


def cell_text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(str(value).removesuffix(".0"))  # some formats keep a year as 2020.0
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()
