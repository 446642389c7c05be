"""Show how far a test has come, once it has taken long enough to wonder."""

import sys
import threading
import time

_QUIET_SECONDS = 2.0
_BAR = 30


class Meter:
    """Counts series, or parts of them, from any thread. Use it as a context."""

    def __init__(self, total: float, visible: bool, verb: str = "Testing") -> None:
        self._verb = verb
        self._total, self._done, self._visible = total, 0.0, visible
        self._started, self._lock = time.monotonic(), threading.Lock()
        self._next, self._on_bar, self._is_over = self._started + _QUIET_SECONDS, False, False

    def __enter__(self) -> "Meter":
        return self

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._is_over = True
            if self._on_bar:
                print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def advance(self, series: float) -> None:
        """After an interrupt this raises, which ends the threads that are still at work."""
        with self._lock:
            if self._is_over:
                raise InterruptedError
            self._done += series
            if self._visible and (now := time.monotonic()) > self._next:
                self._show(now, min(self._done / self._total, 1.0))

    def _show(self, now: float, share: float) -> None:
        elapsed = now - self._started
        self._on_bar = sys.stderr.isatty()
        text = f"{self._verb}: {share:4.0%} after {elapsed:.0f} s"
        if self._on_bar:
            text = f"\r{text} [{'#' * round(_BAR * share):{_BAR}}]"
        print(text, end="" if self._on_bar else "\n", file=sys.stderr, flush=True)
        # Lines come ever more rarely, so that the log of a long run stays short.
        self._next = now + (0.2 if self._on_bar else max(5.0, elapsed / 4))
