"""The options of `portcal test`."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from portcal.cli.options import Json
from portcal.errors import InputError
from portcal.limits import LARGEST_LAG


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


Text = str | None
Texts = list[str] | None
Count = int | None


def test(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="CSV or other text, a workbook, Parquet or Stata; - is standard input.",
        ),
    ],
    column: Annotated[
        Texts,
        _option(
            "NAME",
            "The column to test, by name or position from 1; repeat it for several. Jan:Dec "
            "reads one series across those columns. Default: the only numeric column.",
        ),
    ] = None,
    by: Annotated[
        Texts,
        _option("NAME", "The column that says which series a row belongs to, or `none`."),
    ] = None,
    time: Annotated[
        Text,
        _option("NAME", "The column of times to sort by; `none` keeps the rows as they stand."),
    ] = None,
    multivariate: Annotated[
        bool, typer.Option("--multivariate", help="Test the series together, as one vector.")
    ] = False,
    lags: Annotated[
        Text,
        _option(
            "5,10",
            "Each number m tests lags 1 to m together; 2:20 is a range. Default: min(10, n/5), "
            "or up to two seasons with a period.",
        ),
    ] = None,
    tests: Annotated[
        list[str] | None,
        _option(
            "NAME|all",
            "A test, such as ljung_box or monti; repeat it for several. `all` is the nine "
            "classical tests. Default: adjusted_box_pierce for a plain, complete series; otherwise "
            "ljung_box.",
            "--test",
        ),
    ] = None,
    fitdf: Annotated[
        Count, _option("D", "The values are residuals of a model with D ARMA coefficients.")
    ] = None,
    method: Annotated[
        Text,
        _option(
            "NAME",
            "How a statistic becomes a p-value: auto (the default), asymptotic, calibrated, "
            "corrected, monte_carlo, permutation or wild.",
        ),
    ] = None,
    as_json: Json = False,
    plot: Annotated[
        Path | None,
        _option("FILE", "Save a figure of the autocorrelations and p-values: .png, .svg or .pdf."),
    ] = None,
    order: Annotated[
        Text, _option("P,D,Q", "Fit an ARIMA model and test its residuals. P,Q is an ARMA model.")
    ] = None,
    seasonal_order: Annotated[
        Text,
        _option(
            "P,D,Q",
            "The model's seasonal part. It needs --period, or the period as a fourth number.",
        ),
    ] = None,
    exog: Annotated[
        Texts, _option("NAME", "A column that the model regresses on; repeat it for several.")
    ] = None,
    search: Annotated[
        Text,
        _option(
            "global|local",
            "Start the model's fit from several points, or climb once to the nearest maximum of "
            "the likelihood. Default: global.",
        ),
    ] = None,
    log: Annotated[bool, typer.Option("--log", help="Take logarithms first.")] = False,
    diff: Annotated[int, _option("D", "Difference the series D times first.")] = 0,
    seasonal_diff: Annotated[
        int, _option("D", "Difference the series D times at the lag of --period.")
    ] = 0,
    log_returns: Annotated[
        bool, typer.Option("--log-returns", help="Test the differences of the logarithms.")
    ] = False,
    transform: Annotated[
        Text,
        _option(
            "NAME",
            "Test for volatility clustering, on the squared (McLeod-Li), absolute or "
            "log_squared values.",
        ),
    ] = None,
    period: Annotated[
        Count,
        _option("N", "The number of values in a season, such as 12. It sets the default lag."),
    ] = None,
    season: Annotated[
        Count, _option("S", "Test only the lags S, 2S and so on; --lags then counts those.")
    ] = None,
    window: Annotated[Count, _option("N", "Test every run of N consecutive values.")] = None,
    alpha: Annotated[float, _option("LEVEL", "The level of the verdict. Default: 0.05.")] = 0.05,
    replicates: Annotated[
        Text,
        _option("N", "Draw exactly N replicates for a simulated p-value. Default: up to 9999."),
    ] = None,
    seed: Annotated[int, _option("N", "The seed of the replicates. Default: 0.")] = 0,
    calibration: Annotated[
        Text, _option("SET", "Use the calibrated method with this set: a name, store or JSON file.")
    ] = None,
    coefficients: Annotated[
        Text, _option("SET", "Use the corrected method with this set: a name, store or JSON file.")
    ] = None,
    missing: Annotated[
        str,
        _option(
            "refuse|pairwise|drop",
            "Refuse missing values inside a series, test around them, or drop them and join "
            "their neighbours. Default: refuse.",
        ),
    ] = "refuse",
    errors: Annotated[
        Text,
        _option(
            "raise|nan",
            "Stop at a series that cannot be tested, or give it no p-value and go on. Default: "
            "raise for one series, nan for many.",
        ),
    ] = None,
    zero: Annotated[Texts, _option("TEXT", "Read this text as 0, as in --zero=-.")] = None,
    na: Annotated[
        list[str] | None, _option("TEXT", "Read this text as a missing value too, as in --na=-999.")
    ] = None,
    sheet: Annotated[
        Text, _option("NAME", "The workbook's sheet. Default: the only one with numbers.")
    ] = None,
    separator: Annotated[
        Text,
        _option(
            "CHAR",
            "What parts the cells: a character, or comma, semicolon, tab, bar, space or none. "
            "Default: detected.",
        ),
    ] = None,
    decimal: Annotated[Text, _option("point|comma", "The decimal mark. Default: detected.")] = None,
    encoding: Annotated[
        Text, _option("NAME", "The text encoding, such as cp1250. Default: detected.")
    ] = None,
    header: Annotated[
        bool | None,
        typer.Option(
            "--header/--no-header", help="Whether a row names the columns. Default: detected."
        ),
    ] = None,
    skip: Annotated[int, _option("N", "Pass over the file's first N lines.")] = 0,
    rows: Annotated[
        Text,
        _option(
            "FIRST:LAST",
            "The rows of data to read, counted from 1. `2:` omits the first and `:-2` the last. "
            "Or yearly, quarterly, monthly, weekly or daily, for the rows with such dates.",
        ),
    ] = None,
) -> None:
    """Test one series, or many, for autocorrelation.

    The verdict comes from the check, a robust test that holds for heavy tails and volatility
    clustering too. If you give --test, --method, --window or a coefficient set, it comes from the
    tests in the printed table instead. The exit status is 0 whatever the verdict.
    """
    from portcal.cli.series.record import print_json
    from portcal.cli.series.subject import FileSubject
    from portcal.cli.series.text import print_text
    from portcal.diagnostics import plots
    from portcal.diagnostics.analysis import analyse
    from portcal.diagnostics.check.result import CheckResult
    from portcal.diagnostics.request import Request
    from portcal.readers.options import FileOptions
    from portcal.readers.reading import read_file

    request = Request(
        lags=None if lags is None else _lags(lags),
        tests=[_name(name) for item in tests for name in item.split(",")] if tests else None,
        fitdf=fitdf,
        method=_name(method or "auto"),
        order=_numbers("--order", order),
        seasonal_order=_numbers("--seasonal-order", seasonal_order),
        exog=exog or None,
        search=search,
        period=period,
        season=season,
        multivariate=multivariate,
        transform=transform,
        log=log,
        log_returns=log_returns,
        diff=diff,
        seasonal_diff=seasonal_diff,
        window=window,
        missing=missing,
        errors=errors,
        alpha=alpha,
        replicates=None if replicates is None else _number("--replicates", replicates),
        seed=seed,
        calibration=calibration,
        coefficients=coefficients,
    )
    if plot is not None:
        plots.check_target(plot)
    repeated = {"column": column, "na": na, "zero": zero, "by": by, "exog": exog}
    lists: dict[str, Any] = {name: tuple(items) for name, items in repeated.items() if items}
    options = FileOptions(
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        header=header,
        skip=skip,
        rows=rows,
        time=time,
        missing=missing,
        **lists,
    )
    read = read_file(file, options)
    request.exog = read.exog
    source = FileSubject(file, read, request)
    analysis = analyse(source.subject, request)
    is_chosen = tests or method or request.method != "auto" or window is not None
    checked = None if is_chosen else source.check(analysis)
    check = None if checked is None else CheckResult(checked)
    analysis.outcome.warn()
    if plot is not None:
        ends = [source.label(start + window - 1) for start in source.subject.starts if window]
        plots.save(check.plot() if check else plots.draw(analysis, read.column, ends), plot)
    (print_json if as_json else print_text)(source, analysis, check)


def _numbers(option: str, text: str | None) -> list[Any] | None:
    return None if text is None else [_number(option, item) for item in text.split(",")]


def _name(text: str) -> str:
    return text.strip().lower().replace("-", "_")


def _number(option: str, text: str) -> Any:
    """A number such as 10 or 1e4. The request checks that it is whole and in range."""
    try:
        value = float(text)
    except ValueError:
        raise InputError(f"{option} takes whole numbers, not {text!r}.") from None
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _lags(text: str) -> list[float]:
    lags: list[float] = []
    for item in text.split(","):
        if span := re.fullmatch(r" *([0-9]{1,9})(?::|-|\.\.)([0-9]{1,9}) *", item):
            first, last = int(span[1]), int(span[2])
            if first > last:
                raise InputError(f"--lags {item} is empty. Put the smaller lag first.")
            lags += [last] if last > LARGEST_LAG else range(first, last + 1)
        else:
            lags.append(_number("--lags", item))
    return lags
