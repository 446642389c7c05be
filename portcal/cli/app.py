"""The list of commands."""

from typing import Annotated

import typer

import portcal
from portcal.cli import fitting, inspecting, reporting, running
from portcal.cli.series.command import test
from portcal.options import spelled_for_command

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"portcal {portcal.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Test series for autocorrelation, and measure the size and power of portmanteau tests.

    To test a series: portcal test FILE

    To run a first study: portcal run quick quick.zarr
    """
    context.with_resource(spelled_for_command())


for command in (
    running.run,
    running.resume,
    running.preset,
    inspecting.status,
    inspecting.verify,
    fitting.fit,
    fitting.validate,
    reporting.report,
    test,
):
    app.command()(command)
