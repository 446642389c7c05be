"""`portcal.read_series`."""

import warnings
from collections.abc import Iterable

import pandas as pd

from portcal.errors import PortcalWarning
from portcal.readers.formats.source import Source
from portcal.readers.options import FileOptions
from portcal.readers.reading import read_file

Names = str | int | Iterable[str | int] | None


def read_series(
    path: Source,
    column: Names = None,
    *,
    by: Names = None,
    time: str | int | None = None,
    missing: str = "pairwise",
    na: str | float | Iterable[str | float] | None = None,
    zero: str | Iterable[str] | None = None,
    rows: str | None = None,
    skip: int = 0,
    header: bool | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.Series | pd.DataFrame:
    r"""Read a series from a file, as `portcal test` does.

    Titles, footers, separators, decimal marks and the order of the dates are detected. What could
    be read in two ways is refused, with the keyword that settles it. :doc:`/reading-files` lists
    the layouts.

    Parameters
    ----------
    path : str, path or open file
        Text such as CSV, a workbook (.xlsx, .xls, .xlsb or .ods), Parquet or Stata. Workbooks
        need the `excel` extra, and Parquet the `parquet` extra.
    column : str, int or list, optional
        A column's name, or its position from 1. A list gives one series for each. "Jan:Dec" reads
        one series across those columns, row by row. The default is the only numeric column.
    by : str, int or list, optional
        The columns of a long table that say which series a row belongs to. "none" says that all
        the rows are one series.
    time : str or int, optional
        The column of times, by which the rows are then sorted. "none" takes them as they stand.
    missing : {"pairwise", "drop", "refuse"}, default "pairwise"
        Leave missing values inside a series in place as NaN, drop them, or refuse them. Among
        several series they are never dropped: pass `missing` to the test instead.
    na : str, float or list, optional
        Further spellings of a missing value, such as -999.
    zero : str or list, optional
        Further spellings of zero, such as "-".
    rows : str, optional
        The rows of data to read, as "FIRST:LAST". They count from 1, or back from -1, and both
        ends are included: "2:" leaves out the first and ":-2" the last. Or "yearly", "quarterly",
        "monthly", "weekly" or "daily", for the rows with such dates.
    skip : int, default 0
        How many lines to pass over at the start of the file.
    header : bool, optional
        Whether a row names the columns. By default this is detected.
    sheet : str, optional
        The name of the workbook's sheet. The default is the only one with a table of numbers, or
        with the named column.
    separator : str, optional
        What parts the cells: a character, or "comma", "semicolon", "tab", "bar", "space" or
        "none". By default it is detected.
    decimal : {"point", "comma"}, optional
        The decimal mark. By default it is detected.
    encoding : str, optional
        The text's encoding, such as "cp1250". By default it is detected.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        Floats from the oldest to the newest; a DataFrame for several columns. The index holds the
        file's dates or periods, if it has any, and with `by` the ids before them. `attrs["notes"]`
        lists what was skipped or decided, and `attrs["warnings"]` what may be wrong.

    Raises
    ------
    InputError
        If the file cannot be read, or could be read in two ways.

    Warns
    -----
    PortcalWarning
        For what may be wrong, such as a repeated date or a value of -999.

    See Also
    --------
    check : Say whether the series is white noise.
    portmanteau : Test it with a test of your choice.

    Examples
    --------
    A file with a title, decimal commas and the newest month first:

    >>> import io
    >>> import portcal
    >>> file = io.StringIO("Sales\nmonth;value\n2024-03;1,5\n2024-02;2,25\n2024-01;4\n")
    >>> sales = portcal.read_series(file)
    >>> sales.tolist(), str(sales.index[0])
    ([4.0, 2.25, 1.5], '2024-01')
    >>> sales.attrs["notes"][0]
    "Skipped line 1 above the data: 'Sales'."
    """
    options = FileOptions(
        column=_texts(column),
        sheet=None if sheet is None else str(sheet),
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        header=header,
        skip=skip,
        rows=rows,
        na=_texts(na),
        zero=_texts(zero),
        by=_texts(by),
        time=None if time is None else str(time),
        missing=missing,
    )
    read = read_file(path, options)
    for caution in read.cautions:
        warnings.warn(caution, PortcalWarning, stacklevel=2)
    read.data.attrs = {"notes": read.notes, "warnings": read.cautions}
    if read.sheet is not None:
        read.data.attrs["sheet"] = read.sheet
    return read.data


def _texts(given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(map(str, given if several else [given]))  # type: ignore[call-overload]
