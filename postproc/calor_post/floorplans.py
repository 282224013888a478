"""Flat regions that lie side by side in one plane, as the blocks of a chip do."""
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patheffects import withStroke

from .result import Region, Result
from .sections import Plane
from .style import plain

_LEAST_COVER = 0.5  # of the rectangle round them; a few scattered heaters are no floorplan
_SMALLEST_FONT, _LARGEST_FONT = 3.0, 10.0
_LETTER_WIDTH = 0.66  # over the size of the font


def floorplans_of(result: Result) -> dict[float, list[Region]]:
    """By z."""
    levels: dict[float, list[Region]] = {}
    for region in result.regions if len(result.axes) == 3 else []:
        if region.box[2, 0] == region.box[2, 1] and np.diff(region.box[:2]).all():
            levels.setdefault(float(region.box[2, 0]), []).append(region)

    def is_tiled(blocks: list[Region]) -> bool:
        left, right, bottom, top = extent_of(blocks)
        covered = sum(np.diff(block.box[:2]).prod() for block in blocks)
        return len(blocks) > 1 and bool(covered >= _LEAST_COVER * (right - left) * (top - bottom))

    return {z: blocks for z, blocks in sorted(levels.items()) if is_tiled(blocks)}


def extent_of(blocks: list[Region]) -> list[float]:
    boxes = np.array([block.box for block in blocks])
    return [float(end(boxes[:, axis])) for axis in (0, 1) for end in (np.min, np.max)]


def draw_blocks(axes: Any, plane: Plane, blocks: list[Region]) -> None:
    """A name is as large as its block allows, and left out where it could not be read."""
    boxes = np.array([block.box[:2] for block in blocks])
    corners = np.stack([boxes[:, 0, [0, 1, 1, 0]], boxes[:, 1, [0, 0, 1, 1]]], axis=-1)
    axes.add_collection(PolyCollection(corners, facecolors="none", edgecolors="white", zorder=4,
                                       linewidths=0.6 if len(blocks) < 500 else 0.2))
    limits = np.reshape(plane.limits, (2, 2))
    scales = 72 * axes.get_position().size * axes.figure.get_size_inches() / np.diff(limits)[:, 0]
    for block, box in zip(blocks, boxes.clip(limits[:, :1], limits[:, 1:])):
        width, height = np.diff(box)[:, 0] * scales.min()
        level, upright = (min(along / (_LETTER_WIDTH * len(block.name)), across / 1.2, _LARGEST_FONT)
                          for along, across in ((width, height), (height, width)))
        size = upright if upright > 1.3 * level else level
        if size >= _SMALLEST_FONT:
            axes.text(*box.mean(axis=1), plain(block.name), fontsize=size, rotation=0 if size == level else 90,
                      ha="center", va="center", color="white", zorder=5,
                      path_effects=[withStroke(linewidth=size / 4, foreground="black")])
