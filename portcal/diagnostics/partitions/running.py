"""Run tasks on a client's workers or on Dask's local threads, and count them as they finish."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

import dask
from dask.callbacks import Callback
from dask.delayed import Delayed
from dask.system import CPU_COUNT

from portcal.errors import PortcalError

Done = Callable[[int, Any], None]  # hears a task's number and its result


class Threads:
    """Whatever local scheduler Dask is set to use."""

    threads = CPU_COUNT

    def run(self, tasks: Iterable[Delayed], done: Done) -> None:
        listed = list(tasks)
        numbers = {task.key: number for number, task in enumerate(listed)}

        def finished(key: Any, result: Any, *state: Any) -> None:
            if key in numbers:
                done(numbers.pop(key), result)

        callbacks = [Callback(posttask=finished)._callback, *Callback.active]
        results = dask.compute(*listed, callbacks=callbacks)
        for number in numbers.values():  # a scheduler that takes no callbacks
            done(number, results[number])


class Workers:
    """Dask computes again whatever a lost worker held."""

    def __init__(self, client: Any) -> None:
        from portcal.cluster.checks import check_versions
        from portcal.cluster.client.connect import Compute
        from portcal.cluster.progress import Progress
        from portcal.cluster.watchdog import Watchdog

        compute = Compute(client=client)  # refuses anything else
        wait = compute.wait_for(type(client.cluster))
        self.client, self.watchdog = client, Watchdog(client, wait, Progress())
        with _explained():
            self.watchdog.start()
            check_versions(self.watchdog)
        self.threads = max(self.watchdog.threads, CPU_COUNT)

    def run(self, tasks: Iterable[Delayed], done: Done) -> None:
        """A list goes at once, since its tasks may share inputs. Others go as there is room."""
        waiting = enumerate(tasks)
        running: dict[Any, int] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        try:
            while True:
                room = max(2 * self.watchdog.threads + 2 - len(running), 0)
                batch = dict(islice(waiting, None if isinstance(tasks, list) else min(room, 1)))
                if batch:
                    futures = self.client.compute(list(batch.values()))
                    for number, future in zip(batch, futures, strict=True):
                        running[future] = number
                        future.add_done_callback(finished.put)
                    continue
                if not running:
                    return
                with _explained():
                    future = self._next(finished)
                    result = self.watchdog.call(self.client.gather, future)
                done(running.pop(future), result)
                future.release()
        finally:
            for future in running:
                future.release()

    def _next(self, finished: SimpleQueue[Any]) -> Any:
        while True:
            try:
                return finished.get(timeout=0.25)
            except Empty:
                self.watchdog.poll()


Runner = Threads | Workers


def runner_for(client: Any) -> Runner:
    """Without a client, Dask's default one serves if there is one."""
    if client is None:
        client = getattr(dask.base.get_scheduler(), "__self__", None)
        if not hasattr(client, "nthreads"):
            return Threads()
    return Workers(client)


def results_of(runner: Runner, tasks: Sequence[Delayed], step: Callable[[], None]) -> list[Any]:
    results: list[Any] = [None] * len(tasks)

    def keep(number: int, result: Any) -> None:
        results[number] = result
        step()

    runner.run(tasks, keep)
    return results


@contextmanager
def _explained() -> Iterator[None]:
    from distributed import KilledWorker

    from portcal.cluster.watchdog import how_to_resume

    try:
        yield
    except KilledWorker:
        raise PortcalError(
            "Workers died again and again on one part of the data. Give them more memory, or the "
            "data smaller chunks."
        ) from None
    except PortcalError as error:
        if how_to_resume() not in str(error):
            raise
        # Unlike a study, a test keeps nothing to resume from.
        raise PortcalError(str(error).replace(how_to_resume(), "").strip()) from None
