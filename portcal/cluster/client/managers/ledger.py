"""What a run has created, noted before each creation, and deleted however the run ends.

A manager's own `close` cannot be trusted with that: it does nothing for a half-started cluster,
stops at the first failure, and runs on an event loop that the manager may be blocking.

Deletion runs in threads. The main thread only sets a flag and polls, so an interrupt that reaches
it at any line loses nothing.
"""

import atexit
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

LONGEST_DELETION = 300.0  # seconds; a cloud takes a minute or two to delete a machine
LONGEST_CREATION = 30.0  # for a request that is under way when the deletion starts
HURRIED = 5.0  # after a second interrupt: enough to send the requests
_LONGEST_CLOSE = 20.0
_PAUSES_AFTER_FAILURE = (0.5, 1.0, 3.0)
_TICK = 0.05

_requests_at_once = threading.Semaphore(32)
_ledgers: list["Ledger"] = []


class Resource:
    """Something that is billed, or holds a place, until it is deleted."""

    def __init__(self) -> None:
        self.creations = 0  # requests under way
        self.is_gone = False
        self.problem = "its deletion was not confirmed"
        self._deleter: threading.Thread | None = None

    def describe(self) -> tuple[str, str]:
        """What it is, and the command that removes it."""
        raise NotImplementedError

    def delete(self) -> bool:
        """Ask for its deletion. True once it is gone; until then this is called again."""
        raise NotImplementedError

    @property
    def is_being_deleted(self) -> bool:
        return self._deleter is not None and self._deleter.is_alive()

    def start_deleting(self) -> None:
        if not self.is_gone and not self.is_being_deleted:
            self._deleter = threading.Thread(target=self._keep_deleting, daemon=True)
            self._deleter.start()

    def _keep_deleting(self) -> None:
        started, pauses = time.monotonic(), iter(_PAUSES_AFTER_FAILURE)
        while not self.is_gone and (elapsed := time.monotonic() - started) < LONGEST_DELETION:
            may_appear = self.creations > 0
            pause: float | None = min(max(_TICK, elapsed / 4), 3.0)
            try:
                with _requests_at_once:
                    is_absent = self.delete()
                self.is_gone |= is_absent and not may_appear
            except Exception as error:
                self.problem, pause = one_line(error), next(pauses, None)
            if may_appear and elapsed > LONGEST_CREATION:
                self.problem, pause = "the request to create it is still unanswered", None
            if pause is None or self.is_gone:
                return
            time.sleep(pause)


class Ledger:
    """One run's resources. `close` is called once their deletion has ended."""

    def __init__(self) -> None:
        self.close: Callable[[], None] = lambda: None
        self.is_closing = self.is_closed = False
        self._resources: dict[Resource, None] = {}
        self._lock = threading.Lock()
        self._deadline = float("inf")
        threading.Thread(target=self._delete_when_closing, daemon=True).start()
        _ledgers.append(self)

    @contextmanager
    def creating(self, resource: Resource) -> Iterator[None]:
        """Surrounds a request that may create the resource. Refused once deletion has begun."""
        with self._lock:
            if self.is_closing:
                raise RuntimeError("The cluster is closing.")
            self._resources[resource] = None
            resource.creations += 1
        try:
            yield
        finally:
            resource.creations -= 1

    def delete_all(self, seconds: float = LONGEST_DELETION + _LONGEST_CLOSE) -> str:
        """Wait for the deletion. Returns the text that names what may remain, if anything may."""
        self.is_closing = True
        self._deadline = min(self._deadline, time.monotonic() + seconds)
        while not self.is_closed and time.monotonic() < self._deadline:
            time.sleep(_TICK)
        lines = []
        for resource in list(self._resources):
            if not resource.is_gone:
                name, command = resource.describe()
                lines += [f"  {name} ({resource.problem})", f"    {command}"]
        heading = "These may still be running, and billed. Remove them:"
        return "\n".join([heading, *lines]) if lines else ""

    def _delete_when_closing(self) -> None:
        while not self.is_closing:
            time.sleep(2 * _TICK)
        with self._lock:
            resources = list(self._resources)
        for resource in resources:
            resource.start_deleting()
        while any(resource.is_being_deleted for resource in resources):
            time.sleep(_TICK)
        closer = threading.Thread(target=self._close_quietly, daemon=True)
        closer.start()
        closer.join(_LONGEST_CLOSE)
        self.is_closed = True
        if all(resource.is_gone for resource in resources):
            _ledgers.remove(self)

    def _close_quietly(self) -> None:
        with suppress(Exception):
            self.close()


def lost_answer(error: BaseException) -> RuntimeError:
    """For a request that may have created something, whose name is then unknown."""
    return RuntimeError(f"the request to create it had no clear answer: {one_line(error)}")


def delete_everything(*, hurried: bool = False) -> str:
    """For a process that is about to exit: `Ledger.delete_all`, for each run."""
    texts = [each.delete_all(HURRIED) if hurried else each.delete_all() for each in [*_ledgers]]
    return "\n".join(filter(None, texts))


@atexit.register
def _delete_forgotten() -> None:
    """A run in a daemon thread is never unwound."""
    for ledger in [*_ledgers]:
        if not ledger.is_closing and (remains := ledger.delete_all()):
            print(remains, file=sys.stderr)


def one_line(error: BaseException) -> str:
    """Of a failed command, such as sbatch, it keeps what that command said."""
    said = " ".join(str(error).rpartition("stderr:")[2].split())[:400]
    is_telling = type(error) not in (Exception, RuntimeError) or not said
    return f"{type(error).__name__}: {said}".rstrip(": .") if is_telling else said.rstrip(".")
