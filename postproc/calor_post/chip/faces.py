"""Between a field on calor's grid and the temperatures that HotSpot's files hold, which lie on the layers' faces."""
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..result import Array
from ..sections import nearest_node
from .stack import Stack

_STRIPS = 8  # rectangles that stand for a trapezoid of a rim
_NARROWEST = 1e-11


def _weights(lines: Array, ranges: Array) -> Array:
    """[range, node]: what each node counts in the mean over a range, with the field linear between nodes."""
    widths = np.diff(lines)
    ranges = np.stack([ranges[:, 0] - _NARROWEST, ranges[:, 1] + _NARROWEST]).clip(lines[0], lines[-1])
    low, high = ((ranges[..., None] - lines[:-1]) / widths).clip(0, 1)
    covered, middle = (high - low) * widths, (high + low) / 2
    weights = np.pad(covered * (1 - middle), ((0, 0), (0, 1))) + np.pad(covered * middle, ((0, 0), (1, 0)))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _rim(inner: Array, outer: Array) -> list[Array]:
    """The strips of the four trapezoids between two rectangles: west, east, north and south."""
    steps = np.linspace(0, 1, _STRIPS + 1)[:, None, None]
    frames = inner + steps * (outer - inner)
    sides = []
    for axis, end in ((0, 0), (0, 1), (1, 1), (1, 0)):
        strips = (frames[1:] + frames[:-1]) / 2
        strips[:, axis] = np.sort(np.stack([frames[:-1, axis, end], frames[1:, axis, end]], axis=1))
        sides.append(strips)
    return sides


class Face:
    """Named parts, each of one rectangle or several, on the face of a layer that is away from the sink."""

    def __init__(self, lines: Sequence[Array], height: float, extent: Array, parts: dict[str, Array]) -> None:
        self.names, self.height = list(parts), height
        self._level = nearest_node(lines[2], height)
        self._columns, self._rows = (slice(nearest_node(axis, low), nearest_node(axis, high) + 1)
                                     for axis, (low, high) in zip(lines, extent))
        self._x, self._y = lines[0][self._columns], lines[1][self._rows]
        self._boxes = np.concatenate(list(parts.values()))
        self._owners = np.repeat(np.arange(len(parts)), [len(boxes) for boxes in parts.values()])
        self._areas = (np.diff(self._boxes)[..., 0] + _NARROWEST).prod(axis=1)
        self._across, self._up = _weights(self._x, self._boxes[:, 0]), _weights(self._y, self._boxes[:, 1])

    def read(self, field: Any, *state: int) -> Array:
        return np.asarray(field[(*state, self._level, self._rows, self._columns)])

    def temperatures(self, plane: Array, mode: str = "mean") -> Array:
        """Of each part: the mean, the min or the max."""
        if mode == "mean":
            values = ((self._up @ plane) * self._across).sum(axis=1)
        else:
            values = np.array([getattr(self._within(plane, box), mode)() for box in self._boxes])
        return np.asarray(np.bincount(self._owners, values * self._areas) / np.bincount(self._owners, self._areas))

    def _within(self, plane: Array, box: Array) -> Array:
        """The values at the nodes in a box, and where its edges cross the grid."""
        across, up = (_weights(lines, np.unique(lines.clip(*ends))[:, None].repeat(2, axis=1))
                      for lines, ends in zip((self._x, self._y), box))
        return np.asarray(up @ plane @ across.T)

    def raster(self, plane: Array, die: Array, rows: int, columns: int) -> Array:
        """Means over equal cells of the die. Row 0 has the largest y."""
        across, up = (_weights(lines, width / count * (np.arange(count)[:, None] + [0, 1]))
                      for lines, width, count in zip((self._x, self._y), die[:, 1], (columns, rows)))
        return np.asarray(up[::-1] @ plane @ across.T)

    def painted(self, values: Array, shape: tuple[int, ...]) -> Array:
        """A whole plane of nodes, with each part at its value. A gap gets their mean, and the outside the edge's."""
        amounts, cover = ((self._up.T * (self._areas * weights)) @ self._across
                          for weights in (values[self._owners], 1))
        trace = 1e-6 * cover[cover > 0].mean()
        inside = (amounts + trace * amounts.sum() / cover.sum()) / (cover + trace)
        margins = [(part.start, size - part.stop) for part, size in zip((self._rows, self._columns), shape)]
        return np.asarray(np.pad(inside, margins, "edge"))


def faces_of(stack: Stack, lines: Sequence[Array]) -> list[Face]:
    """One for each layer, with its blocks. The spreader and the sink have HotSpot's twelve rims too."""
    parts = [{layer.prefix + name: box[None] for name, box in zip(layer.floorplan.names, layer.floorplan.boxes)}
             for layer in stack.layers]
    die, spreader, sink = stack.die, stack.extent(-2), stack.extent(-1)
    for number, strips in enumerate([*_rim(die, spreader), *_rim(die, spreader), *_rim(spreader, sink)]):
        parts[-2 if number < 4 else -1][f"inode_{number}"] = strips
    return [Face(lines, stack.heights[number], stack.extent(number), named) for number, named in enumerate(parts)]


def field_with(wanted: Sequence[Array], faces: Sequence[Face], modes: Sequence[str], steady: Array, z: Array) -> Array:
    """A field whose faces have the wanted temperatures.

    Those say nothing of the field within a block or between two faces. So take the steady field, scaled and shifted
    to fit them best, and add what is still missing, linear from face to face. A steady file thus gives the steady
    field back, and a uniform one a uniform field.
    """
    def measured(field: Array) -> list[Array]:
        return [face.temperatures(face.read(field), mode) for face, mode in zip(faces, modes)]

    own, given = np.concatenate(measured(steady)), np.concatenate(wanted)
    scale = max(np.mean((own - own.mean()) * given) / (own.var() + 1e-8), 0)
    field = given.mean() + scale * (steady - own.mean())
    hats = np.array([np.interp(z, [face.height for face in faces], unit) for unit in np.eye(len(faces))])
    for _ in range(10):  # neighbours share the nodes on their edge
        planes = [face.painted(goal - now, field.shape[1:]) for face, goal, now in zip(faces, wanted, measured(field))]
        field = field + np.tensordot(hats, np.array(planes), (0, 0))
    return np.asarray(field)
