"""`calor-post plot` as a function."""
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .errors import Failure
from .result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Numbers = float | Sequence[float]


def _listed(numbers: Numbers) -> tuple[Any, ...]:
    return tuple(np.atleast_1d(numbers).tolist())


def draw(result: Result, *, field: str | None = None, time: Numbers = (), mode: int | Sequence[int] = (),
         slice: Mapping[str, Numbers] | None = None, line: tuple[Sequence[float], Sequence[float]] | None = None,
         zoom: Sequence[float] | None = None, range: tuple[float, float] | None = None, surface: bool = False,
         flow_lines: bool = False, mesh: bool = False, bare: bool = False, stretch: bool = False,
         part: bool = False, view: tuple[float, float] | None = None, title: str = "") -> "Figure":
    """The picture that `calor-post plot` draws with the flags of these names. A slice is, say, {"z": 0.1}."""
    from . import maps, plot  # Matplotlib takes long to load, and those who only read results do without it

    if not set(slice or {}) <= set("xyz"):
        raise Failure("the keys of slice are x, y and z")
    slices = [("xyz".index(axis), place) for axis, places in (slice or {}).items() for place in _listed(places)]
    look = maps.Look(span=range, surface=surface, flow_lines=flow_lines, mesh=mesh, stretch=stretch, annotated=not bare,
                     part=part, view=view)
    return plot.picture(result, plot.Request(field, _listed(mode), _listed(time), slices, line, zoom, look, title))
