"""`portcal run`, `resume` and `preset`."""

import shlex
import time
from typing import TYPE_CHECKING, Annotated

import typer

from portcal.cli import interrupts, options
from portcal.cli.options import DryRun, Replicates, Store
from portcal.wording import counted

if TYPE_CHECKING:
    from portcal.cluster.client.connect import Compute
    from portcal.storage.objects import Objects
    from portcal.study.schema import Study


def run(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A TOML file or a preset; see `portcal preset`.")
    ],
    store: Store,
    replicates: Replicates = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    scheduler_file: options.SchedulerFile = None,
    cluster: options.Cluster = None,
    tls_ca_file: options.TlsCaFile = None,
    tls_cert: options.TlsCert = None,
    tls_key: options.TlsKey = None,
    wait: options.Wait = None,
    dry_run: DryRun = False,
) -> None:
    """Run a study and fit its correction.

    Only what the store lacks is computed, so the same command resumes a run, and a study with more
    lengths, scenarios or replicates extends one.
    """
    _advise(store)
    from portcal.study.files import load_study

    tls = tls_ca_file, tls_cert, tls_key
    compute = options.where_to_run(workers, scheduler, scheduler_file, cluster, tls, wait)
    _run(load_study(study), store, replicates, compute, dry_run)


def resume(
    store: Store,
    replicates: Replicates = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    scheduler_file: options.SchedulerFile = None,
    cluster: options.Cluster = None,
    tls_ca_file: options.TlsCaFile = None,
    tls_cert: options.TlsCert = None,
    tls_key: options.TlsKey = None,
    wait: options.Wait = None,
    dry_run: DryRun = False,
) -> None:
    """Finish, extend or mend the study in a store."""
    _advise(store)
    from portcal.storage.manifests import read_manifest
    from portcal.storage.objects import open_objects

    tls = tls_ca_file, tls_cert, tls_key
    compute = options.where_to_run(workers, scheduler, scheduler_file, cluster, tls, wait)
    _run(read_manifest(open_objects(store)).study, store, replicates, compute, dry_run)


def preset(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The one to print.")] = None,
) -> None:
    """List the ready-made studies, or print one to edit."""
    from portcal.study.files import preset_names, preset_text

    if name is not None:
        print(preset_text(name), end="")
        return
    for each in preset_names():
        print(f"{each:12} {preset_text(each).splitlines()[0].lstrip('# ')}")


def _advise(store: str) -> None:
    # A URL is not echoed: it may hold a credential, which is only refused later.
    shown = "STORE" if "://" in store else shlex.quote(store)
    interrupts.advise(
        f"Finished work is kept: repeat the command, or run `portcal resume {shown}`."
    )


def _run(study: "Study", store: str, replicates: str | None, compute: "Compute", dry: bool) -> None:
    from portcal.cluster.api import with_replicates
    from portcal.cluster.progress import duration, showing
    from portcal.cluster.run_loop import conduct
    from portcal.storage.objects import open_objects

    started = time.monotonic()
    request, objects = with_replicates(study, replicates), open_objects(store)
    if dry:
        _describe(request, objects, compute)
        return
    with showing(True) as progress:
        fitted = conduct(request, objects, compute, progress)
    print(f"Finished in {duration(time.monotonic() - started)}: {objects}")
    print(fitted.message)


def _describe(request: "Study", objects: "Objects", compute: "Compute") -> None:
    from portcal.cluster.progress import duration
    from portcal.tasks.graph import unit_nodes
    from portcal.tasks.plan import make_plan
    from portcal.tasks.proposal import propose
    from portcal.tasks.worker import Run

    plan = make_plan(objects, propose(objects, request, may_lower=True)[0])
    study, threads, seconds = plan.manifest.study, compute.local_threads, plan.core_seconds_left
    if compute.cluster:
        threads = compute.cluster.most_workers or threads  # a worker has one core at least
    tasks = sum(1 for _ in unit_nodes(Run(objects, ""), plan, lambda: threads))
    print(f"Scenarios:       {len(study.scenario):,}")
    print(f"Lengths:         {len(study.n):,}, from {study.n[0]:,} to {study.n[-1]:,}")
    print(f"Tests:           {', '.join(study.test_names)}")
    print(f"Blocks:          {plan.blocks_left:,} to compute, of {plan.blocks:,}")
    print(f"Tasks:           {tasks + 2 * plan.has_work:,}")
    cores = counted(threads, "core")
    print(f"Estimated time:  {duration(seconds / threads)} on {cores}, plus start-up")
    print(f"Estimated size:  {plan.store_bytes / 1e6:,.1f} MB")
    if study.precision:
        most = 0.25 / study.precision**2
        print(f"That is the next round alone. The precision may take {most:,.0f} replicates each.")
