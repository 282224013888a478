#!/usr/bin/env python3
"""Writes finned_sink.stl, in millimetres: a round core with twelve tapered fins, 20 high."""
import math
import struct
from pathlib import Path

Point = tuple[float, float, float]
FINS, CORE, TIP, HEIGHT = 12, 9.0, 22.0, 20.0


def outline() -> list[tuple[float, float]]:
    """Anticlockwise, and all of it in sight of the axis."""
    pitch = 2 * math.pi / FINS
    root, tip = 1.1 / CORE, 0.6 / TIP
    gap = [(CORE, root + (pitch - 2 * root) * step / 3) for step in range(3)]
    one = [(CORE, -root), (TIP, -tip), (TIP, tip), *gap]
    return [(r * math.cos(angle + fin * pitch), r * math.sin(angle + fin * pitch))
            for fin in range(FINS) for r, angle in one]


def triangles() -> list[tuple[Point, Point, Point]]:
    corners = outline()
    faces = []
    for a, b in zip(corners, corners[1:] + corners[:1]):
        low_a, low_b, high_a, high_b = (*a, 0.0), (*b, 0.0), (*a, HEIGHT), (*b, HEIGHT)
        faces += [((0.0, 0.0, 0.0), low_b, low_a), ((0.0, 0.0, HEIGHT), high_a, high_b),
                  (low_a, low_b, high_b), (low_a, high_b, high_a)]
    return faces


records = [struct.pack("<12fH", 0, 0, 0, *a, *b, *c, 0) for a, b, c in triangles()]
Path(__file__).with_suffix(".stl").write_bytes(
    b"A finned heat sink".ljust(80) + struct.pack("<I", len(records)) + b"".join(records))
