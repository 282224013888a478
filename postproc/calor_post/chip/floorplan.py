"""A floorplan: named rectangles, some of them of their own material."""
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import Failure
from ..result import Array
from ..text import NUMBER
from .lines import Line, lines_of

ROUNDING = 1.5e-6  # between two edges that meet, if corners and sides are rounded to 1 um


@dataclass(frozen=True)
class Material:
    conductivity: float
    capacity: float  # J/(m^3 K)


@dataclass(frozen=True)
class Floorplan:
    path: Path
    names: list[str]
    boxes: Array  # [block, axis, end], with the die's corner at the origin
    materials: dict[int, Material]  # by block


def _is_wire(line: Line) -> bool:
    return len(line.words) == 3 and not NUMBER.fullmatch(line.words[1]) and bool(NUMBER.fullmatch(line.words[2]))


def _box(line: Line) -> list[list[float]]:
    if len(line.words) not in (5, 7):
        raise line.fault("a block needs name, width, height, left and bottom, and may add capacity and resistivity; "
                         f"this line has {len(line.words)} words")
    name = line.words[0]
    width, height = line.positive(f"the width of {name}", 1), line.positive(f"the height of {name}", 2)
    left, bottom = line.number(f"the left edge of {name}", 3), line.number(f"the bottom edge of {name}", 4)
    return [[left, left + width], [bottom, bottom + height]]


def tolerance_of(boxes: Array) -> float:
    """Edges that are closer than this are meant to meet."""
    return min(ROUNDING, float(np.diff(boxes).min()) / 4)


def _check_apart(lines: list[Line], boxes: Array) -> None:
    seen: dict[str, Line] = {}
    tolerance = tolerance_of(boxes)
    low, high = (np.ascontiguousarray(boxes[:, :, end].T) for end in (0, 1))
    for index, line in enumerate(lines):
        name = line.words[0]
        if seen.setdefault(name.lower(), line) is not line:
            raise line.fault(f"there is a block {name} already ({seen[name.lower()].place})")
        shared = np.minimum(high[:, :index], high[:, [index]]) - np.maximum(low[:, :index], low[:, [index]])
        for other in np.flatnonzero((shared > tolerance).all(axis=0)):
            raise line.fault(f"{name} overlaps {lines[other].words[0]} ({lines[other].place}) by "
                             f"{shared[0, other]:.3g} x {shared[1, other]:.3g} m")


def read_floorplan(path: Path) -> Floorplan:
    lines = [line for line in lines_of(path) if not _is_wire(line)]
    if not lines:
        raise Failure(f"{path} has no blocks")
    boxes = np.array([_box(line) for line in lines])
    _check_apart(lines, boxes)
    materials = {index: Material(1 / line.positive("the resistivity", 6), line.positive("the capacity", 5))
                 for index, line in enumerate(lines) if len(line.words) == 7}
    return Floorplan(path, [line.words[0] for line in lines], boxes - boxes.min(axis=(0, 2))[:, None], materials)


def snapped(boxes: Array) -> Array:
    """Closes the gaps and overlaps that rounding leaves: of edges that nearly meet, the commonest stands for all."""
    result, tolerance = boxes.round(12), tolerance_of(boxes)
    for axis in (0, 1):
        edges, which, counts = np.unique(result[:, axis].ravel(), return_inverse=True, return_counts=True)
        start = 0
        while start < len(edges):
            end = int(np.searchsorted(edges, edges[start] + tolerance, "right"))
            edges[start:end] = edges[start + np.argmax(counts[start:end])] if start else 0
            start = end
        result[:, axis] = edges[which].reshape(-1, 2)
    return result
