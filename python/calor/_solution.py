"""What a solve returns."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Solution:
    """The answer to one solve, whole on every rank. Arrays are shaped as in the HDF5 file, and are NaN in voids.

    An attribute that this run does not have, such as `z` in 2D, raises AttributeError.
    """

    summary: dict[str, Any]
    """What -summary would hold."""
    report: str
    """What the command would print."""
    history: dict[str, Array]
    """The columns of -history, such as "time", "probes.tip" and "nodes.air"; empty unless the run is transient."""
    datasets: dict[str, NDArray[Any]]
    """Every array, by its path in the HDF5 file, such as "region" or "modes/shapes"."""

    def __init__(self, summary: str, report: str, datasets: dict[str, NDArray[Any]], history: dict[str, Array],
                 words: dict[str, list[str]]) -> None:
        self.summary, self.report, self.history, self._words = json.loads(summary), report, history, words
        self.datasets = {path: array.astype(np.int32) if path in ("region", "regions/void") else array
                         for path, array in datasets.items()}

    def _dataset(self, path: str, hint: str) -> Array:
        if path not in self.datasets:
            raise AttributeError(f"the solution has no {path}: {hint}")
        return self.datasets[path]

    @property
    def x(self) -> Array:
        """The coordinates of the nodes along x, in metres."""
        return self.datasets["x"]

    @property
    def y(self) -> Array:
        """The same along y."""
        return self._dataset("y", "the grid lacks that axis")

    @property
    def z(self) -> Array:
        """The same along z."""
        return self._dataset("z", "the grid lacks that axis")

    @property
    def temperature(self) -> Array:
        """The last state, of shape (nz, ny, nx) less the absent axes."""
        return self._dataset("temperature", "this analysis gives none")

    @property
    def heat_flux(self) -> Array:
        """-k grad T in W/m^2, with one more axis for its three components."""
        return self._dataset("heat_flux", "this analysis gives none")

    @property
    def times(self) -> Array:
        """The times of the stored states or, in a steady run, the numbers of the iterates."""
        return self._dataset("series/time", "give output_times or output_every")

    @property
    def series(self) -> Array:
        """The stored states; the first axis runs over `times`."""
        return self._dataset("series/temperature", "give output_times or output_every")

    @property
    def modes(self) -> Array:
        """The shapes of the modes, along the first axis."""
        return self._dataset("modes/shapes", "they need the analysis modes")

    @property
    def sensitivity(self) -> dict[str, dict[str, Array]]:
        """For each key of a steady run's -sensitivity, its derivative by each cell's "conductivity" and by each node's
        "source". The derivatives by parameters are in `summary["sensitivity"]`."""
        fields: dict[str, dict[str, Array]] = {}
        for path, array in self.datasets.items():
            if path.startswith("sensitivity/"):
                key, _, name = path.removeprefix("sensitivity/").rpartition("/")
                fields.setdefault(key, {})[name] = array
        return fields

    def plot(self, **choices: Any) -> Any:
        """A Matplotlib figure, which a notebook shows. The keywords are the flags of `calor-post plot`."""
        import calor_post
        names = {path: words for path, words in self._words.items() if "/" in path}
        attributes = {name: words[0] for name, words in self._words.items() if name not in names}
        result = calor_post.from_arrays({**self.datasets, **names}, {
            **attributes, "voxels": "voxels" in attributes, "summary": self.summary, "time": self.summary.get("time")})
        return calor_post.draw(result, **choices)

    def __repr__(self) -> str:
        return self.report.rstrip()
