"""The watchdog. Every wait on a cluster goes through it, so that none lasts for ever."""

import asyncio
import concurrent.futures
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from portcal.cluster.progress import Progress
from portcal.errors import PortcalError
from portcal.options import by_caller, option
from portcal.tasks.estimate import duration

if TYPE_CHECKING:
    from distributed import Client

POLL_SECONDS = 0.5
LONGEST_SILENCE = 120.0  # seconds; another user's large graph can hold up a shared scheduler


def how_to_resume() -> str:
    return f"Finished work is kept: repeat the {by_caller('call', 'command')} to resume."


class Watchdog:
    """Counts a cluster's threads, and raises once its workers or its scheduler are gone."""

    def __init__(
        self,
        client: "Client",
        wait: float,
        progress: Progress,
        on_poll: Callable[[], None] | None = None,
    ) -> None:
        self.client, self.wait, self.progress, self.on_poll = client, wait, progress, on_poll
        self.threads = self.most_threads = 0
        self._polled = time.monotonic()
        # Counted poll by poll, so that a driver that was suspended does not blame the cluster.
        self._silent = self._without_workers = 0.0
        self._is_waiting = False
        self._census: concurrent.futures.Future[dict[str, int]] | None = None

    def start(self) -> None:
        try:
            self._count(self.call(self.client.nthreads))
        except OSError:
            raise PortcalError(f"The scheduler is gone. {how_to_resume()}") from None

    def call(self, method: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Call one of the client's methods, and keep watch until it returns."""
        request = self._send(method, *arguments, **options)
        try:
            while not concurrent.futures.wait([request], POLL_SECONDS).done:
                self.poll()
            return request.result()
        finally:
            request.cancel()

    def poll(self) -> None:
        """Cheap, and never blocks: call it often."""
        elapsed = time.monotonic() - self._polled
        if elapsed < POLL_SECONDS:
            return
        self._polled += elapsed
        elapsed = min(elapsed, 10 * POLL_SECONDS)
        self._silent += elapsed
        if self.client.status in ("closing", "closed"):
            raise PortcalError(f"The scheduler is gone. {how_to_resume()}")
        if self._census and self._census.done():
            census, self._census = self._census, None
            if not census.cancelled() and not census.exception():
                self._count(census.result())
        if self._silent > LONGEST_SILENCE:
            raise PortcalError(
                f"The scheduler has not answered for {LONGEST_SILENCE:g} s. {how_to_resume()}"
            )
        self._census = self._census or self._send(self.client.nthreads)
        if self.on_poll:
            self.on_poll()
        if not self.threads:
            self._wait_for_workers(elapsed)

    def await_scheduler(self) -> None:
        """Return once the client is connected, as it is again if a lost scheduler comes back."""
        while self.client.status != "running":
            time.sleep(POLL_SECONDS / 10)
            self.poll()

    def _count(self, threads: dict[str, int]) -> None:
        self.threads, self._silent = sum(threads.values()), 0.0
        self.most_threads = max(self.most_threads, self.threads)
        if self.threads:
            self._without_workers, self._is_waiting = 0.0, False

    def _wait_for_workers(self, elapsed: float) -> None:
        if not self._is_waiting:
            self._is_waiting = True
            self.progress.note(f"No workers: waiting up to {duration(self.wait)} for one.")
            return
        self._without_workers += elapsed
        if self._without_workers > self.wait:
            raise PortcalError(
                f"The cluster has had no workers for {duration(self.wait)}. Start some, look in "
                f"their logs, or give a longer {option('wait')}. {how_to_resume()}"
            )

    def _send(
        self, method: Callable[..., Any], *arguments: Any, **options: Any
    ) -> concurrent.futures.Future[Any]:
        async def call() -> Any:
            return await method(*arguments, **options)  # on its own loop, a client is asynchronous

        loop = self.client.loop.asyncio_loop  # type: ignore[union-attr]
        return asyncio.run_coroutine_threadsafe(call(), loop)
