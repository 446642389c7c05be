"""How a run's time and memory follow its workers and replicates. Takes about ten minutes."""

from collections.abc import Iterator

from timing import Result
from whole_run import CORES, ROUNDS, median, run

A_MINUTE = ("--replicates", "3e6")


def benchmark() -> Iterator[Result]:
    run("quick", CORES)  # compiles
    rounds = [[run("danioko", workers, *A_MINUTE) for workers in (CORES, 1)] for _ in range(ROUNDS)]
    # The middle round by its own ratio, since a shared machine's speed drifts between rounds.
    two, one = sorted(rounds, key=lambda pair: pair[1].seconds / pair[0].seconds)[ROUNDS // 2]
    title = "`portcal run danioko` at {} replicates"
    yield Result(title.format("3e6"), "one worker", two.seconds, one.seconds, at_least=1.85)

    budgets = "1e6", "1e7", "1e6"
    before, tenfold, after = (run("danioko", CORES, "--replicates", each) for each in budgets)
    usual, title = median([before, after]), title.format("1e7")
    yield Result(title, "its time at 1e6", tenfold.seconds, usual.seconds, at_most=10.5)
    memory = tenfold.megabytes, usual.megabytes
    yield Result(title, "its memory at 1e6", *memory, at_most=1.1, unit="MB")
