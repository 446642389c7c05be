"""Hold a panel's times to what the tests assume: in order, evenly spaced, and perhaps shared."""

from dataclasses import replace

import numpy as np
import pandas as pd

from portcal.diagnostics.inputs.blocks import ABSENT, Block
from portcal.diagnostics.inputs.panel import Panel, grouped
from portcal.diagnostics.inputs.size import check_size
from portcal.diagnostics.inputs.tallies import Example, Tally
from portcal.diagnostics.inputs.times.kinds import as_dates, spelled
from portcal.diagnostics.inputs.times.spacing import DAY
from portcal.diagnostics.inputs.times.stamps import Stamps
from portcal.errors import InputError
from portcal.options import option
from portcal.readers.timing import find_gaps, gap_note
from portcal.wording import listed, quoted


def with_remarks(panel: Panel) -> Panel:
    """With a caution about the first times out of order, or a note about the first with gaps."""
    seen: set[int] = set()
    note = None
    for block in panel.blocks:
        stamps = block.stamps
        if stamps is None or (block.ticks is None and id(stamps) in seen):
            continue
        seen.add(id(stamps))
        if block.ticks is None and (caution := _disorder(stamps)):  # others were sorted
            return replace(
                panel, cautions=(*panel.cautions, Example(_about(panel, block, caution), "order"))
            )
        if note is None and (gaps := _gaps(block, stamps)):
            note = Example(_about(panel, block, gaps), "gaps")
    return replace(panel, notes=(*panel.notes, note)) if note else panel


def _about(panel: Panel, block: Block, sentence: str) -> str:
    if len(panel.blocks) == 1:
        return sentence
    return f"{panel.name(block.positions[0])}: {sentence[0].lower()}{sentence[1:]}"


def _disorder(stamps: Stamps) -> str | None:
    index = stamps.index if stamps.dates is None else stamps.dates
    if isinstance(index, pd.MultiIndex):
        if stamps.timed or all(len(index.unique(k)) == 1 for k in range(index.nlevels - 1)):
            return None
        levels = [k if name is None else name for k, name in enumerate(index.names)]
        return (
            f"The index has {len(levels)} levels, and its rows were tested as one series. If it "
            f"stacks several, name the levels, as in {option('by', levels[0])}, "
            f"{option('time', levels[-1])}. If not, pass {option('time', levels)}."
        )
    if not stamps.timed:
        return None
    index = index.dropna() if index.hasnans else index
    rising = index.is_monotonic_increasing
    if not index.is_unique and not (rising and index.dtype.kind in "iuf"):  # months share a year
        return (
            f"The time {quoted(index[index.duplicated()][0])} is repeated. Check that the data "
            f"hold one series, once; {option('by')} names a column that tells several apart."
        )
    if rising:
        return None
    fault = "runs from the newest to the oldest" if index.is_monotonic_decreasing else None
    return (
        f"The time index {fault or 'is out of order'}, and the values were tested as they stand. "
        "Sort them, with sort_index() or sortby()."
    )


def _gaps(block: Block, stamps: Stamps) -> str | None:
    if not stamps.timed or getattr(stamps.dates, "freq", None) is not None or not stamps.clocks:
        return None
    if block.filled or stamps.spacing(block.ticks).even:
        return None
    ticks = np.arange(len(stamps.index)) if block.ticks is None else block.ticks
    dated = stamps.dates is not None
    times = stamps.clocks[1][ticks] / DAY if dated else stamps.clocks[0][ticks]
    gaps = find_gaps(times, in_days=dated) if np.isfinite(times).all() else ticks[:0]
    return gap_note(gaps, lambda i: spelled(stamps.index[ticks[i]])) if gaps.size else None


def with_gaps_kept(panel: Panel) -> Panel:
    """With NaN at each time that a regular series skips."""
    places = [b.stamps.spacing(b.ticks).places if b.stamps else None for b in panel.blocks]
    gapped = [(b, p) for b, p in zip(panel.blocks, places, strict=True) if p is not None]
    if not gapped:
        return panel
    absent = sum(len(block.positions) * int(p[-1] + 1 - len(p)) for block, p in gapped)
    check_size(absent + sum(group.values.size for group in panel.groups))
    blocks = [b if p is None else _filled(b, p) for b, p in zip(panel.blocks, places, strict=True)]
    count = sum(len(block.positions) for block, _ in gapped)
    note = Tally("Took {} of {} as missing.", "absent time", absent, count if panel.dims else None)
    return replace(panel, groups=grouped(blocks), blocks=blocks, notes=(note, *panel.notes))


def _filled(block: Block, places: np.ndarray) -> Block:
    assert block.stamps is not None
    shape = len(block.values), places[-1] + 1
    values = np.full(shape, np.nan)
    values[:, places] = block.values
    rows = np.full(shape[1] if block.rows is None else shape, ABSENT)
    rows[..., places] = np.arange(len(places)) if block.rows is None else block.rows
    return replace(block, values=values, rows=rows, filled=True)


def require_same_times(panel: Panel) -> None:
    """The components of one vector process must be observed together."""
    first = next((b for b in panel.blocks if b.stamps and b.stamps.timed), panel.blocks[0])
    for block in panel.blocks:
        if block is not first and (difference := _difference(first, block)):
            names = [panel.name(b.positions[0]).removeprefix("Series ") for b in (first, block)]
            raise InputError(
                f"Series {' and '.join(names)} {difference}, so they are not one vector process. "
                "Keep the times that all the series share."
            )


def _difference(one: Block, other: Block) -> str | None:
    both = [block.times() for block in (one, other) if block.stamps and block.stamps.timed]
    times = [t if (dates := as_dates(t)) is None else dates for t in both if t is not None]
    if len(times) == 2 and not (len(times[0]) == len(times[1]) and all(times[0] == times[1])):
        odd = [quoted(spelled(time)) for time in sorted({*times[0]} ^ {*times[1]}, key=str)]
        detail = f"only one has {listed(odd, 3)}" if odd else "their order differs"
        return f"have different dates ({detail})"
    lengths = one.values.shape[1], other.values.shape[1]
    return f"have {lengths[0]:,} and {lengths[1]:,} values" if lengths[0] != lengths[1] else None
