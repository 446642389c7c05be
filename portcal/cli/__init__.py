"""The commands: parse, call the library, print. Each imports what it needs when it runs."""

import gc
import os
import sys
import warnings

from portcal.cli import interrupts
from portcal.errors import InputError, PortcalError


def main() -> None:
    """Exit status: 0 done, 1 failed, 2 bad input, 130 interrupted."""
    interrupts.install()
    # Parallel work is Dask's; idle BLAS threads would only spin on its cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000, 10, 10)  # imports make many objects and almost no garbage
    warnings.showwarning = lambda message, *_, **__: _say(f"Warning: {message}")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        from portcal.cli.app import app

        app(prog_name="portcal")
    except PortcalError as error:
        interrupts.exit_if_interrupted()
        _say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        interrupts.exit_if_interrupted()
        gc.freeze()  # spares a search of every module for garbage on the way out


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
