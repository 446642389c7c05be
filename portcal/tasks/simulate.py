"""The simulation task: draw blocks, count them and store them."""

import time
from collections.abc import Sequence

from portcal.storage.blocks import UnitBlocks
from portcal.study.units import Block, Unit
from portcal.tasks.counting.block import BlockCounter
from portcal.tasks.counting.pilot import frozen_thresholds
from portcal.tasks.counting.reuse import EarlierBlocks
from portcal.tasks.worker import Abandoned, Run, check_stream, check_worker


def simulate(run: Run, unit: Unit, blocks: Sequence[Block], stream: str) -> float:
    """Returns the CPU seconds spent. Whether the blocks are done is read from the store."""
    started = time.thread_time()
    check_worker(run)
    check_stream(unit.scenario.noise, stream, by_numpy=unit.scenario.version is not None)
    stored = UnitBlocks(run.objects, unit)
    try:
        tails = frozen_thresholds(stored)
        counter, earlier = BlockCounter(unit, tails), EarlierBlocks(stored, tails)
        for block in blocks:
            stored.write(block, counter.count(block, earlier.rows(block)))
    except Abandoned:
        pass
    return time.thread_time() - started
