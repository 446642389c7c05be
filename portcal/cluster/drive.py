"""Feed one plan's graph to a scheduler, a window of tasks at a time, and watch it."""

import contextlib
import queue
import time
import uuid
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from portcal.cluster.progress import Progress
from portcal.errors import PortcalError
from portcal.study.units import Unit
from portcal.tasks.fit import Fitted
from portcal.tasks.graph import Node, fit_node, publish_node, unit_nodes
from portcal.tasks.plan import Plan
from portcal.tasks.publish import Published
from portcal.tasks.worker import Run

if TYPE_CHECKING:
    from distributed import Client, Future

_SMALLEST_WINDOW, _WINDOW_A_THREAD = 64, 4
_SECONDS_BETWEEN_LOOKS = 1.0
_FIRST_CHECKPOINT = 5.0  # seconds; later ones come after a further quarter of the time so far


class Driver:
    """Runs graphs on one client, and keeps their cost."""

    def __init__(self, client: "Client", run: Run, progress: Progress, wait: float) -> None:
        self.client, self.run, self.progress, self.wait = client, run, progress, wait
        self.threads = self.most_threads = self.tasks = 0
        self.cpu_seconds = 0.0
        self.started = self._looked = self._had_workers = self._checkpointed = time.monotonic()
        self._pending: dict[Future, Node] = {}
        self._finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._partly_done: dict[tuple[str, int], tuple[Unit, float]] = {}

    def execute(self, plan: Plan) -> tuple[Published, Fitted | None]:
        self.progress.expect(plan.core_seconds_left)
        try:
            self._look_at_workers()
            self._submit_units(plan)
            while len(self._pending) > max(self.threads, 1):
                self._take_one()
                self._checkpoint(plan)
            published = self._submit(publish_node(self.run, plan), self._pending)
            fitted = self._submit(fit_node(self.run), [published])
            while self._pending:
                self._take_one()
            return published.result(), fitted.result()
        finally:
            if self._pending:
                with contextlib.suppress(Exception):  # the scheduler may be what failed
                    for future in self._pending:
                        future.release()

    def _submit_units(self, plan: Plan) -> None:
        for node in unit_nodes(self.run, plan, lambda: max(self.threads, 1)):
            while len(self._pending) >= max(_SMALLEST_WINDOW, _WINDOW_A_THREAD * self.threads):
                self._take_one()
                self._checkpoint(plan)
            if node.kind == "simulate":
                self._submit(node)
            else:
                simulations = [f for f, other in self._pending.items() if other.unit is node.unit]
                self._submit(node, simulations)

    def _submit(self, node: Node, after: Iterable["Future"] = ()) -> "Future":
        self.tasks += 1
        future = self.client.submit(
            node.call,
            *after,
            key=f"{node.kind}-{uuid.uuid4().hex}",  # a key used before returns the old result
            priority=-self.tasks if node.kind == "simulate" else 0,
        )
        self._pending[future] = node
        future.add_done_callback(self._finished.put)
        return future

    def _take_one(self) -> None:
        """Account for the next task to finish, or return after a second."""
        if time.monotonic() - self._looked >= _SECONDS_BETWEEN_LOOKS:
            self._look_at_workers()
        try:
            future = self._finished.get(timeout=_SECONDS_BETWEEN_LOOKS)
        except queue.Empty:
            self.progress.advance(0, 0)
            return
        result, node = _result(future), self._pending.pop(future)
        self.progress.advance(node.seconds, node.replicates)
        if node.unit and node.kind == "simulate":
            self.cpu_seconds += result
            self._partly_done.setdefault(node.unit.key, (node.unit, time.monotonic()))
        elif node.unit:
            self._partly_done.pop(node.unit.key, None)
            for damage in result:
                self.progress.note(f"Damaged, so computed again: {damage}")

    def _checkpoint(self, plan: Plan) -> None:
        """Now and then, let readers of the store see what is done so far."""
        now = time.monotonic()
        if now - self._checkpointed < max(_FIRST_CHECKPOINT, (now - self.started) / 5):
            return
        self._checkpointed = now
        if not any(node.kind == "publish" for node in self._pending.values()):
            partly_done = self._partly_done.values()
            slow = [unit for unit, since in partly_done if now - since > _FIRST_CHECKPOINT / 2]
            self._submit(publish_node(self.run, plan, slow))

    def _look_at_workers(self) -> None:
        self.threads = sum(self.client.nthreads().values())
        self.most_threads = max(self.most_threads, self.threads)
        self._looked = time.monotonic()
        if self.threads:
            self._had_workers = self._looked
        elif self._looked - self._had_workers > self.wait:
            raise PortcalError(f"The cluster has had no workers for {self.wait:g} s.")


def _result(future: "Future") -> Any:
    try:
        return future.result()
    except PortcalError:
        raise
    except Exception as error:
        raise PortcalError(f"A task failed: {type(error).__name__}: {error}") from error
