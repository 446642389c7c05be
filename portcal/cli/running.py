"""`portcal run`, `resume` and `preset`."""

import shlex
import time
from typing import Annotated, Any

import typer

from portcal.cli import interrupts, options
from portcal.cli.options import DryRun, Replicates, Store


@options.takes_where_to_run
def run(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A TOML file or a preset; see `portcal preset`.")
    ],
    store: Store,
    replicates: Replicates = None,
    dry_run: DryRun = False,
    **where: Any,
) -> None:
    """Run a study, and keep its counts in a store.

    Only what the store lacks is computed, so the same command resumes a run, and a study with more
    lengths, lags, tests, scenarios or replicates extends one. If the study supports a correction
    or asks for a calibration, that is fitted at the end.
    """
    _run(study, store, replicates, dry_run, where)


@options.takes_where_to_run
def resume(
    store: Store,
    replicates: Replicates = None,
    dry_run: DryRun = False,
    **where: Any,
) -> None:
    """Finish, extend or mend the study in a store."""
    _run(None, store, replicates, dry_run, where)


def preset(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The preset to print.")
    ] = None,
) -> None:
    """List the ready-made studies, or print one as TOML."""
    from portcal.study.files import preset_text, presets

    if name is not None:
        print(preset_text(name), end="")
        return
    texts = presets()
    for each, text in texts.items():
        print(f"{each:{max(map(len, texts))}} {text.splitlines()[0].lstrip('# ')}")


def _run(
    study: str | None, store: str, replicates: str | None, dry_run: bool, where: dict[str, Any]
) -> None:
    # A URL is not echoed: it may hold a credential, which is only refused later.
    shown = "STORE" if "://" in store else shlex.quote(store)
    interrupts.advise(
        f"Finished work is kept: repeat the command, or run `portcal resume {shown}`."
    )
    from portcal.cluster.api import with_replicates
    from portcal.cluster.progress import showing
    from portcal.cluster.run_loop import run_study
    from portcal.storage.manifests import read_manifest
    from portcal.storage.objects import open_objects
    from portcal.tasks.estimate import duration, estimate_run

    started, compute = time.monotonic(), options.where_to_run(where)
    source = read_manifest(open_objects(store)).study if study is None else study
    request, objects = with_replicates(source, replicates), open_objects(store)
    if dry_run:
        print(estimate_run(request, objects, compute.cores))
        return
    with showing(True) as progress:
        fitted = run_study(request, objects, compute, progress)
    print(f"Finished in {duration(time.monotonic() - started)}: {objects}")
    if fitted.news:
        print(fitted.news)
