"""The surface of the solid, in 2D or 3D, from the share of each cell that the solid fills.

The cells that are at least half full give a staircase. Between such a cell and an emptier one the true surface lies
where the solid of both would end if it were packed together. Each node of the staircase then moves to the mean of those
points around it.
These are Gibson's surface nets (1998). A node of a flat wall stays in it, which keeps edges sharp.
"""
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .result import Array

Flags = NDArray[np.bool_]

_TRACE = 1e-3  # a cell that is this near to full or empty is not cut


def shifted(array: NDArray[Any], offsets: Sequence[int], less: int) -> NDArray[Any]:
    """A window that is `less` shorter along each of the first axes, and starts at the offsets."""
    return array[tuple(slice(offset, offset + size - less) for offset, size in zip(offsets, array.shape))]


def _around(array: NDArray[Any], dimension: int, width: int) -> list[NDArray[Any]]:
    return [shifted(array, offsets, width - 1) for offsets in itertools.product(range(width), repeat=dimension)]


def with_thin_walls(fraction: Array) -> Array:
    """Fills the cells of a wall that is too thin to fill any by half, and would otherwise not be seen."""
    is_near_solid = np.any(_around(np.pad(fraction >= 0.5, 1), fraction.ndim, 3), axis=0)
    return np.where((fraction > 0.05) & ~is_near_solid, 0.75, fraction)


def _is_flat(heights: Array, cells: NDArray[Any], axis: int, shape: Sequence[int]) -> Flags:
    """Whether points of the surface lie on a wall across the axis: each way along it, a neighbour is as high."""
    known = np.full(np.add(shape, 2), np.nan)
    known[tuple(cells + 1)] = heights
    steps = np.delete(np.eye(len(shape), dtype=int), axis, axis=0)[..., None]
    gaps = abs(np.array([[known[tuple(cells + 1 + side * step)] for side in (-1, 1)] for step in steps]) - heights)
    return np.asarray((gaps < _TRACE).any(axis=1).all(axis=0))


def surface_nodes(fraction: Array, edges: Sequence[Array]) -> Array:
    """[node..., coordinate], with both the indices and the coordinates in the order of `edges`."""
    dimension, solid = fraction.ndim, fraction >= 0.5
    nodes = np.stack(np.meshgrid(*edges, indexing="ij"), axis=-1)
    sums, counts, walls = np.zeros_like(nodes), np.zeros(nodes.shape[:-1]), np.full_like(nodes, np.nan)
    for axis in range(dimension):
        before = np.array(np.nonzero(np.diff(solid, axis=axis)))
        after = before + np.eye(dimension, dtype=int)[:, [axis]]
        widths = np.diff(edges[axis])
        packed = np.sum([(fraction[tuple(cell)] - solid[tuple(cell)]) * widths[cell[axis]] for cell in (before, after)],
                        axis=0)
        points = np.stack([(lines[cell] + lines[cell + 1]) / 2 for lines, cell in zip(edges, before)], axis=-1)
        points[:, axis] = edges[axis][after[axis]] + np.where(solid[tuple(before)], packed, -packed)
        is_flat = _is_flat(points[:, axis] / widths[after[axis]], after, axis, fraction.shape)
        for corner in itertools.product(*([0] if other == axis else [0, 1] for other in range(dimension))):
            index = after + np.array(corner)[:, None]
            sums[tuple(index)] += points
            counts[tuple(index)] += 1
            walls[(*index[:, is_flat], axis)] = points[is_flat, axis]
    is_cut = np.pad((fraction > _TRACE) & (fraction < 1 - _TRACE), 1)
    moves = (counts > 0) & np.any(_around(is_cut, dimension, 2), axis=0)  # so a box on grid lines keeps its corners
    nodes[moves] = np.where(np.isnan(walls[moves]), sums[moves] / counts[moves, None], walls[moves])
    for axis, lines in enumerate(edges):  # a node on a face of the domain stays on it
        np.moveaxis(nodes[..., axis], axis, -1)[..., [0, -1]] = lines[[0, -1]]
    return np.asarray(nodes)


def _mean_of_known(parts: Sequence[NDArray[Any]]) -> Array:
    total, count = np.zeros(parts[0].shape), np.zeros(parts[0].shape)
    for part in parts:
        total += np.nan_to_num(part)
        count += ~np.isnan(part)
    return np.asarray(total / np.where(count > 0, count, np.nan))


def extended(values: Array) -> Array:
    """Gives each NaN that has known neighbours their mean, so that colours reach the surface between two nodes."""
    for _ in range(2):
        near = _mean_of_known(_around(np.pad(values, 1, constant_values=np.nan), values.ndim, 3))
        values = np.where(np.isnan(values), near, values)
    return values


def at_corners(values: Array, dimension: int) -> Array:
    """From the cells to their corners. Further axes are components."""
    margins = [(1, 1)] * dimension + [(0, 0)] * (values.ndim - dimension)
    return _mean_of_known(_around(np.pad(values, margins, constant_values=np.nan), dimension, 2))
