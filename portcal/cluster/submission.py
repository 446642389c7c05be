"""Feed one plan's graph to a scheduler, a window of tasks at a time."""

import asyncio
import contextlib
import operator
import pickle
import queue
import time
import uuid
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from portcal.cluster.checks import check_versions
from portcal.cluster.watchdog import POLL_SECONDS, Watchdog, how_to_resume
from portcal.errors import InputError, PortcalError
from portcal.study.units import Unit
from portcal.tasks.fit import Fitted
from portcal.tasks.graph import Node, fit_node, publish_node, unit_nodes
from portcal.tasks.plan import Plan
from portcal.tasks.publish import Published
from portcal.tasks.worker import Run

if TYPE_CHECKING:
    from distributed import Future

# An adaptive cluster grows only while more than five seconds of work wait for each thread.
_SMALLEST_WINDOW, _WINDOW_A_THREAD, _LARGEST_WINDOW = 128, 16, 50_000
_BATCH = 32  # tasks submitted in one message, which costs the scheduler much less
_BATCH_BYTES = 4_000_000  # a larger message holds up the scheduler
_SECONDS_TO_POOL = 0.1  # results are fetched together too, while workers have plenty to do
_FIRST_CHECKPOINT = 5.0  # seconds; later ones come after a further quarter of the time so far


class TasksLost(PortcalError):
    """The cluster dropped tasks. Planning again from the store may get past it."""


class Submitter:
    """Runs graphs on one client, and keeps their cost."""

    def __init__(self, watchdog: Watchdog, run: Run) -> None:
        self.watchdog, self.run = watchdog, run
        self.client, self.progress = watchdog.client, watchdog.progress
        self.tasks = 0
        self.cpu_seconds = 0.0
        self.started = self._checkpointed = time.monotonic()
        self._pending: dict[Future, Node] = {}
        self._finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._partly_done: dict[tuple[str, int], tuple[Unit, float]] = {}
        self._publishing: Future | None = None

    def execute(self, plan: Plan) -> tuple[Published, Fitted | None]:
        from distributed.client import ClosedClientError

        self.progress.expect(plan.core_seconds_left)
        try:
            self._submit_units(plan)
            while len(self._pending) > max(self.watchdog.threads, 1):
                self._take_finished()
                self._checkpoint(plan)
            published = self._submit(publish_node(self.run, plan), self._pending)
            fitted = self._submit(fit_node(self.run), [published])
            while self._pending:
                self._take_finished()
            return tuple(self._results([published, fitted]))
        except ClosedClientError:
            raise PortcalError(f"The scheduler is gone. {how_to_resume()}") from None
        finally:
            with contextlib.suppress(Exception):  # the scheduler may be what failed
                for future in self._pending:
                    future.release()
            self._pending, self._finished = {}, queue.SimpleQueue()

    def _submit_units(self, plan: Plan) -> None:
        batch: list[Node] = []
        simulations: list[Future] = []
        for node in unit_nodes(self.run, plan, lambda: max(self.watchdog.threads, 1)):
            if node.kind == "simulate":
                batch.append(node)
                if len(batch) < _BATCH:
                    continue
            self.watchdog.poll()
            while len(self._pending) + len(batch) > self._window:
                self._take_finished()
                self._checkpoint(plan)
            if len(simulations) > 2 * len(self._pending) or node.kind == "total":
                simulations = [future for future in simulations if future in self._pending]
            simulations += self._submit_simulations(batch)
            batch = []
            if node.kind == "total":
                self._submit(node, simulations)
                simulations = []

    @property
    def _window(self) -> int:
        return min(max(_SMALLEST_WINDOW, _WINDOW_A_THREAD * self.watchdog.threads), _LARGEST_WINDOW)

    def _submit_simulations(self, nodes: Sequence[Node]) -> list["Future"]:
        calls, keys = [_sealed(node) for node in nodes], [_key(node) for node in nodes]
        # Each call carries its own copy of a coefficient set, or of the data in a user's code.
        count = max(1, _BATCH_BYTES // max((len(call.args[0]) for call in calls), default=1))
        futures: list[Future] = []
        for first in range(0, len(calls), count):
            some = slice(first, first + count)
            futures += self.client.map(
                operator.call, calls[some], key=keys[some], priority=-1 - self.tasks
            )
        return [self._track(future, node) for future, node in zip(futures, nodes, strict=True)]

    def _submit(self, node: Node, after: Iterable["Future"] = ()) -> "Future":
        future = self.client.submit(operator.call, _sealed(node), *after, key=_key(node))
        return self._track(future, node)

    def _track(self, future: "Future", node: Node) -> "Future":
        self.tasks += 1
        self._pending[future] = node
        future.add_done_callback(self._finished.put)
        return future

    def _take_finished(self) -> None:
        """Account for the tasks that have finished, or return shortly if none does."""
        self.watchdog.poll()
        try:
            futures = [self._finished.get(timeout=POLL_SECONDS)]
        except queue.Empty:
            if self.watchdog.threads:
                self.progress.advance(0, 0)
            return
        if len(self._pending) > self._window / 2 and self._finished.qsize() < _BATCH:
            time.sleep(_SECONDS_TO_POOL)
        futures += [self._finished.get() for _ in range(self._finished.qsize())]
        for future, result in zip(futures, self._results(futures), strict=True):
            node = self._pending.pop(future)
            self.progress.advance(node.seconds, node.replicates)
            if node.unit and node.kind == "simulate":
                self.cpu_seconds += result
                self._partly_done.setdefault(node.unit.key, (node.unit, time.monotonic()))
            elif node.unit:
                self._partly_done.pop(node.unit.key, None)
                for damage in result:
                    self.progress.note(f"Damaged, so computed again: {damage}")

    def _results(self, futures: list["Future"]) -> list[Any]:
        from distributed import KilledWorker

        try:
            return self.watchdog.call(self.client.gather, futures)
        except PortcalError:
            raise
        except KilledWorker:
            raise TasksLost(
                "Workers kept dying while they held the same task. Their logs say why: too little "
                "memory, a time limit, or a crash in your own code."
            ) from None
        except (Exception, asyncio.CancelledError) as error:
            if not any(future.status == "error" for future in futures):
                self.watchdog.await_scheduler()
                raise TasksLost("The scheduler dropped this run's tasks.") from None
            check_versions(self.watchdog)  # a late joiner without portcal cannot say so itself
            raise PortcalError(f"A task failed: {type(error).__name__}: {error}") from error

    def _checkpoint(self, plan: Plan) -> None:
        """Now and then, let readers of the store see what is done so far."""
        now = time.monotonic()
        if now - self._checkpointed < max(_FIRST_CHECKPOINT, (now - self.started) / 5):
            return
        self._checkpointed = now
        if self.watchdog.threads and self._publishing not in self._pending:
            partly_done = self._partly_done.values()
            slow = [unit for unit, since in partly_done if now - since > _FIRST_CHECKPOINT / 2]
            self._publishing = self._submit(publish_node(self.run, plan, slow))


def _key(node: Node) -> str:
    return f"{node.kind}-{uuid.uuid4().hex}"  # a key that was used before returns the old result


def _sealed(node: Node) -> Any:
    """The node's call, as bytes that only a worker opens: so a scheduler needs no portcal."""
    import cloudpickle
    from dask.task_spec import Task

    try:
        return Task(None, pickle.loads, cloudpickle.dumps(node.call))
    except Exception as error:
        raise InputError(
            f"Your own code cannot be sent to workers: {error}. Let it open files, locks and "
            "connections itself, and not refer to open ones."
        ) from None
