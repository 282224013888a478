"""A power trace: a line of block names, then a row of watts for each interval."""
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import Failure
from ..result import Array
from ..text import suggestion
from .lines import Line, lines_of
from .stack import Stack


@dataclass(frozen=True)
class Trace:
    names: list[str]  # of the columns
    watts: Array  # [row, block], with the blocks in the order of the layers that have power, and of their floorplans
    blocks: list[int]  # by column


def _blocks_of(head: Line, stack: Stack) -> list[int]:
    """Where layers share a name, its first column is for the first of them."""
    owners = [(name, plan) for plan in (stack.layers[number].floorplan for number in stack.powered)
              for name in plan.names]
    waiting: dict[str, list[int]] = {}
    for block, (name, _) in enumerate(owners):
        waiting.setdefault(name.lower(), []).append(block)
    blocks = []
    for name in head.words:
        if name.lower() not in waiting:
            raise head.fault(f"no floorplan with power has a block {name}"
                             + suggestion(name, (known for known, _ in owners)))
        if not waiting[name.lower()]:
            raise head.fault(f"{name} has a column too many")
        blocks.append(waiting[name.lower()].pop(0))
    if missing := sorted(block for left in waiting.values() for block in left):
        name, plan = owners[missing[0]]
        raise head.fault(f"there is no column for {name} of {plan.path}"
                         + f", nor for {len(missing) - 1} more" * (len(missing) > 1))
    return blocks


def _row(line: Line, names: list[str]) -> list[float]:
    if len(line.words) != len(names):
        raise line.fault(f"this row has {len(line.words)} values, but there are {len(names)} names")
    return [line.number(f"the power of {name}", column) for column, name in enumerate(names)]


def read_trace(path: Path, stack: Stack) -> Trace:
    lines = lines_of(path)
    if len(lines) < 2:
        raise Failure(f"{path} needs a line of block names, and then at least one row of watts")
    head, *rows = lines
    blocks = _blocks_of(head, stack)
    return Trace(head.words, np.array([_row(line, head.words) for line in rows])[:, np.argsort(blocks)], blocks)
