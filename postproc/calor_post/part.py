"""The picture of a 3D part: its surface, coloured by a field and lit from the viewer's side."""
import math
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from .errors import Failure
from .fields import Field
from .maps import Look, colour_bar, span_of
from .result import Array, Result
from .sections import solid_fraction
from .style import new_figure
from .surfaces import at_corners, extended, surface_nodes, with_thin_walls
from .units import labelled

VIEW = (-55.0, 28.0)  # azimuth and elevation, in degrees

_MOST_CELLS = 3_000_000  # a finer grid is thinned
_MOST_VOXELS = 300_000  # a porous sample has far more surface
_FEWEST_FACETS = 20_000  # each has one colour, so larger ones are split
_ROUND = ((0, 0), (1, 0), (1, 1), (0, 1))


class Part:
    """The facets of the surface. Arrays are indexed [z, y, x], as the file's are."""

    def __init__(self, result: Result) -> None:
        edges = result.edges[::-1]
        most, counts = _MOST_VOXELS if result.has_voxels else _MOST_CELLS, np.array([len(at) - 1 for at in edges])
        stride = next(step for step in range(1, counts.max() + 1) if np.ceil(counts / step).prod() <= most)
        self._kept = [np.append(np.arange(0, count, stride), count) for count in counts]
        self._stride = stride
        fraction = self._thinned_fraction(result)
        self._solid = np.pad(fraction >= 0.5, 1)
        if not self._solid.any():
            raise Failure("there is only void in this picture")
        self._corners = self._facets()
        nodes = surface_nodes(fraction, [at[kept] for at, kept in zip(edges, self._kept)])
        self.points = nodes[self._corners][..., ::-1]

    def _thinned_fraction(self, result: Result) -> Array:
        levels, rows, columns = self._kept
        if result.has_voxels:
            return solid_fraction(result, (slice(None, None, self._stride),) * 3)
        slabs = (solid_fraction(result, (slice(low, high),)).mean(axis=0) for low, high in zip(levels, levels[1:]))
        sums = [np.add.reduceat(np.add.reduceat(slab, rows[:-1]), columns[:-1], axis=1) for slab in slabs]
        return with_thin_walls(np.array(sums) / np.outer(np.diff(rows), np.diff(columns)))

    def _facets(self) -> tuple[Any, ...]:
        """The indices of the nodes, [facet, corner], which run anticlockwise as seen from outside."""
        facets = []
        for axis in range(3):
            inner = tuple(slice(None) if other == axis else slice(1, -1) for other in range(3))
            steps = np.diff(self._solid[inner].astype(np.int8), axis=axis)
            ring = np.array([np.roll([0, *corner], axis) for corner in _ROUND])
            facets += [np.argwhere(steps == 1)[:, None] + ring, np.argwhere(steps == -1)[:, None] + ring[::-1]]
        return tuple(np.moveaxis(np.concatenate(facets), -1, 0))

    def values(self, field: Field) -> Array:
        """[facet, corner]."""
        levels, rows, columns = (kept[:-1] if field.on_cells else kept for kept in self._kept)
        values = np.array([field.read((int(level),))[np.ix_(rows, columns)] for level in levels])
        if field.on_cells:
            values = at_corners(np.where(self._solid[1:-1, 1:-1, 1:-1], values, np.nan), 3)
        return np.asarray((extended(values) if np.isnan(values[self._corners]).any() else values)[self._corners])


def _split(corners: Array, parts: int) -> Array:
    """Bilinear, from [facet, corner, ...] to the same for parts^2 times as many facets."""
    a, b = ((np.indices((parts, parts)).reshape(2, -1, 1) + np.array(_ROUND).T[:, None]) / parts)
    weights = np.stack([(1 - a) * (1 - b), a * (1 - b), a * b, (1 - a) * b], axis=-1)
    return np.asarray(np.einsum("pcw,fw...->fpc...", weights, corners).reshape(-1, *corners.shape[1:]))


def _direction(azimuth: float, elevation: float) -> Array:
    around, up = math.radians(azimuth), math.radians(elevation)
    return np.array([math.cos(around) * math.cos(up), math.sin(around) * math.cos(up), math.sin(up)])


def _draw(axes: Any, points: Array, values: Array, scale: Any, view: Sequence[float]) -> None:
    normals = np.cross(points[:, 2] - points[:, 0], points[:, 3] - points[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
    seen = normals @ _direction(*view) > -0.2
    parts = math.ceil(math.sqrt(_FEWEST_FACETS / seen.sum()))
    light = 0.6 + 0.4 * (normals[seen] @ _direction(view[0] + 25, 1.6 * view[1])).clip(0)
    colours = scale.to_rgba(_split(values[seen], parts).mean(axis=1))[:, :3] * light.repeat(parts ** 2)[:, None]
    axes.add_collection3d(Poly3DCollection(_split(points[seen], parts), facecolors=colours, edgecolors=colours,
                                           linewidths=0.3, rasterized=True))
    low, high = points.min(axis=(0, 1)), points.max(axis=(0, 1))
    axes.set(**{f"{name}lim": ends for name, ends in zip("xyz", zip(low, high))},
             **{f"{name}label": labelled(name, "m") for name in "xyz"})
    sides = (high - low) / (high - low).max()
    for name, side in zip("xyz", sides):
        axes.locator_params(axis=name, nbins=max(round(5 * side), 1), min_n_ticks=2 if side > 0.2 else 1)
        getattr(axes, f"{name}axis").labelpad = 6 + 14 * side
    axes.set_box_aspect(sides, zoom=0.85)
    axes.tick_params(labelsize="small")
    axes.view_init(view[1], view[0])


def part_figure(part: Part, fields: Sequence[Field], look: Look) -> Figure:
    """The fields share one scale."""
    values = [part.values(field) for field in fields]
    span = look.span or look.series_span or span_of(values, fields[0].signed)
    scale = ScalarMappable(Normalize(*span), matplotlib.colormaps[fields[0].colours])
    columns = min(len(fields), 3)
    rows, size = math.ceil(len(fields) / columns), 6.5 if len(fields) == 1 else 4.2
    figure = new_figure(columns * size + 1.2, rows * size * 0.85)
    all_axes = [figure.add_subplot(rows, columns, place + 1, projection="3d", proj_type="ortho")
                for place in range(len(fields))]
    for axes, field, own in zip(all_axes, fields, values):
        _draw(axes, part.points, own, scale, look.view or VIEW)
        axes.set_title(field.title, fontsize="medium")
    colour_bar(figure, scale, all_axes, fields[0], {"shrink": 0.6, "pad": 0.1})
    return figure
