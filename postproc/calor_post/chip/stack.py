"""The layers of a chip, from the one farthest from the sink, at z = 0, to the sink."""
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ..errors import Failure
from ..result import Array
from ..text import NUMBER, suggestion
from .floorplan import ROUNDING, Floorplan, Material, read_floorplan, snapped
from .lines import Line, Values, warn
from .settings import COMMAND_LINE, Settings


@dataclass(frozen=True)
class Layer:
    name: str
    prefix: str  # of its blocks in a steady file
    thickness: float
    material: Material
    floorplan: Floorplan  # the package reports under the blocks of the layer before it
    has_power: bool = False
    has_lateral_flow: bool = True
    side: float | None = None  # of the square spreader or sink


@dataclass(frozen=True)
class Stack:
    layers: list[Layer]
    resistance: float  # K/W, from the sink's top to the air
    ambient: float
    has_leakage: bool

    @cached_property
    def die(self) -> Array:
        """[axis, end]."""
        return np.array([[0, size] for size in self.layers[0].floorplan.boxes.max(axis=(0, 2))])

    @cached_property
    def heights(self) -> Array:
        """Of each layer's face away from the sink, and then of the sink's top."""
        return np.asarray(np.cumsum([0, *(layer.thickness for layer in self.layers)]).round(13))

    @property
    def powered(self) -> list[int]:
        return [number for number, layer in enumerate(self.layers) if layer.has_power]

    def extent(self, number: int) -> Array:
        """A layer's [axis, end]. A rim that is no wider than rounding is none."""
        rim = ((self.layers[number].side or 0) - self.die[:, 1:]) / 2
        return np.asarray((self.die + np.where(rim > ROUNDING, rim, 0) * [-1, 1]).round(12))


class _Materials:
    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._by_name: dict[str, Material] = {}
        values = Values(path) if path else None
        while values:
            name = values.take("a material's name").words[0]
            kind = values.choice(f"the kind of {name}", "solid", "fluid")
            material = Material(values.positive(f"the conductivity of {name}"),
                                values.positive(f"the capacity of {name}"))
            self._by_name.setdefault(name.lower(), material)
            if kind == "fluid":
                values.positive(f"the viscosity of {name}")

    def named_in(self, line: Line) -> Material:
        name = line.words[-1]
        if not self._path:
            raise line.fault(f"the material {name} needs a -materials_file")
        if name.lower() not in self._by_name:
            raise line.fault(f"{self._path} has no material {name}" + suggestion(name.lower(), self._by_name))
        return self._by_name[name.lower()]

    def of_part(self, part: str, settings: Settings) -> Material:
        if not settings.path(f"material_{part}"):
            return Material(settings.positive(f"k_{part}"), settings.positive(f"p_{part}"))
        for name in (f"k_{part}", f"p_{part}"):
            if settings[name].place == COMMAND_LINE:
                warn(f"-{name} has no effect beside -material_{part} ({settings[f'material_{part}'].place}); "
                     f"add -material_{part} '(null)'")
        return self.named_in(settings[f"material_{part}"])


def _read_layer(values: Values, number: int, materials: _Materials, folder: Path) -> Layer:
    of = f"of layer {number}"
    has_lateral_flow, has_power = (values.choice(f"the {what} {of}", "y", "n", "yes", "no")[0] == "y"
                                   for what in ("lateral flow", "power"))
    line = values.take(f"the capacity {of}")
    if NUMBER.match(line.words[0]):
        material = Material(capacity=line.positive(f"the capacity {of}"),
                            conductivity=1 / values.positive(f"the resistivity {of}"))
    else:
        material = materials.named_in(line)
    thickness, line = values.positive(f"the thickness {of}"), values.take(f"the floorplan {of}")
    path = Path(line.words[0].replace("\\", "/"))
    if path.suffix.lower() == ".csv":
        raise line.fault(f"{path} is a map of microchannels, which calor-chip does not model")
    found = next((place for place in (path, folder / path) if place.exists()), None)
    if not found:
        raise line.fault(f"there is no floorplan {path}")
    return Layer(f"layer_{number}", f"layer_{number}_", thickness, material, read_floorplan(found), has_power,
                 has_lateral_flow)


def _read_layers(path: Path, materials: _Materials) -> list[Layer]:
    values = Values(path)
    layers: dict[int, Layer] = {}
    while values:
        line = values.take("a layer's number")
        if not line.words[0].isdecimal() or int(line.words[0]) in layers:
            raise line.fault(f"'{line.words[0]}' should be the number of a new layer")
        layers[int(line.words[0])] = _read_layer(values, int(line.words[0]), materials, path.parent)
    if missing := set(range(max(len(layers), 1))) - set(layers):
        raise Failure(f"{path} has no layer {min(missing)}; layers count from 0")
    if not any(layer.has_power for layer in layers.values()):
        raise Failure(f"{path} has no layer with power")
    return [layers[number] for number in sorted(layers)]


def _die_layers(settings: Settings, materials: _Materials) -> list[Layer]:
    if path := settings.path("grid_layer_file"):
        if settings.path("f"):
            warn(f"the floorplans of {path} replace -f {settings.path('f')}")
        return _read_layers(path, materials)
    floorplan = read_floorplan(settings.required_path("f", "a -grid_layer_file, or a floorplan"))
    chip, interface = ((settings.positive(f"t_{part}"), materials.of_part(part, settings))
                       for part in ("chip", "interface"))
    return [Layer("chip", "", *chip, floorplan, has_power=True),
            Layer("interface", "iface_", *interface, replace(floorplan, materials={}))]


def _aligned(layers: list[Layer], is_detailed: bool) -> list[Layer]:
    """Edges that nearly meet become one, across layers too."""
    plans = [layer.floorplan for layer in layers]
    sizes = np.array([plan.boxes.max(axis=(0, 2)) for plan in plans])
    for plan, size in zip(plans, sizes):
        if abs(size - sizes[0]).max() > ROUNDING:
            raise Failure(f"{plan.path} is {size[0]:g} x {size[1]:g} m, but {plans[0].path} is {sizes[0, 0]:g} x "
                          f"{sizes[0, 1]:g} m; all layers must have one size")
    if not is_detailed and (mixed := [plan.path for plan in plans if plan.materials]):
        warn(f"the blocks' own materials in {mixed[0]} count only with -detailed_3D on")
    stretched = np.concatenate([plan.boxes * (sizes[0] / size)[:, None] for plan, size in zip(plans, sizes)])
    parts = np.split(snapped(stretched), np.cumsum([len(plan.names) for plan in plans]))
    return [replace(layer, floorplan=replace(plan, boxes=boxes, materials=plan.materials if is_detailed else {}))
            for layer, plan, boxes in zip(layers, plans, parts)]


def read_stack(settings: Settings) -> Stack:
    materials = _Materials(settings.path("materials_file"))
    layers = _aligned(_die_layers(settings, materials), settings.is_on("detailed_3D"))
    footprint = replace(layers[-1].floorplan, materials={})
    below, width = f"the die of {footprint.path}", float(footprint.boxes.max())
    for part, prefix in (("spreader", "hsp_"), ("sink", "hsink_")):
        side, thickness = settings.positive(f"s_{part}"), settings.positive(f"t_{part}")
        if side < width - ROUNDING:
            raise settings[f"s_{part}"].fault(f"-s_{part} is {side:g} m, but {below} is {width:g} m wide")
        material = materials.of_part(part, settings)
        if part == "sink":
            fins = settings.not_negative("c_convec") / (side * side * thickness)
            material = replace(material, capacity=material.capacity + fins)
        below, width = f"the {part}", max(side, width)
        layers.append(Layer(part, prefix, thickness, material, footprint, side=width))
    return Stack(layers, settings.not_negative("r_convec"), settings.positive("ambient"),
                 settings.is_on("leakage_used"))
