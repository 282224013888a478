"""What is drawn over a plane: regions, voids, probes, the grid and heat-flow lines."""
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.tri import Triangulation

from .floorplans import draw_blocks, floorplans_of
from .result import Array
from .sections import Plane, locate, nearest_node
from .style import MOST_LABELS, VOID_COLOUR, plain
from .surfaces import Flags

_LABEL_BOX = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
_FLOW_SAMPLES = 400


def triangles(plane: Plane) -> Triangulation:
    """The solid cells, each cut along its short diagonal, which on the triangular lattice joins two neighbours."""
    node = np.arange(plane.u.size).reshape(plane.u.shape)
    solid = ~plane.voids
    a, b, c, d = node[:-1, :-1][solid], node[:-1, 1:][solid], node[1:, :-1][solid], node[1:, 1:][solid]
    return Triangulation(*plane.corners.reshape(-1, 2).T, np.hstack([[a, b, c], [b, d, c]]).T)


def _runs(points: Array, marked: Flags, are_straight: bool) -> Array:
    """The marked edges along each row of `points` as segments, which are joined if the rows are straight."""
    if not are_straight:
        return np.stack([points[:, :-1][marked], points[:, 1:][marked]], axis=1)
    steps = np.diff(np.pad(marked, ((0, 0), (1, 1))).astype(np.int8))
    return np.stack([points[steps == 1], points[steps == -1]], axis=1)


def outlines(plane: Plane) -> Array:
    """The edges between cells of different regions, [segment, end, coordinate]."""
    points, cells = plane.corners, 2 * plane.cells + plane.voids
    return np.concatenate([_runs(points[1:-1], cells[1:] != cells[:-1], not plane.is_cut),
                           _runs(points[:, 1:-1].swapaxes(0, 1), (cells[:, 1:] != cells[:, :-1]).T, not plane.is_cut)])


def draw_cells(axes: Any, plane: Plane, values: Any, **style: Any) -> Any:
    return axes.pcolormesh(plane.corners[..., 0], plane.corners[..., 1], values, rasterized=True, **style)


def draw_voids(axes: Any, plane: Plane) -> None:
    """Colours reach into cut cells, and a void one cell thick has no NaN to leave a gap."""
    if plane.voids.any():
        draw_cells(axes, plane, np.where(plane.voids, 1.0, np.nan), cmap=ListedColormap([VOID_COLOUR]), zorder=2.1)


def draw_regions(axes: Any, plane: Plane) -> None:
    if not plane.result.has_voxels:  # their phases are too fine for outlines
        segments, cap = outlines(plane), "round" if plane.is_cut else "projecting"
        for colour, width in (("black", 1.3), ("white", 0.7)):
            axes.add_collection(LineCollection(segments, colors=colour, linewidths=width, capstyle=cap, zorder=3))
    floorplans = floorplans_of(plane.result)
    for z, blocks in floorplans.items():
        if plane.normal == 2 and plane.meets(z, z):
            draw_blocks(axes, plane, blocks)
    tiled = {block.name for blocks in floorplans.values() for block in blocks if plane.normal == 2}
    for region in plane.result.regions:
        is_flat = any(low == high for low, high in region.box[:len(plane.result.axes)])
        if is_flat and region.name not in tiled and plane.meets(*region.box[plane.normal]):
            _draw_flat_box(axes, plane, region.box)


def _snapped(plane: Plane, box: Array) -> Array:
    """A flat box where calor puts it, on the nearest nodes: [axis of the picture, end]."""
    across, up = (plane.result.axes[axis] for axis in plane.axes)
    u, v = box[plane.axes].copy()
    if v[0] == v[1]:
        v[:] = up[nearest_node(up, v[0])]
    if u[0] == u[1]:
        row = across + plane.result.shear * (v[0] - up[0])
        u[:] = row[nearest_node(row, u[0])]
    return np.array([u, v])


def _draw_flat_box(axes: Any, plane: Plane, box: Array) -> None:
    u, v = _snapped(plane, box)
    if u[0] == u[1] and v[0] == v[1]:
        axes.plot(u[0], v[0], "o", color="cyan", markersize=6, markerfacecolor="none", zorder=4)
    else:
        axes.plot(u[[0, 1, 1, 0, 0]], v[[0, 0, 1, 1, 0]], color="cyan", linewidth=1.5, zorder=4,
                  clip_on=plane.zoom is not None)


def draw_probes(axes: Any, plane: Plane) -> None:
    left, right, bottom, top = plane.limits
    shown = {name: position[plane.axes] for name, position in plane.result.probes.items()
             if plane.meets(position[plane.normal], position[plane.normal])}
    for name, (u, v) in shown.items():
        if not (left <= u <= right and bottom <= v <= top):
            continue
        axes.plot(u, v, "o", color="white", markeredgecolor="black", markersize=4, clip_on=False, zorder=5)
        if len(shown) <= MOST_LABELS:  # each name leans towards the middle, to stay in the picture
            is_right, is_high = u > (left + right) / 2, v > (bottom + top) / 2
            axes.annotate(plain(name), (u, v), (-5 if is_right else 5, -4 if is_high else 4), bbox=_LABEL_BOX,
                          ha="right" if is_right else "left", va="top" if is_high else "bottom", fontsize="small",
                          textcoords="offset points", zorder=5)


def draw_mesh(axes: Any, plane: Plane) -> None:
    if plane.result.shear:
        axes.triplot(triangles(plane), color="grey", linewidth=0.4, zorder=2.2)
        return
    axes.vlines(plane.u[0], plane.v.min(), plane.v.max(), color="grey", linewidth=0.4, zorder=2.2)
    axes.hlines(plane.v[:, 0], plane.u.min(), plane.u.max(), color="grey", linewidth=0.4, zorder=2.2)


def even_flux(plane: Plane) -> tuple[Array, Array, Array]:
    """The flux on an even grid, as Matplotlib's stream lines need it; NaN outside the solid."""
    left, right, bottom, top = plane.limits
    u, v = np.linspace(left, right, _FLOW_SAMPLES), np.linspace(bottom, top, _FLOW_SAMPLES)
    j, up = locate(plane.v[:, 0], v[:, None])
    i, across = locate(plane.u[0], u - plane.result.shear * (v[:, None] - plane.v[0, 0]))
    flux = plane.flux()
    even = np.sum([flux[j + dj, i + di] * ((up if dj else 1 - up) * (across if di else 1 - across))[..., None]
                   for dj in (0, 1) for di in (0, 1)], axis=0)
    even[plane.voids[j, i] | (abs(across - 0.5) > 0.5) | (abs(up - 0.5) > 0.5)] = np.nan
    return u, v, even


def draw_flow_lines(axes: Any, plane: Plane, shape: float) -> None:
    """`shape` is the panel's height over its width."""
    u, v, flux = even_flux(plane)
    if np.nan_to_num(flux).any():
        stretch = min(max(shape, 1 / 6), 6) ** 0.5
        axes.streamplot(u, v, flux[..., 0], flux[..., 1], density=(0.9 / stretch, 0.9 * stretch), color="#6cc8f5",
                        linewidth=0.7, arrowsize=0.7, zorder=2.4)
