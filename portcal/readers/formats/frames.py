"""Parquet and Stata files, whose columns come with names and types."""

import io
import re
import warnings

import pandas as pd

from portcal.errors import InputError, require_extra
from portcal.readers.cells import Row
from portcal.readers.formats.workbook import cell_text
from portcal.readers.limits import MOST_ROWS, MOST_TYPED_CELLS

# Before version 13, a Stata file starts with its format's number, the byte order and a 1.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")


def is_frame(data: bytes) -> bool:
    return _is_parquet(data) or _STATA.match(data) is not None


def _is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1\x15") or (data.startswith(b"PAR1") and data.endswith(b"PAR1"))


def read_frame(data: bytes) -> list[Row]:
    """The names as line 0, and then the rows."""
    name, read = ("Parquet", _parquet) if _is_parquet(data) else ("Stata", _stata)
    try:
        frame = read(io.BytesIO(data))
    except InputError:
        raise
    except Exception:  # the libraries pass on whatever their parsers raise
        raise InputError(f"The file is not a whole {name} file. Save it as CSV.") from None
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name:
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [Row(line, list(map(cell_text, row))) for line, row in enumerate(cells, start=1)]
    return [Row(0, list(map(str, frame.columns))), *rows]


def _parquet(file: io.BytesIO) -> pd.DataFrame:
    require_extra("parquet", "pyarrow")
    from pyarrow.parquet import read_metadata

    shape = read_metadata(file)
    _check_size(shape.num_rows, shape.num_columns)
    return pd.read_parquet(file, engine="pyarrow")


def _stata(file: io.BytesIO) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the encoding of labels
        frame = pd.read_stata(file, convert_categoricals=False)
    _check_size(*frame.shape)
    return frame


def _check_size(rows: int, columns: int) -> None:
    if rows > MOST_ROWS or rows * columns > MOST_TYPED_CELLS:
        raise InputError(
            f"The file has over {MOST_ROWS:,} rows or {MOST_TYPED_CELLS:,} cells. Load it with "
            "pandas and call portcal.portmanteau."
        )
