"""The problems of the overview: as options for calor, and as a file for its peer."""
import itertools

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from .running import Bench, heated_box

CONTRAST = 1e3
THIN_BOXES = [[0.2, 0.8, 0.3, 0.7, 0.45, 0.47], [0.48, 0.52, 0.48, 0.52, 0.1, 0.9]]


def blocks(side: int) -> list[list[float]]:
    """About 30% of 8 x 8 x 8 blocks, with their edges on grid lines."""
    block_of_cell = [int(8 * (cell + 0.5) / (side - 1)) for cell in range(side - 1)]
    edges = [block_of_cell.index(block) / (side - 1) for block in range(8)] + [1.0]
    return [[edges[block + end] for block in (a, b, c) for end in (0, 1)]
            for a, b, c in itertools.product(range(8), repeat=3)
            if (7 * a * a + 13 * b * b + 29 * c * c + 3 * a * b + 5 * b * c + 11 * a * c) % 23 < 7]


def as_regions(boxes: list[list[float]], conductivity: float) -> str:
    lines = [f"-region_b{n}_box {','.join(map(repr, box))} -region_b{n}_conductivity {conductivity}"
             for n, box in enumerate(boxes)]
    return "\n".join(["", "-regions " + ",".join(f"b{n}" for n in range(len(boxes))), *lines]) if boxes else ""


def blobs(side: int, share: float, seed: int) -> NDArray[np.uint8]:
    """Smoothed noise, with 1 in its highest `share`."""
    field = gaussian_filter(np.random.default_rng(seed).standard_normal((side,) * 3, dtype=np.float32), 3)
    return np.asarray(field > np.quantile(field, 1 - share), dtype=np.uint8)


def prepare(bench: Bench, kind: str, side: int) -> str:
    """Writes the peer's file, and returns calor's options."""
    boxes = {"blocks": blocks(side), "graded": THIN_BOXES}.get(kind, [])
    options, axes = heated_box(side) + as_regions(boxes, CONTRAST), [np.linspace(0, 1, side)] * 3
    if kind == "graded":
        options = options.replace(f"-grid {side},{side},{side}",
                                  f"-domain 0,1,0,1,0,1 -grid_spacing {2.2 / side} -grid_spacing_min {0.1 / side}")
        bench.calor(f"{options}\n-ksp_rtol 0.5 -output {bench.folder}/grid.h5")
        with h5py.File(bench.folder / "grid.h5") as file:
            axes = [file[name][:] for name in "xyz"]
    z, y, x = np.meshgrid(*((axis[1:] + axis[:-1]) / 2 for axis in reversed(axes)), indexing="ij", sparse=True)
    k = np.ones((z.size, y.size, x.size))
    for box in boxes:
        k[np.ix_(*(((box[n] < c) & (c < box[n + 1])).ravel() for n, c in ((4, z), (2, y), (0, x))))] = CONTRAST
    if kind == "smooth":
        k += x * y + z * z
        options += "\n-conductivity 1+x*y+z*z"
    if kind == "grains":
        phase = blobs(side - 1, 0.3, 1)
        k[phase == 1] = CONTRAST
        with h5py.File(bench.folder / "grains.h5", "w") as file:
            file["phase"] = phase
        options += f"\n-map_phase {bench.folder}/grains.h5:/phase\n-conductivity phase > 0.5 ? {CONTRAST} : 1"
    np.concatenate([[float(axis.size) for axis in axes], *axes, k.ravel()]).tofile(bench.folder / "workload")
    return options


def job(bench: Bench, name: str, side: int) -> str:
    if name == "pores":
        np.save(bench.folder / "pores.npy", blobs(side, 0.45, side))
        return (f"-analysis effective -effective_axes z -map_solid {bench.folder}/pores.npy -voxels solid "
                "-conductivity solid")
    return f"-grid {side},{side},{side} " + {
        "nonlinear": "-source 1 -bc_all_temperature 0 -conductivity 1+10*T",
        "radiation": "-conductivity 20 -source 1e5 -bc_all_emissivity 0.8 -bc_all_ambient 300",
        "quench": "-initial 1 -bc_all_temperature 0 -ts_max_time 0.05",
        "ball": "-source 1 -regions air -region_air_where (x-0.5)^2+(y-0.5)^2+(z-0.5)^2>0.48^2 -region_air_void "
                "-region_air_htc 5 -region_air_ambient 0",
    }[name]
