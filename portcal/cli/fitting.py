"""`portcal fit` and `validate`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from portcal.cli import interrupts, options
from portcal.cli.options import Json, Store
from portcal.cli.printing import print_tables
from portcal.errors import InputError, PortcalError


def fit(
    store: Store,
    version: Annotated[
        int | None, typer.Option(metavar="N", help="Print the store's set N, and fit nothing.")
    ] = None,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also save the set as JSON.")
    ] = None,
) -> None:
    """Fit a correction or a calibration to a finished study.

    The result is a numbered coefficient set, which is kept in the store and printed. Counts that
    were fitted before make no new set. To fit a model to a series, see `portcal test`.
    """
    from portcal.cluster.api import fit_finished
    from portcal.storage.loading import load_coefficients
    from portcal.storage.objects import open_objects

    if export and export.suffix.lower() != ".json":
        raise InputError(f"A coefficient set is saved as JSON, so name it {export.stem}.json.")
    if version is not None:
        coefficients = load_coefficients(store, version)
    else:
        fitted = fit_finished(open_objects(store))
        if fitted.coefficients is None:
            if export:
                raise PortcalError(fitted.message)
            print(fitted.message)
            return
        print(fitted.message, file=sys.stderr)
        coefficients = fitted.coefficients
    if export:
        try:
            export.write_text(coefficients.to_json(), encoding="utf-8")
        except OSError as error:
            raise InputError(f"Cannot write {export}: {error.strerror}.") from None
    print_tables(coefficients.tables())


@options.takes_where_to_run
def validate(
    store: Store,
    version: Annotated[
        int | None, typer.Option(metavar="N", help="The set to validate. Default: the latest.")
    ] = None,
    n: Annotated[
        str | None,
        typer.Option(
            "--n",
            metavar="45,65",
            help="The lengths to try. Default: a spread over the set's range.",
        ),
    ] = None,
    replicates: Annotated[
        str | None,
        typer.Option(
            metavar="N",
            help="Series for each length. Default: four times the study's, up to 4e6 for a "
            "correction and 8e6 for a calibration.",
        ),
    ] = None,
    as_json: Json = False,
    **where: Any,
) -> None:
    """Measure a coefficient set's true sizes on fresh samples.

    The results are kept in the store, where `portcal report` finds them.
    """
    interrupts.advise("Finished work is kept: repeat the command to resume.")
    from portcal.cluster.progress import showing
    from portcal.cluster.validation import run_validation
    from portcal.storage.objects import open_objects

    compute = options.where_to_run(where)
    lengths = None if n is None else n.split(",")
    with showing(True) as progress:
        tables = run_validation(
            open_objects(store), version, lengths, replicates, compute, progress
        )
    if as_json:
        print(json.dumps({"tables": [table.record() for table in tables]}))
    else:
        print_tables(tables)
