"""The options file of a stack, and the tables of its trace."""
import re
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ..files import replacing
from ..result import Array
from .floorplan import Material
from .stack import Layer, Stack

LEAKAGE = "1.5e4*exp(0.036*(T-383.15))"  # W/m^2; HotSpot's mode 0
_NO_FLOW = 1e-6  # of the conductivity, which must not be zero
_TABLE_COLUMNS = 16  # a table's file is read once for each column, and has a limit to its size
_RESERVED = {"air", "all", "xmin", "xmax", "ymin", "ymax", "zmin", "zmax"}


@dataclass(frozen=True)
class Course:
    """What makes a case transient."""
    watts: Array  # [row, block]
    interval: float
    steps: int  # in each interval
    start: float | Path  # a temperature, or a result to restart from

    @property
    def times(self) -> Array:
        """The end of each interval."""
        return np.asarray(self.interval * np.arange(1, len(self.watts) + 1))


def listed(numbers: Iterable[float]) -> str:
    return ",".join(f"{number + 0:.12g}" for number in numbers)


def _folded(text: str) -> str:
    return " \\\n".join(textwrap.wrap(text.replace(",", ", "), 116, subsequent_indent="  ", break_long_words=False))


@dataclass(frozen=True)
class Case:
    stack: Stack
    lines: list[Array]
    capacity_factor: float

    @cached_property
    def _names(self) -> dict[tuple[int, int], str]:
        """By layer and block: its own name, as far as an option can hold it and no other region has it."""
        taken, names = _RESERVED | {layer.name for layer in self.stack.layers}, {}
        for number in self.stack.powered:
            for block, own in enumerate(self.stack.layers[number].floorplan.names):
                name = re.sub(r"\W", "_", own[:200], flags=re.ASCII)
                while name.lower() in taken or re.match(r"insert_\d+_\d+$", name.lower()):
                    name += f"_{number}"
                taken.add(name.lower())
                names[number, block] = name
        return names

    @property
    def heated(self) -> list[str]:
        """The regions of the blocks with power, in the order of a trace's watts."""
        return list(self._names.values())

    def _solid(self, layer: Layer, material: Material) -> dict[str, str]:
        conductivity = material.conductivity
        lateral = {f"conductivity_{axis}": listed([_NO_FLOW * conductivity]) for axis in "xy"}
        return {"conductivity": listed([conductivity]), **({} if layer.has_lateral_flow else lateral),
                "specific_heat": listed([self.capacity_factor * material.capacity])}

    def _regions(self, powers: list[str]) -> Iterator[tuple[str, dict[str, str]]]:
        stack, heights = self.stack, self.stack.heights
        if not np.array_equal(stack.extent(-1), stack.die):
            yield "air", {"box": listed([*stack.extent(-1).flat, 0, heights[-2]]), "void": ""}
        for number, layer in enumerate(stack.layers):
            span, plan = heights[number:number + 2], layer.floorplan
            yield layer.name, {"box": listed([*stack.extent(number).flat, *span]), **self._solid(layer, layer.material)}
            for block, material in plan.materials.items():
                yield f"insert_{number}_{block}", {"box": listed([*plan.boxes[block].flat, *span]),
                                                   **self._solid(layer, material)}
        for ((number, block), name), power in zip(self._names.items(), powers):
            box = listed([*stack.layers[number].floorplan.boxes[block].flat, *heights[[number, number]]])
            yield name, {"box": box, "power": power, **({"flux": LEAKAGE} if stack.has_leakage else {})}

    def _options(self, powers: list[str]) -> Iterator[str]:
        stack = self.stack
        yield "# Written by calor-chip. z runs towards the sink. Densities are 1, so specific heats are in J/(m^3 K)."
        yield from (_folded(f"-grid_lines_{axis} {listed(lines)}") for axis, lines in zip("xyz", self.lines))
        if stack.resistance:
            yield f"-bc_zmax_htc {1 / (stack.resistance * np.diff(stack.extent(-1)).prod()):.12g}"
        yield f"-bc_zmax_{'ambient' if stack.resistance else 'temperature'} {stack.ambient!r}"
        regions = dict(self._regions(powers))
        yield _folded(f"-regions {','.join(regions)}")
        for name, properties in regions.items():
            yield from (f"-region_{name}_{key} {value}".rstrip() for key, value in properties.items())

    def write_steady(self, path: Path, watts: Array) -> None:
        _write(path, self._options([listed([power]) for power in watts]))

    def write_transient(self, path: Path, course: Course) -> None:
        """The tables go beside it."""
        powers = [f"watts_{block}(floor(t/interval))" for block in range(len(self.heated))]
        step, start = f"interval/{course.steps}", course.start
        _write(path, [
            *self._options(powers), *self._write_tables(path, course.watts),
            f"-param_interval {course.interval!r}", f"-ts_max_time {len(course.watts)}*interval",
            f'-restart "{start.name}"' if isinstance(start, Path) else f"-initial {start!r}",
            "# Equal steps that land on each jump of the power. Only the end of an interval is read, and by then an",
            "# L-stable method has damped what it missed after the jump; so no step need be rejected.",
            f"-ts_dt {step}", f"-ts_adapt_dt_max {step}", "-ts_adapt_type basic", "-ts_atol 1e6", "-ksp_rtol 1e-3"])

    def _write_tables(self, case: Path, watts: Array) -> Iterator[str]:
        for first in range(0, watts.shape[1], _TABLE_COLUMNS):
            blocks = range(watts.shape[1])[first:first + _TABLE_COLUMNS]
            path = case.with_name(f"{case.stem}.watts_{first}.csv")
            rows = np.vstack([watts[:, blocks], watts[-1:, blocks]])  # the run's last instant has a row of its own
            _write(path, [",".join(["row", *(f"watts_{block}" for block in blocks)]),
                          *(listed([number, *row]) for number, row in enumerate(rows.tolist()))])
            yield from (f'-table_watts_{block} "{path.name}:watts_{block}"' for block in blocks)


def _write(path: Path, lines: Iterable[str]) -> None:
    with replacing(path) as draft:
        draft.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
