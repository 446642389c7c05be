"""Plan once for the whole panel, and test it part by part.

Data that Dask holds are read twice: for the series' lengths, which decide the lag, the method and
the replicates, and then for their values. Only those lengths and the results reach the driver.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
import xarray as xr
from dask import delayed
from dask.delayed import Delayed

from portcal.arrays import Indices
from portcal.diagnostics.cautions.findings import Findings
from portcal.diagnostics.cohorts import find_cohorts
from portcal.diagnostics.engine import Inspector, Job, conclude, evaluate
from portcal.diagnostics.inputs.size import room_for
from portcal.diagnostics.inputs.tables.frames import is_dask_frame
from portcal.diagnostics.outcome import Outcome
from portcal.diagnostics.partitions.arrays import split_array, split_xarray
from portcal.diagnostics.partitions.choice import Sharing, is_zarr
from portcal.diagnostics.partitions.frames import split_frame
from portcal.diagnostics.partitions.merging import absorb, put_in_order
from portcal.diagnostics.partitions.parts import Part, Split, changed, part_size
from portcal.diagnostics.partitions.running import Runner, Workers, results_of, runner_for
from portcal.diagnostics.partitions.shares import Share, excerpts, shares_of
from portcal.diagnostics.partitions.surveys import outlined, survey
from portcal.diagnostics.progress import Meter
from portcal.diagnostics.request import Request
from portcal.diagnostics.subject import Subject, read_subject

_BYTES_A_VALUE = 32  # that reading and cleaning data in memory may take


def read_shared(x: Any, request: Request, client: Any) -> tuple[Subject, Sharing | None]:
    runner = runner_for(client)
    if is_dask_frame(request.exog):
        request = changed(request, exog=request.exog.compute())
    if split := _split(x, request, runner):
        return _surveyed(split, request, runner)
    is_cluster = isinstance(runner, Workers)
    with room_for(_most_values() if is_cluster else 0):
        subject = read_subject(x, request)
    if not is_cluster or len(subject) == 1:
        return subject, None
    return subject, Sharing(find_cohorts(subject, request), partial(_from_memory, runner))


def _most_values() -> int:
    from distributed.system import MEMORY_LIMIT

    return MEMORY_LIMIT // _BYTES_A_VALUE


def _split(x: Any, request: Request, runner: Runner) -> Split | None:
    """None if the data are in memory, or are tested as a whole."""
    if request.multivariate or request.window is not None:
        return None
    if isinstance(x, xr.DataArray | xr.Dataset):
        variables = x.data_vars.values() if isinstance(x, xr.Dataset) else [x]
        if all(variable._in_memory for variable in variables):
            return None
        return split_xarray(x if x.__dask_graph__() else x.chunk("auto"), request, runner.threads)
    if is_dask_frame(x):
        return split_frame(x, request, runner)
    if is_zarr(x):
        x = da.from_zarr(x)
    return split_array(x, request, runner.threads) if isinstance(x, da.Array) else None


def _surveyed(split: Split, request: Request, runner: Runner) -> tuple[Subject, Sharing | None]:
    tasks = [_task("survey", partial(survey, p.read, p.request), p.chunk) for p in split.parts]
    with Meter(len(tasks), request.progress, "Reading") as meter:
        surveys = results_of(runner, tasks, lambda: meter.advance(1))
    positions, layout = split.arrange([found and found.labels for found in surveys])
    found = [pair for pair in zip(surveys, positions, strict=True) if pair[0]]
    subject, cohorts = outlined(found, layout, request)
    return subject, Sharing(cohorts, partial(_from_chunks, runner, split.parts, positions))


def _from_chunks(
    runner: Runner,
    parts: list[Part],
    positions: list[Indices],
    subject: Subject,
    jobs: list[Job],
    inspectors: Sequence[Inspector] = (),
    progress: bool = False,
) -> Outcome:
    work = shares_of(jobs, inspectors, positions)
    tasks = [
        _task("test", partial(share.run_chunk, parts[k].read, parts[k].request), parts[k].chunk)
        for k, share in work.items()
    ]
    return _gathered(runner, tasks, [*work.values()], subject, jobs, progress)


def _from_memory(
    runner: Runner,
    subject: Subject,
    jobs: list[Job],
    inspectors: Sequence[Inspector] = (),
    progress: bool = False,
) -> Outcome:
    sizes = np.zeros(len(subject), np.int64)
    for batch in subject.batches:
        sizes[batch.positions] = batch.n
    numbers = (sizes.cumsum() - sizes) // part_size(int(sizes.sum()), runner.threads)
    positions = np.split(np.arange(len(subject)), np.flatnonzero(np.diff(numbers)) + 1)
    work, excerpt = shares_of(jobs, inspectors, positions), excerpts(subject, positions)
    tasks = (_task("test", partial(share.run, excerpt(k))) for k, share in work.items())
    return _gathered(runner, tasks, [*work.values()], subject, jobs, progress)


def _task(name: str, bound: Callable[..., Any], *chunk: Delayed) -> Delayed:
    """Dask would take apart any other argument, in search of tasks."""
    return delayed(bound, pure=False)(*chunk, dask_key_name=f"{name}-{uuid4().hex}")


def _gathered(
    runner: Runner,
    tasks: Iterable[Delayed],
    shares: list[Share],
    subject: Subject,
    jobs: list[Job],
    progress: bool,
) -> Outcome:
    if not jobs:
        return evaluate(subject, jobs)  # which says why
    battery = jobs[0].problem.battery
    outcome = Outcome.empty(len(subject), battery.tests, len(battery.lags), subject.faults.reasons)
    findings = Findings(subject, outcome)
    with Meter(sum(len(share.positions) for share in shares), progress) as meter:

        def done(number: int, found: dict[str, Any]) -> None:
            absorb(findings, found, shares[number].positions)
            meter.advance(len(shares[number].positions))

        runner.run(tasks, done)
    put_in_order(findings)
    return conclude(subject, jobs, findings)
