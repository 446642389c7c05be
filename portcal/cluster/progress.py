"""Progress as events, and its display on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from portcal.tasks.estimate import duration

_SECONDS_BETWEEN_LINES = 5.0


class Progress:
    """Receives a run's events, and ignores them."""

    def note(self, message: str) -> None:
        pass

    def expect(self, seconds: float) -> None:
        """This much estimated work remains."""

    def advance(self, seconds: float, replicates: int) -> None:
        """This much estimated work is done. Also called, with zeros, while nothing finishes."""


class _Meter(Progress):
    def __init__(self) -> None:
        self.done = self.total = 0.0
        self.replicates = 0
        self.started: float | None = None

    def note(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    def expect(self, seconds: float) -> None:
        self.total = self.done + seconds
        self.started = self.started or time.monotonic()

    def advance(self, seconds: float, replicates: int) -> None:
        self.done += seconds
        self.replicates += replicates

    def summary(self) -> str:
        if not self.done or self.started is None:
            return "  0%, starting"
        elapsed = time.monotonic() - self.started
        left = duration(max(self.total - self.done, 0) * elapsed / self.done)
        rate = self.replicates / elapsed
        return f"{self.done / self.total:4.0%}, {rate:,.0f} replicates/s, {left} left"


class _Lines(_Meter):
    def __init__(self) -> None:
        super().__init__()
        self.printed = time.monotonic()

    def advance(self, seconds: float, replicates: int) -> None:
        super().advance(seconds, replicates)
        now = time.monotonic()
        # Ever rarer, so that the log of a long run stays short.
        interval = max(_SECONDS_BETWEEN_LINES, (now - (self.started or now)) / 20)
        if now - self.printed > interval or (seconds and self.done >= self.total * (1 - 1e-9)):
            self.printed = now
            self.note(self.summary())


class _Bar(_Meter):
    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        super().__init__()
        columns = progress.BarColumn(), progress.TextColumn("{task.description}")
        self.bar = progress.Progress(*columns, console=Console(stderr=True), refresh_per_second=4)
        self.task = self.bar.add_task(self.summary())

    def expect(self, seconds: float) -> None:
        super().expect(seconds)
        if seconds:
            self.bar.start()

    def advance(self, seconds: float, replicates: int) -> None:
        super().advance(seconds, replicates)
        self.bar.update(
            self.task, completed=self.done, total=self.total, description=self.summary()
        )


@contextmanager
def showing(visible: bool) -> Iterator[Progress]:
    """A bar on a terminal, plain lines elsewhere, or nothing."""
    if not visible:
        yield Progress()
    elif not sys.stderr.isatty():
        yield _Lines()
    else:
        display = _Bar()
        try:
            yield display
        finally:
            display.bar.live.stop()
