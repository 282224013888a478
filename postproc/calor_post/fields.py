"""The quantities that can be drawn. Each reads any part of itself from the file."""
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .errors import Failure
from .result import Array, Result

Index = tuple[Any, ...]  # into [z, y, x]


@dataclass(frozen=True)
class Field:
    read: Callable[[Index], Array]
    name: str  # fields of one name share a colour scale
    unit: str
    title: str = ""
    signed: bool = False  # zero is its natural middle
    time: float | None = None  # or the number of an iterate; only for a state of a series
    on_cells: bool = False  # as all fields of voxels are

    @property
    def colours(self) -> str:
        """All three change evenly in lightness."""
        return "coolwarm" if self.signed else "cividis" if self.name == "phase" else "inferno"


def _stored(result: Result, dataset: str, name: str, unit: str, title: str, *leading: int) -> Field:
    data = result.dataset(dataset)
    on_cells = result.has_voxels or data.shape[len(leading)] < len(result.axes[-1])
    return Field(lambda index: np.asarray(data[(*leading, *index)], float), name, unit, title, on_cells=on_cells)


def _moment(result: Result) -> str:
    return "" if result.time is None else f"t = {result.time:.5g} s"


def temperature(result: Result) -> Field:
    return _stored(result, "temperature", "temperature", result.units.temperature, _moment(result))


def exact(result: Result) -> Field:
    return _stored(result, "exact", "temperature", result.units.temperature, "exact")


def error(result: Result) -> Field:
    computed, true = temperature(result), exact(result)
    return replace(computed, read=lambda index: computed.read(index) - true.read(index), name="error", unit="K",
                   title="computed − exact", signed=True)


def flux(result: Result) -> Field:
    vectors = _stored(result, "heat_flux", "heat flux", "W/m²", _moment(result))
    if len(result.axes) == 1:
        return replace(vectors, read=lambda index: vectors.read(index)[..., 0])
    return replace(vectors, read=lambda index: np.asarray(np.linalg.norm(vectors.read(index), axis=-1)))


def phase(result: Result) -> Field:
    return _stored(result, "phase", "phase", "", "")


def mode(result: Result, number: int) -> Field:
    """The slowest is number 1."""
    rates = result.decay_rates
    if not 1 <= number <= len(rates):
        raise Failure(f"{result.path} has modes 1 to {len(rates)}, not {number}")
    title = f"mode {number}: {rates[number - 1]:.4g} 1/s"
    return replace(_stored(result, "modes/shapes", "mode shape", "", title, number - 1), signed=True)


def state(result: Result, index: int) -> Field:
    time = float(result.times[index])
    title = f"iterate {time:.0f}" if result.time is None else f"t = {time:.5g} s"
    stored = _stored(result, "series/temperature", "temperature", result.units.temperature, title, index)
    return replace(stored, time=time)


def nearest_state(result: Result, time: float) -> Field:
    """The last state counts too, whether or not the series holds it."""
    index = int(np.argmin(abs(result.times - time)))
    if result.time is not None and abs(result.time - time) < abs(result.times[index] - time):
        return temperature(result)
    return state(result, index)


def spread_states(result: Result, most: int) -> list[Field]:
    """Up to `most` states of the series, evenly from the first to the last."""
    count = len(result.times)
    return [state(result, int(index)) for index in np.linspace(0, count - 1, min(most, count)).round()]


BY_NAME = {"temperature": temperature, "exact": exact, "error": error, "flux": flux, "phase": phase}


def named(result: Result, name: str) -> Field:
    """One of BY_NAME, or a gradient such as sensitivity.probes.tip.conductivity."""
    if name in BY_NAME:
        return BY_NAME[name](result)
    gradients = {path.replace("/", "."): path for path in result.names_in("sensitivity")}
    if name not in gradients:
        raise Failure(f"there is no field {name}; choose from {', '.join([*BY_NAME, 'region', *gradients])}")
    key, by = name.removeprefix("sensitivity.").rsplit(".", 1)
    return replace(_stored(result, gradients[name], f"change of {key} by the {by}", "", ""), signed=True)
