"""Planes through a result. Each reads only its own nodes and cells."""
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import Failure
from .fields import Field, Index
from .result import Array, Result
from .surfaces import Flags, at_corners, extended, shifted, surface_nodes, with_thin_walls

Integers = NDArray[np.int64]

MOST_NODES = 1200  # along one side of a picture; more could not be seen
_SLACK = 1e-9


def void_flags(result: Result) -> Flags:
    """By region number."""
    return np.array([False, *(region.void for region in result.regions)])


def solid_fraction(result: Result, index: Index) -> Array:
    """Of some cells. A file without it has only whole cells."""
    if result.has_voxels and "temperature" in result:
        return np.asarray(~np.isnan(result.dataset("temperature")[index]), float)
    if "solid_fraction" in result:
        return np.asarray(result.dataset("solid_fraction")[index], float)
    if "region" in result:
        return np.asarray(~void_flags(result)[result.dataset("region")[index]], float)
    return np.array(np.broadcast_to(1.0, [len(edges) - 1 for edges in reversed(result.edges)])[index])


def nearest_node(axis: Array, coordinate: float) -> int:
    return int(np.argmin(abs(axis - coordinate)))


def check_inside(result: Result, axis: int, coordinates: Any, what: str) -> None:
    low, high = result.edges[axis][[0, -1]]
    slack = _SLACK * (high - low)
    if not np.all((low - slack <= coordinates) & (coordinates <= high + slack)):
        raise Failure(f"{what} leaves the domain, whose {result.axis_names[axis]} runs from {low:g} to {high:g}")


def _nodes_within(axis: Array, low: float, high: float) -> Integers:
    """The nodes of every cell that meets the range, thinned to what a picture can show."""
    first = max(int(np.searchsorted(axis, low, "right")) - 1, 0)
    last = min(int(np.searchsorted(axis, high)), len(axis) - 1)
    if first >= last:
        raise Failure(f"--zoom {low:g},{high:g} is outside the domain, which runs from {axis[0]:g} to {axis[-1]:g}")
    return np.linspace(first, last, min(last - first + 1, MOST_NODES)).round().astype(np.int64)


class Plane:
    """A 2D result, or the layer of nodes in a 3D one that is nearest to `cut`: an axis and a coordinate along it."""

    def __init__(self, result: Result, cut: tuple[int, float] | None = None, zoom: Sequence[float] | None = None):
        self.result, self.zoom = result, zoom
        self.normal = cut[0] if cut else 2
        self.axes = [axis for axis in range(3) if axis != self.normal]  # across the picture, and up
        self.layer = None
        if cut:
            check_inside(result, *cut, "the slice")
            self.layer = nearest_node(result.axes[self.normal], cut[1])
        left, right, bottom, top = zoom or (-np.inf, np.inf, -np.inf, np.inf)
        across, up = (result.edges[axis] for axis in self.axes)
        self._rows = _nodes_within(up, bottom, top)
        shifts = result.shear * (up[self._rows] - up[0])
        self._columns = _nodes_within(across, left - shifts[-1], right - shifts[0])
        self.u = across[self._columns] + shifts[:, None]  # true positions of the cells' corners, [row, column]
        self.v = np.broadcast_to(up[self._rows, None], self.u.shape)

    @property
    def title(self) -> str:
        if self.layer is None:
            return ""
        return f"{self.result.axis_names[self.normal]} = {self.result.axes[self.normal][self.layer]:.5g} m"

    @property
    def limits(self) -> Sequence[float]:
        return self.zoom or (self.u.min(), self.u.max(), self.v.min(), self.v.max())

    def _read(self, read: Any, layer: int | None, rows: Integers, columns: Integers) -> Any:
        is_thinned = rows[-1] - rows[0] >= len(rows)
        index = {self.axes[0]: slice(columns[0], columns[-1] + 1), self.normal: layer,
                 self.axes[1]: rows if is_thinned else slice(rows[0], rows[-1] + 1)}
        return read(tuple(index[axis] for axis in (2, 1, 0) if index[axis] is not None))[:, columns - columns[0]]

    def _sides(self, read: Any) -> list[Any]:
        """Values of cells. A layer of nodes lies between two of cells, unless those are voxels."""
        layers = [self.layer]
        if self.layer is not None and not self.result.has_voxels:
            layers = [max(self.layer - 1, 0), min(self.layer, len(self.result.axes[self.normal]) - 2)]
        return [self._read(read, layer, self._rows[:-1], self._columns[:-1]) for layer in layers]

    def values(self, field: Field) -> Array:
        if field.on_cells:
            return np.asarray(np.mean(self._sides(field.read), axis=0))
        return np.asarray(self._read(field.read, self.layer, self._rows, self._columns))

    def filled(self, values: Array) -> Array:
        """At the corners of the cells, and as far as the solid reaches."""
        if values.shape[:2] != self.u.shape:
            return at_corners(values, 2)
        return extended(values) if self.is_cut else values

    def flux(self) -> Array:
        """The two components that lie in the plane, [row, column, component]."""
        vectors = Field(self.result.dataset("heat_flux").__getitem__, "", "", on_cells=self.result.has_voxels)
        components = self.values(vectors)
        return np.stack([self.filled(components[..., axis]) for axis in self.axes], axis=-1)

    @cached_property
    def _fraction(self) -> Array:
        """Along a surface, the solid side counts."""
        sides = self._sides(lambda index: solid_fraction(self.result, index))
        low, high = np.minimum(sides[0], sides[-1]), np.maximum(sides[0], sides[-1])
        mean = np.where(high > 0.999, 1, (low + high) / 2)
        return np.where(low > high / 2, with_thin_walls(mean), mean)  # where a wall crosses the plane

    @cached_property
    def is_cut(self) -> bool:
        return bool((self._fraction % 1).any())

    @cached_property
    def voids(self) -> Flags:
        return self._fraction < 0.5

    @cached_property
    def corners(self) -> Array:
        """[row, column, coordinate]: as u and v, but those next to a surface are moved onto it."""
        if not self.is_cut:
            return np.stack([self.u, self.v], axis=-1)
        return surface_nodes(self._fraction, [self.v[:, 0], self.u[0]])[..., ::-1]

    @cached_property
    def cells(self) -> Integers:
        """Region numbers, of solid or of void as `voids` says."""
        if "region" not in self.result:
            return np.zeros(self.voids.shape, np.int64)
        is_void, sides = void_flags(self.result), self._sides(self.result.dataset("region").__getitem__)
        cells = np.where(is_void[sides[-1]] == self.voids, sides[-1], sides[0])
        for offsets in ((0, 1), (2, 1), (1, 0), (1, 2)) if self.is_cut else ():  # a centre may be on the other side
            other = shifted(np.pad(cells, 1, "edge"), offsets, 2)
            cells = np.where((is_void[cells] != self.voids) & (is_void[other] == self.voids), other, cells)
        return cells

    def meets(self, low: float, high: float) -> bool:
        """Whether a range along the normal, snapped to the nodes, holds this layer."""
        if self.layer is None:
            return True
        axis = self.result.axes[self.normal]
        return nearest_node(axis, low) <= self.layer <= nearest_node(axis, high)


def locate(axis: Array, coordinates: Array) -> tuple[Integers, Array]:
    """The cell of each coordinate and the share of the way across it, which is exactly 0 or 1 on a node."""
    cells = np.clip(np.searchsorted(axis, coordinates) - 1, 0, len(axis) - 2)
    shares = (coordinates - axis[cells]) / (axis[cells + 1] - axis[cells])
    return cells, np.where(abs(shares - shares.round()) < _SLACK, shares.round(), shares)
