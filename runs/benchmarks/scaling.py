"""How the cost grows with the nodes, and the traffic with the ranks."""
import re

from .running import Bench, heated_box, row, table
from .workloads import as_regions, blocks


def size(bench: Bench) -> None:
    table("Small", "Large", "Nodes, ratio", "Small, s", "Large, s", "Time, ratio", "Memory, ratio", "Iterations")
    for dimension, sides in ((2, (2000, 6325)), (3, (159, 342))):
        small, large = (bench.median(heated_box(side, dimension)) for side in sides)
        row(*(f"{side}{'²³'[dimension - 2]}" for side in sides), (sides[1] / sides[0]) ** dimension, small.seconds,
            large.seconds, large.seconds / small.seconds, large.memory / small.memory,
            f"{small.iterations}, {large.iterations}")


def ranks(bench: Bench) -> None:
    """Counts only, so the ranks may outnumber the cores. Each has 64³ nodes."""
    table("Ranks", "Nodes", "Iterations", "At contrast 1e4", "Largest rank, MB", "Messages", "MB sent", "Reductions")
    for per_side in (1, 2, 3, 4):
        side, count = 64 * per_side, per_side**3
        run = bench.calor(heated_box(side) + " -memory_view", count, log=True)
        largest = re.findall(r"Maximum \(over computational time\) process memory:.*max (\S+)", run.output)[0]
        # The busiest rank's, for each iteration. PETSc counts a message at both its ends.
        messages, length = (max(run.event("KSPSolve", column)) / 2 / run.iterations
                            for column in ("Num Messages", "Message Length"))
        reductions = max(run.event("KSPSolve", "Num Reductions")) / run.iterations
        hard = bench.calor(heated_box(side) + as_regions(blocks(side), 1e4), count)
        row(count, f"{side}³", run.iterations, hard.iterations,
            round(float(largest) / 1e6), round(messages), length / 1e6, round(reductions, 1))
