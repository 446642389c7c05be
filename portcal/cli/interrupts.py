"""Ctrl-C, SIGTERM and a closed terminal: unwind if that is quick, then exit with one line.

A store survives a kill at any moment, so only the deletion of a cluster is waited for.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

_SECONDS_TO_UNWIND = 2.0


@dataclass
class _State:
    advice: str = ""
    clean_up: Callable[..., str] | None = None
    interrupted: bool = False


_state = _State()
_exiting = threading.Lock()


def install() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    # Windows has no such signal, and `nohup` ignores it.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:
        signal.signal(signal.SIGHUP, _interrupt)


def advise(advice: str) -> None:
    """Set what the last line says about going on."""
    _state.advice = advice


def before_exit(clean_up: Callable[..., str]) -> None:
    """Set what must end first. It takes `hurried`, and returns a text about what is left."""
    _state.clean_up = clean_up


def exit_if_interrupted(*, hurried: bool = False) -> None:
    if not _state.interrupted:
        return
    remains = _state.clean_up(hurried=hurried) if _state.clean_up else ""
    if _exiting.acquire(blocking=False):
        show_cursor = "\x1b[?25h\n" if os.isatty(2) else ""
        text = f"{show_cursor}Interrupted. {_state.advice}".rstrip() + f"\n{remains}".rstrip()
        with suppress(OSError):  # the terminal may be closed
            os.write(2, f"{text}\n".encode(errors="replace"))
        os._exit(130)  # worker threads may be in compiled code, and would hold up a normal exit


def _interrupt(number: int, _frame: object) -> None:
    if _state.interrupted:
        if number in (signal.SIGINT, signal.SIGTERM):  # a closed terminal signals twice
            exit_if_interrupted(hurried=True)
        return
    _state.interrupted = True
    # Whatever the unwinding breaks would only bury the one line that matters.
    sys.unraisablehook = lambda _: None
    threading.excepthook = lambda _: None
    if logging := sys.modules.get("logging"):
        logging.disable()
    deadline = threading.Timer(_SECONDS_TO_UNWIND, exit_if_interrupted)
    deadline.daemon = True
    deadline.start()
    raise KeyboardInterrupt
