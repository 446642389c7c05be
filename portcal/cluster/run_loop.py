"""Take a store from whatever state it is in to a finished study."""

import time
import uuid
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime

from portcal.cluster.checks import check_store, check_versions
from portcal.cluster.client.connect import Compute, connect, dashboard
from portcal.cluster.progress import Progress
from portcal.cluster.submission import Submitter, TasksLost
from portcal.cluster.watchdog import Watchdog, how_to_resume
from portcal.errors import PortcalError, PortcalWarning
from portcal.options import by_caller
from portcal.storage.manifests import claim_revision, latest_revision
from portcal.storage.objects import Objects, Unreachable
from portcal.storage.runs import write_run
from portcal.storage.totals import has_totals
from portcal.study.cautions import undefined_laws
from portcal.study.schema import Study
from portcal.tasks.fit import Fitted, fit_totals
from portcal.tasks.plan import Plan, make_plan
from portcal.tasks.proposal import propose, with_late_finishers
from portcal.tasks.publish import Published, publish
from portcal.tasks.worker import Run
from portcal.wording import spans

_MOST_ROUNDS_WITHOUT_GAIN = 5


def run_study(request: Study, objects: Objects, compute: Compute, progress: Progress) -> Fitted:
    """Plan and run until nothing is left.

    One round is usual. More follow under a precision, after damage is found, when the cluster
    drops tasks, or when another run grows the same store.
    """
    # The cluster closes first, so that a slow store never keeps its jobs running.
    with ExitStack() as records, ExitStack() as clusters:
        submitter: Submitter | None = None
        seen: list[list[tuple[int, int]]] = []
        while True:
            manifest, is_new = propose(objects, request, may_lower=not seen)
            plan = make_plan(objects, manifest)
            plan.refuse_missing_code()
            if plan.has_work and submitter is None:
                # Connected before the first write, so that a wrong address leaves nothing behind.
                watchdog = clusters.enter_context(_monitored(compute, progress))
                submitter = Submitter(watchdog, Run(objects, uuid.uuid4().hex))
            if is_new and not claim_revision(objects, manifest):
                continue
            if is_new and not seen and (wider := with_late_finishers(objects, manifest)):
                request = wider
                continue
            if is_new or not has_totals(objects):
                publish(objects)
            if not seen:
                _announce(request, plan, progress)
            _refuse_endless_rounds(seen, plan)
            if submitter and plan.has_work:
                if not submitter.tasks:
                    records.enter_context(_recorded(submitter))
                    check_store(submitter.watchdog, submitter.run)
                try:
                    published, fitted = submitter.execute(plan)
                except TasksLost as loss:
                    if seen.count(seen[-1]) > 1:
                        raise PortcalError(f"{loss} {how_to_resume()}") from None
                    progress.note(f"{loss} Going on from what the store holds.")
                    continue
            else:
                published = publish(objects)
                fitted = fit_totals(objects) if published.is_complete else None
            if fitted and published.revision == manifest.revision == latest_revision(objects):
                _warn_of_gaps(published)
                return fitted


@contextmanager
def _monitored(compute: Compute, progress: Progress) -> Iterator[Watchdog]:
    with connect(compute, progress) as client:
        on_poll = None
        if compute.cluster_file:
            from portcal.cluster.client.managers.scaling import JobReplacer

            on_poll = JobReplacer(client.cluster, compute.cluster_file, progress)
        watchdog = Watchdog(client, compute.wait_for(type(client.cluster)), progress, on_poll)
        watchdog.start()
        check_versions(watchdog)
        yield watchdog


def _announce(request: Study, plan: Plan, progress: Progress) -> None:
    study = plan.manifest.study
    if request.replicates and study.replicates and request.replicates < study.replicates:
        progress.note(f"The store keeps its {study.replicates:,} replicates, more than asked for.")
    if caution := undefined_laws(plan.manifest):
        warnings.warn(caution, PortcalWarning, stacklevel=5)
    progress.note(f"{plan.blocks_left:,} of {plan.blocks:,} blocks to compute.")


def _refuse_endless_rounds(seen: list[list[tuple[int, int]]], plan: Plan) -> None:
    state = [(part.wanted, len(part.missing)) for part in plan.units]
    if seen.count(state) >= _MOST_ROUNDS_WITHOUT_GAIN:
        raise PortcalError(
            "Blocks are computed but do not stay in the store. Check that every worker writes to "
            "the same store and that nothing else changes it, then run "
            f"`{by_caller('portcal.verify', 'portcal verify')}`."
        )
    seen.append(state)


@contextmanager
def _recorded(submitter: Submitter) -> Iterator[None]:
    run = submitter.run
    record = {"started": datetime.now(UTC).isoformat(timespec="seconds"), "portcal": run.version}
    write_run(run.objects, run.id, record)
    if link := submitter.watchdog.call(dashboard, submitter.client):
        submitter.progress.note(f"Dashboard: {link}")
    is_reachable = True
    try:
        yield
    except Unreachable:
        is_reachable = False
        raise
    finally:
        cost = {
            "seconds": round(time.monotonic() - submitter.started, 2),
            "cpu_seconds": round(submitter.cpu_seconds, 2),
            "threads": submitter.watchdog.most_threads,
            "tasks": submitter.tasks,
        }
        try:
            if is_reachable:
                write_run(run.objects, run.id, record | cost)
        except PortcalError:
            submitter.progress.note("The run's cost could not be recorded.")


def _warn_of_gaps(published: Published) -> None:
    for name, lags in published.undefined.items():
        warnings.warn(
            f"Statistic {name!r} gives no critical value at m = {spans(sorted(lags))}, so its "
            "rate is NaN there.",
            PortcalWarning,
            stacklevel=5,
        )
    if published.caution:
        warnings.warn(published.caution, PortcalWarning, stacklevel=5)
    lines = [
        f"{name!r}: {failed:,} of {drawn:,}"
        for name, (failed, drawn) in published.failures.items()
        if failed
    ]
    if lines:
        warnings.warn(
            "Some series could not be tested, because their fit failed or they were constant. "
            f"Rates leave them out, and `failures` counts them. {'; '.join(lines)}.",
            PortcalWarning,
            stacklevel=5,
        )
