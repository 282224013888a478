"""Lines through a result. Each reads only its own nodes and cells."""
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .errors import Failure
from .fields import Field, Index
from .result import Array, Result
from .sections import MOST_NODES, Integers, check_inside, locate, void_flags
from .surfaces import at_corners

LINE_POINTS = 200


class Line:
    """A straight line, sampled wherever it crosses the grid, so that every kink shows."""

    def __init__(self, result: Result, start: Sequence[float], end: Sequence[float]) -> None:
        self.result = result
        ends = np.array([start, end], float)
        if ends.shape[1] != len(result.axes) or np.array_equal(*ends):
            raise Failure(f"a line needs two different points of {len(result.axes)} coordinates each")
        on_axes = ends.copy()
        if result.shear:
            on_axes[:, 0] -= result.shear * (ends[:, 1] - result.y[0])
        for axis in range(len(result.axes)):
            check_inside(result, axis, on_axes[:, axis], "the line")
        shares = self._shares(on_axes)
        points = on_axes[0] + shares[:, None] * (on_axes[1] - on_axes[0])
        self._places = [locate(nodes, points[:, axis]) for axis, nodes in enumerate(result.edges)]
        self._name_positions(ends, shares)

    def _shares(self, ends: Array) -> Array:
        crossings = [(nodes - a) / (b - a) for nodes, a, b in zip(self.result.edges, *ends) if a != b]
        shares = np.unique(np.concatenate([np.linspace(0, 1, LINE_POINTS), *crossings]).clip(0, 1).round(13))
        shares = shares[np.linspace(0, len(shares) - 1, min(len(shares), MOST_NODES)).round().astype(int)]
        return np.sort(np.concatenate([shares, (shares[1:] + shares[:-1]) / 2]))  # the middles tell the regions

    def _name_positions(self, ends: Array, shares: Array) -> None:
        moving = np.flatnonzero(ends[0] != ends[1])
        start, end = (", ".join(f"{coordinate:g}" for coordinate in point) for point in ends)
        self.title = f"from ({start}) to ({end})" if len(self.result.axes) > 1 else ""
        if len(moving) == 1:
            first, last = ends[:, moving[0]]
            self.label, self.positions = self.result.axis_names[moving[0]], first + shares * (last - first)
        else:
            self.label, self.positions = "distance", shares * np.linalg.norm(ends[1] - ends[0])

    def _interpolate(self, field: Field, point: int) -> float:
        if field.on_cells:
            return float(field.read(tuple(int(cells[point]) for cells, _ in reversed(self._places))))
        index: Index = tuple(slice(cells[point], cells[point] + 2) for cells, _ in reversed(self._places))
        block = field.read(index)
        for _, shares in reversed(self._places):
            share = shares[point]  # on a node the neighbour, which may be NaN, must stay out
            block = block[int(share)] if share in (0, 1) else (1 - share) * block[0] + share * block[1]
        return float(block)

    def values(self, field: Field) -> Array:
        values = np.array([self._interpolate(field, point) for point in range(len(self.positions))])
        in_void = void_flags(self.result)[self.cells]
        values[1::2][in_void] = values[2:-1:2][in_void[1:] & in_void[:-1]] = np.nan
        return values

    def _cells_at(self, point: int) -> Index:
        return tuple(slice(max(cells[point] - (shares[point] == 0), 0), cells[point] + 1 + (shares[point] == 1))
                     for cells, shares in reversed(self._places))

    @property
    def edges(self) -> Array:
        return np.asarray(self.positions[::2])

    @cached_property
    def cells(self) -> Integers:
        """The region between each two `edges`. Along a surface it is the solid's."""
        middles = range(1, len(self.positions), 2)
        if "region" not in self.result:
            return np.zeros(len(middles), np.int64)
        regions, voids = self.result.dataset("region"), void_flags(self.result)
        touched = (regions[self._cells_at(point)].ravel() for point in middles)
        return np.array([numbers[np.argmin(voids[numbers])] for numbers in touched])


class Axis:
    """The nodes of a 1D result, in the role of a Line."""
    title = ""

    def __init__(self, result: Result) -> None:
        self.result, self.label, self.edges = result, result.axis_names[0], result.edges[0]
        self.cells = result.dataset("region")[()] if "region" in result else np.zeros(len(self.edges) - 1, np.int64)
        self._gaps = np.flatnonzero(void_flags(result)[self.cells]) + 1  # a void one cell wide has no NaN of its own
        self.positions = np.insert(result.x, self._gaps, np.nan)

    def values(self, field: Field) -> Array:
        values = field.read((slice(None),))
        return np.insert(values if len(values) == len(self.result.x) else at_corners(values, 1), self._gaps, np.nan)


Curve = Line | Axis
