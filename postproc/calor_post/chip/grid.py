"""The grid lines for a stack.

Each edge of a block asks for a spacing there, and the spacing may grow with the distance from it:

    h(x) = min over edges e of (h_e + GROWTH |x - e|).

A block of width w, under which heat spreads over a length L, has its mean temperature wrong by about
h^2 / (w min(w, L)) of the rise that its own power causes. That gives h_e; cool blocks ask for less.
"""
import math
from collections.abc import Callable

import numpy as np

from ..result import Array
from .lines import warn
from .stack import Stack

_ACCURACY = 0.1  # the square root of that error, for the hottest block
_GROWTH = 0.3
_FEWEST_CELLS = 24  # across the die
_MOST_CELLS = 200
_MOST_EDGES = 130  # along an axis; beyond this, grid lines follow only some

Spacing = Callable[[Array], Array]


def _spacing(edges: Array, wanted: Array, growth: float) -> Spacing:
    order = np.argsort(edges)
    edges, wanted = edges[order], wanted[order]
    from_below = np.append(np.inf, np.minimum.accumulate(wanted - growth * edges))
    from_above = np.append(np.minimum.accumulate((wanted + growth * edges)[::-1])[::-1], np.inf)

    def at(places: Array) -> Array:
        index = np.searchsorted(edges, places)
        return np.asarray(np.minimum(from_below[index] + growth * places, from_above[index] - growth * places))

    return at


def _filled(fixed: Array, spacing: Spacing) -> Array:
    """Between each two fixed lines, the fewest cells that have equal shares of the integral of 1/h."""
    lines = [fixed[:1]]
    for low, high in zip(fixed, fixed[1:]):
        places = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, 1000)) ** 2
        cells = np.append(0, np.cumsum(np.diff(places) / spacing((places[1:] + places[:-1]) / 2)))
        shares = np.linspace(0, cells[-1], max(math.ceil(cells[-1] - 0.1), 1) + 1)[1:-1]
        lines += [np.interp(shares, cells, places).round(11), np.array([high])]
    return np.concatenate(lines)


def _wanted_at_edges(stack: Stack, watts: Array) -> tuple[Array, Array]:
    """The boxes that matter, and for each the spacing along x and y."""
    die = stack.layers[:-2]
    through = sum(layer.thickness / layer.material.conductivity for layer in die)
    along = min(layer.thickness * layer.material.conductivity for layer in die if layer.has_power)
    heated = np.concatenate([stack.layers[number].floorplan.boxes for number in stack.powered])
    inserts = [layer.floorplan.boxes[list(layer.floorplan.materials)] for layer in die]
    boxes = np.concatenate([heated, *inserts])
    sides = np.diff(boxes)[..., 0]

    conductivity = max(layer.material.conductivity for layer in die if layer.has_power)
    narrow = sides[:len(heated)].min(axis=1)
    resistance = 1 / (1 / through + 2 * conductivity / narrow) + narrow / (2 * stack.layers[-2].material.conductivity)
    rises = watts / sides[:len(heated)].prod(axis=1) * resistance
    shares = np.append(rises / (rises.max() or 1), np.full(len(boxes) - len(heated), 0.25)).clip(1e-6)
    # Without lateral flow the temperature jumps at an edge, and the error is of first order.
    accuracy = _ACCURACY / (1 if all(layer.has_lateral_flow for layer in die) else 3)
    wanted = accuracy * np.sqrt(sides * np.minimum(sides, math.sqrt(along * through)) / shares[:, None])
    return boxes, np.minimum(wanted, sides / 2)


def _followed(edges: Array, wanted: Array, spacing: Spacing) -> Array:
    """The edges that get a line: all of a few, or else the most demanding of those that leave no sliver."""
    distinct = np.unique(edges)
    if len(distinct) <= _MOST_EDGES:
        return distinct
    kept, ranked = distinct[[0, -1]], edges[np.argsort(wanted, kind="stable")]
    for edge, room in zip(ranked, spacing(ranked)):
        if abs(kept - edge).min() > 0.9 * room:
            kept = np.append(kept, edge)
    return kept


def _across(stack: Stack, axis: int, boxes: Array, wanted: Array, refine: float) -> Array:
    width = stack.die[axis, 1]
    even = np.linspace(0, width, 4 * _FEWEST_CELLS)
    edges, wanted = boxes[:, axis].ravel(), np.repeat(wanted[:, axis], 2)
    # Heat crowds round the die's corner as it enters the spreader.
    rim = min(width / _FEWEST_CELLS, stack.layers[-2].thickness / 2)
    ideal = _spacing(np.concatenate([edges, even, [0, width]]),
                     np.concatenate([wanted, np.full(len(even), width / _FEWEST_CELLS), [rim, rim]]), _GROWTH)
    samples = ideal(np.linspace(0, width, 100 * _MOST_CELLS))
    excess = max(width * float(np.mean(1 / samples)) / _MOST_CELLS, 1)
    if excess > 3 * max(refine, 1):
        warn(f"along {'xy'[axis]} the grid is {excess / refine:.1f} times coarser than the blocks ask for; "
             "compare with a larger --refine")

    def spacing(places: Array) -> Array:
        inside = places.clip(0, width)
        return np.asarray((excess * ideal(inside) + _GROWTH * abs(places - inside)) / refine)

    fixed = _followed(np.append(edges, [0, width]), np.append(wanted, [0, 0]), spacing)
    return _filled(np.unique([*fixed, *stack.extent(-2)[axis], *stack.extent(-1)[axis]]), spacing)


def _upwards(stack: Stack, finest: float, interval: float | None, refine: float) -> Array:
    """Graded from the heated faces. In a transient, heat must cross four cells there in one interval."""
    heated = stack.heights[stack.powered]
    lines = [stack.heights[:1]]
    for number, layer in enumerate(stack.layers):
        ends = stack.heights[number:number + 2]
        gaps = abs(ends[:, None] - heated).min(axis=1)
        wanted, growth = finest + _GROWTH * gaps, _GROWTH
        if interval:
            depth = math.sqrt(layer.material.conductivity / layer.material.capacity * interval)
            first = max(depth / 4, layer.thickness / 100) * (1 if layer.has_power else 4)
            wanted = np.minimum(wanted, first + 4 * gaps)
            growth *= 2 / 3 if layer.has_power and depth < layer.thickness else 1
        lines.append(_filled(ends, _spacing(ends, wanted / refine, growth / refine))[1:])
    return np.concatenate(lines)


def grid_lines(stack: Stack, watts: Array, interval: float | None, refine: float) -> list[Array]:
    """`watts` is the most that each block gives, and `interval` that of a transient."""
    boxes, wanted = _wanted_at_edges(stack, watts)
    across = [_across(stack, axis, boxes, wanted, refine) for axis in (0, 1)]
    finest = np.clip(wanted.min() / 2, stack.die.max() / (10 * _MOST_CELLS), stack.die.max() / (4 * _FEWEST_CELLS))
    return [*across, _upwards(stack, float(finest), interval, refine)]
