"""The totals of all that a store holds, even if its run was stopped before it published them."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import xarray as xr

from portcal.errors import PortcalError
from portcal.report.wording import command
from portcal.storage.blocks import UnitBlocks
from portcal.storage.files import mend
from portcal.storage.manifests import read_manifest
from portcal.storage.objects import Entry, Objects
from portcal.storage.sums import read_sum, write_sum
from portcal.storage.totals import has_totals, open_totals, totals_files
from portcal.study.units import Budget
from portcal.tasks.plan import Plan, make_plan
from portcal.tasks.total import add_up


def stored_totals(objects: Objects) -> xr.Dataset:
    """The store is only read."""
    plan = make_plan(objects, read_manifest(objects))
    if has_totals(objects):
        try:
            totals = open_totals(objects)
            published = totals.replicates.values.sum()
        except (ValueError, RuntimeError, KeyError) as error:
            raise PortcalError(
                f"The totals of {objects} cannot be read ({error}). "
                f"{command('resume')} rebuilds them."
            ) from None
        stored = sum(part.wanted - part.replicates_left for part in plan.units)
        # After growth, the replicates on show may be those of an earlier edition.
        is_current = published >= stored and len(plan.manifest.editions) < 2
        if totals.attrs["revision"] == plan.manifest.revision and is_current:
            return totals
    return _published_in_memory(objects, plan)


def _published_in_memory(objects: Objects, plan: Plan) -> xr.Dataset:
    sums, root = _Scratch(objects), _Scratch(None)
    for part in plan.units:
        if part.has_blocks and not part.is_summed:
            with suppress(PortcalError):  # lost thresholds that need the user's code
                total, _ = add_up(UnitBlocks(sums, part.unit), Budget.of(plan.manifest.study))
                # A raised budget has no use for the last one's short block, but its sum holds that.
                earlier = read_sum(objects, part.unit)
                if earlier is None or earlier.replicates < total.replicates:
                    write_sum(sums, part.unit, total)
    mend(root, totals_files(sums, plan.manifest))
    return open_totals(root)


class _Scratch:
    """Objects whose changes stay in memory. Listings show those below, and Zarr the changes."""

    def __init__(self, below: Objects | None) -> None:
        self.below = below
        self.changes: dict[str, bytes | None] = {}

    def get(self, key: str) -> bytes | None:
        return (
            self.below.get(key) if self.below and key not in self.changes else self.changes.get(key)
        )

    def put(self, key: str, data: bytes) -> None:
        self.changes[key] = data

    def put_new(self, key: str, data: bytes) -> bool:
        if is_new := self.get(key) is None:
            self.put(key, data)
        return is_new

    def delete(self, key: str) -> None:
        self.changes[key] = None

    def list(self, prefix: str = "") -> Iterator[Entry]:
        return self.below.list(prefix) if self.below else iter(())

    def child(self, prefix: str) -> Objects:
        return _Scratch(self.below and self.below.child(prefix))

    def for_zarr(self) -> Any:
        from zarr.buffer.cpu import Buffer
        from zarr.storage import MemoryStore

        buffers: Any = {key: Buffer.from_bytes(data) for key, data in self.changes.items() if data}
        return MemoryStore(buffers, read_only=True)
