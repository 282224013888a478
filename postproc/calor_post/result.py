"""A result file, as docs/formats.md describes it. Nothing large is read until it is asked for."""
import io
import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .errors import Failure
from .units import Units

Array = NDArray[np.float64]
FORMAT_VERSION = 1

_HOW_TO_GET = {"exact": "run calor with -exact", "series": "run calor with -output_every or -output_times",
               "modes": "run calor with -analysis modes", "phase": "only a case with -voxels has phases"}


@dataclass(frozen=True)
class Region:
    name: str
    void: bool
    box: Array  # (3, 2); NaN for a region that has only a formula


def _array(name: str) -> "cached_property[Array]":
    def read(self: "Result") -> Array:
        return np.asarray(self.dataset(name))

    return cached_property(read)


class Result:
    """Fields are indexed [z, y, x], less the absent axes, and are NaN in voids."""

    x, y, z = _array("x"), _array("y"), _array("z")
    temperature = _array("temperature")
    exact = _array("exact")
    heat_flux = _array("heat_flux")
    times = _array("series/time")
    series = _array("series/temperature")
    decay_rates = _array("modes/decay_rates")
    modes = _array("modes/shapes")

    def __init__(self, path: Path, image: io.BytesIO | None = None) -> None:
        """With the `image` of a file in memory, `path` is only its name in messages."""
        self.path = path
        if image is None and not path.is_file():
            raise Failure(f"there is no file {path}")
        try:
            self._file = h5py.File(image or path, "r")
        except OSError as error:
            raise Failure(f"{path} is not a whole HDF5 file; calor writes one with -output NAME.h5") from error
        version = self._file.attrs.get("format_version")
        if version is None or "x" not in self._file:
            raise Failure(f"{path} is not a result of calor")
        if version > FORMAT_VERSION:
            raise Failure(f"{path} has format version {version}, and this calor-post reads up to {FORMAT_VERSION}")

    def __enter__(self) -> "Result":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __contains__(self, name: str) -> bool:
        return name in self._file

    def close(self) -> None:
        self._file.close()

    def dataset(self, name: str) -> Any:
        """The h5py dataset. Indexing it reads only that part."""
        if name not in self:
            cure = _HOW_TO_GET.get(name.split("/")[0])
            raise Failure(f"{self.path} has no /{name}" + (f"; {cure}" if cure else ""))
        return self._file[name]

    def text(self, attribute: str) -> str:
        value = self._file.attrs.get(attribute, "")
        return _decoded(value.encode(errors="surrogateescape") if isinstance(value, str) else value)

    def option(self, name: str) -> str | None:
        """The value that the run had for an option, as text."""
        values = re.findall(rf"^-{re.escape(name)}[ \t]+(.*)$", self.text("options"), re.M)
        return str(values[-1].strip().strip('"')) if values else None

    @cached_property
    def axes(self) -> list[Array]:
        """The node coordinates along x, and y and z where the grid has them."""
        return [getattr(self, name) for name in "xyz" if name in self]

    @cached_property
    def has_voxels(self) -> bool:
        """Then the nodes are the middles of the cells, and not their corners."""
        return bool(np.any(self._file.attrs.get("voxels", 0)))

    @cached_property
    def edges(self) -> list[Array]:
        """Those of the cells along each axis. Voxels start at 0."""
        return [2 * axis[0] * np.arange(len(axis) + 1.0) for axis in self.axes] if self.has_voxels else self.axes

    def names_in(self, group: str) -> list[str]:
        """The datasets below a group."""
        names: list[str] = []
        if group in self:
            self._file[group].visit(lambda name: names.append(f"{group}/{name}"))
        return [name for name in names if isinstance(self._file[name], h5py.Dataset)]

    @property
    def axis_names(self) -> str:
        return "rz" if self.text("coordinates") in ("cylindrical", "spherical") else "xyz"

    @property
    def shear(self) -> float:
        """Node (i, j) is at x[i] + shear (y[j] - y[0]), y[j]."""
        return float(1 / np.sqrt(3)) if self.text("lattice") == "triangular" else 0.0

    @property
    def time(self) -> float | None:
        return float(self._file.attrs["time"]) if "time" in self._file.attrs else None

    @cached_property
    def summary(self) -> dict[str, Any]:
        return dict(json.loads(self.text("summary") or "{}"))

    @property
    def units(self) -> Units:
        covered_by_turn = {"cylindrical": 1, "spherical": 2}.get(self.text("coordinates"), 0)
        power = ("W/m^2", "W/m", "W")[len(self.axes) + covered_by_turn - 1]
        return Units.typeset(self.text("temperature_unit"), power, self.time is not None)

    @cached_property
    def regions(self) -> list[Region]:
        """Number n in /region is entry n - 1."""
        if "regions/name" not in self:
            return []
        columns = (self.dataset(f"regions/{part}")[()] for part in ("name", "void", "box"))
        return [Region(_decoded(name), bool(void), box) for name, void, box in zip(*columns)]

    @cached_property
    def probes(self) -> dict[str, Array]:
        """Their positions; `summary["probes"]` has their temperatures."""
        if "probes/name" not in self:
            return {}
        return dict(zip(map(_decoded, self.dataset("probes/name")[()]), self.dataset("probes/position")[()]))

    @cached_property
    def nodes(self) -> dict[str, float]:
        """The temperatures of the lumped nodes, which a checkpoint has too."""
        if "nodes/name" not in self:
            return {}
        return dict(zip(map(_decoded, self.dataset("nodes/name")[()]), self.dataset("nodes/temperature")[()].tolist()))


def _decoded(text: bytes) -> str:
    return text.decode(errors="replace")


def load(path: str | os.PathLike[str]) -> Result:
    """Opens a file that calor wrote with -output or -checkpoint."""
    return Result(Path(path))


def from_arrays(datasets: Mapping[str, Any], attributes: Mapping[str, Any] | None = None) -> Result:
    """A result that is in memory. Names and shapes are those of the file; what is None is left out."""
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        for name, values in datasets.items():
            if values is not None:
                array = np.asarray(values)
                file[name] = array.astype(h5py.string_dtype()) if array.dtype.kind == "U" else array
        for name, value in {"format_version": FORMAT_VERSION, **(attributes or {})}.items():
            if value is not None:
                file.attrs[name] = json.dumps(value) if isinstance(value, dict) else value
    return Result(Path("the solution"), image)
