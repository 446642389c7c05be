"""Ctrl-C and SIGTERM: unwind if that is quick, then exit with one line.

A store survives a kill at any moment, so exiting is always safe.
"""

import os
import signal
import sys
import threading
from dataclasses import dataclass


@dataclass
class _State:
    advice: str = ""
    grace: float = 2.0
    interrupted: bool = False


_state = _State()
_exiting = threading.Lock()


def install() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)


def advise(advice: str) -> None:
    """Set what the last line says about going on."""
    _state.advice = advice


def allow(seconds: float) -> None:
    """Give the unwinding longer, as closing a cluster's jobs needs."""
    _state.grace = seconds


def exit_if_interrupted() -> None:
    if _state.interrupted and _exiting.acquire(blocking=False):
        show_cursor = "\x1b[?25h\n" if os.isatty(2) else ""
        line = f"{show_cursor}Interrupted. {_state.advice}".rstrip()
        os.write(2, f"{line}\n".encode(errors="replace"))
        os._exit(130)  # worker threads may be in compiled code, and would hold up a normal exit


def _interrupt(*_: object) -> None:
    exit_if_interrupted()  # a second Ctrl-C does not wait
    _state.interrupted = True
    # Whatever the unwinding breaks would only bury the one line that matters.
    sys.unraisablehook = lambda _: None
    threading.excepthook = lambda _: None
    if logging := sys.modules.get("logging"):
        logging.disable()
    deadline = threading.Timer(_state.grace, exit_if_interrupted)
    deadline.daemon = True
    deadline.start()
    raise KeyboardInterrupt
