"""`portcal status` and `verify`."""

import json
from typing import Annotated

import typer

from portcal.cli.options import Json, Store
from portcal.cli.printing import print_tables
from portcal.wording import counted


def status(store: Store, as_json: Json = False) -> None:
    """Show how far a study has come, also during a run."""
    from portcal.calibration.tables import Table
    from portcal.tasks.status import status as read_status

    state = read_status(store)
    if as_json:
        print(json.dumps(state, indent=2))
        return
    blocks, versions = state["blocks"], ", ".join(map(str, state["coefficients"]))
    progress = "finished" if state["finished"] else "unfinished"
    title = f"{state['store']}: {progress}, {blocks['done']:,} of {blocks['total']:,} blocks"
    columns = {"scenario": "", "replicates": ",", "of": ",", "failures": ","}
    rows = [[name, *row.values()] for name, row in state["scenarios"].items()]
    print_tables([Table(title, columns, rows, (f"Coefficient sets: {versions or 'none'}",))])


def verify(
    store: Store,
    recompute: Annotated[
        int,
        typer.Option(
            metavar="N", help="Also simulate N random blocks again, and compare their counts."
        ),
    ] = 0,
) -> None:
    """Read a whole store and name any damage.

    Exits with status 1 if there is some. Damaged blocks are set aside for `portcal resume`.
    """
    from portcal.errors import PortcalError
    from portcal.tasks.verify import verify as verify_store

    result = verify_store(store, recompute=recompute)
    for fault in result.damage:
        print(f"Damaged: {fault}")
    if result.damage:
        raise PortcalError("The store is damaged. `portcal resume` mends it.")
    unfinished = "" if result.finished else " The study is unfinished."
    read, recomputed = result.blocks_read, result.blocks_recomputed
    print(f"No damage: {counted(read, 'block')} read, {recomputed:,} computed again.{unfinished}")
    if recompute and (skipped := result.blocks_needing_code):
        need = "needs" if skipped == 1 else "need"
        print(
            f"{counted(skipped, 'block')} {need} your own code, so cannot be computed again here."
        )
