"""The publishing task: bring the root dataset, and all else that is derived, up to date."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from portcal.storage import chunks
from portcal.storage.blocks import TESTED
from portcal.storage.coefficients import coefficient_files, coefficient_versions
from portcal.storage.files import Expected, mend, metadata_file
from portcal.storage.manifests import latest_revision, manifest_files, read_manifest
from portcal.storage.objects import Objects
from portcal.storage.sums import UnitSum, read_sums
from portcal.storage.totals import totals_files
from portcal.study.custom import Statistic
from portcal.study.manifest import Manifest
from portcal.study.rows import label
from portcal.study.units import Budget, Unit
from portcal.tasks.total import meets, total_unit
from portcal.tasks.worker import Run, check_worker
from portcal.wording import listed

_FOLDERS = ("study", "runs", "blocks", "sums", "coefficients", "validations")


@dataclass(frozen=True)
class Published:
    """What the root was built from."""

    revision: int
    is_complete: bool
    failures: dict[str, tuple[int, int]]  # by scenario: (failures, replicates)
    undefined: dict[str, set[int]]  # by user's statistic: the lags at which some rate is NaN
    skipped: dict[tuple[str, str], float]  # by scenario and test: the largest share of series

    @property
    def caution(self) -> str | None:
        """Of the series that one test left out although others could use them."""
        cases = [f"{t!r} in {s!r}: {share:.2%}" for (s, t), share in self.skipped.items()]
        text = (
            "Some rates leave out series that `failures` does not count: the statistic had no "
            f"value, or the fit could not be simulated. The largest shares are {listed(cases, 5)}."
        )
        return text if cases else None


def publish(objects: Objects) -> Published:
    """Rival writers need no lock: each chunk is right on its own, and the last writer re-checks."""
    while True:
        manifest = read_manifest(objects)
        published = _survey(objects, manifest)
        mend(objects, derived_files(objects, manifest))
        for version in coefficient_versions(objects):
            with contextlib.suppress(chunks.Damaged):  # beyond repair; `verify` names it
                mend(objects, coefficient_files(objects, version))
        # A straggler, such as a killed run's task, must not leave old totals on a finished study.
        is_overtaken = not published.is_complete and _survey(objects, manifest).is_complete
        if latest_revision(objects) == manifest.revision and not is_overtaken:
            return published


def publish_task(
    run: Run, unfinished: Sequence[Unit], budget: Budget, *_after: object
) -> Published:
    """Publish, first adding up what the `unfinished` units have so far."""
    check_worker(run)
    for unit in unfinished:
        total_unit(run, unit, budget)
    return publish(run.objects)


def derived_files(objects: Objects, manifest: Manifest) -> Iterator[Expected]:
    yield from totals_files(objects, manifest)
    yield from manifest_files(objects, manifest)
    # Marked as groups, or Zarr warns of them when it reads without the consolidated metadata.
    yield from (metadata_file(folder, chunks.group_metadata()) for folder in _FOLDERS)


def _survey(objects: Objects, manifest: Manifest) -> Published:
    budget, is_complete = Budget.of(manifest.study), True
    failures = dict.fromkeys(manifest.study.scenario_names, (0, 0))
    units, undefined = manifest.units(), defaultdict(set)
    skipped: dict[tuple[str, str], float] = {}
    for unit, total in zip(units, read_sums(objects, units), strict=True):
        is_complete &= meets(total, budget)
        if total:
            failed, drawn = failures[unit.scenario.name]
            failures[unit.scenario.name] = (failed + total.failures, drawn + total.replicates)
            for test, tested in zip(unit.tests, total.counts[..., TESTED], strict=True):
                trials, key = total.replicates - total.failures, (unit.scenario.name, label(test))
                if (fewest := tested[tested > 0].min(initial=trials)) < trials:
                    skipped[key] = max(skipped.get(key, 0.0), 1 - fewest / trials)
                if isinstance(test, Statistic) and _lacks_a_law(unit, tested, total):
                    undefined[test.name].update(unit.lags[tested == 0].tolist())
    return Published(manifest.revision, is_complete, failures, dict(undefined), skipped)


def _lacks_a_law(unit: Unit, tested: np.ndarray, total: UnitSum) -> bool:
    reached = tested[unit.lags < unit.tested_length]
    return total.replicates > total.failures and not unit.scenario.season and not reached.all()
