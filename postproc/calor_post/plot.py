"""`plot`: chooses the fields and the sections that suit a file and a request."""
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure

from . import fields
from .curves import curve_figure
from .errors import Failure
from .fields import Field
from .floorplans import extent_of, floorplans_of
from .lines import Axis, Curve, Line
from .maps import Look, field_figure, region_figure, span_of
from .part import Part, part_figure
from .result import Result
from .sections import Plane
from .style import titled

MOST_STATES = 6
MOST_MODES = 9


@dataclass(frozen=True)
class Request:
    field: str | None = None  # a name for fields.named, or "region"
    modes: Sequence[int] = ()
    times: Sequence[float] = ()
    slices: Sequence[tuple[int, float]] = ()  # an axis, and a coordinate along it
    line: tuple[Sequence[float], Sequence[float]] | None = None
    zoom: Sequence[float] | None = None
    look: Look = Look()
    title: str = ""


def _check(result: Result, request: Request) -> None:
    look, dimension = request.look, len(result.axes)
    is_curve = bool(request.line) or dimension == 1
    other_states = bool(request.modes or request.times)
    refusals = [
        (look.part and dimension < 3, f"--part needs a 3D result, and this one is {dimension}D"),
        (look.part and (request.slices or request.line or request.zoom or look.surface or look.flow_lines or look.mesh
                        or look.stretch or request.field == "region"),
         "--part draws a field on the whole surface; it goes with --field, --time, --mode, --range and --view"),
        (look.view and (not look.part or len(look.view) != 2), "--view takes two angles, and needs --part"),
        (request.slices and dimension < 3, f"--slice needs a 3D result, and this one is {dimension}D"),
        (request.slices and request.line, "give --slice or --line, not both"),
        (request.modes and request.times, "give --mode or --time, not both"),
        (request.modes and request.field, "give --mode or --field, not both"),
        (request.times and request.field not in (None, "temperature"), "a series holds only the temperature"),
        (is_curve and (look.surface or look.flow_lines or look.stretch),
         "--surface, --flow-lines and --stretch need a plane, and this picture is a curve"),
        (request.line and look.mesh, "--mesh does not apply to --line"),
        (look.surface and (look.flow_lines or look.mesh or request.field == "region"),
         "--surface cannot show heat-flow lines, the mesh or regions"),
        (look.flow_lines and other_states, "--flow-lines needs the heat flux, which only the last state has"),
        (request.zoom and len(request.zoom) != (2 if is_curve else 4),
         f"--zoom needs {'two' if is_curve else 'four'} numbers for this picture"),
        (request.zoom and dimension == 3 and not is_curve and len({axis for axis, _ in request.slices}) != 1
         and (request.slices or not floorplans_of(result)),
         "in 3D, --zoom needs a --slice, or several along one axis"),
    ]
    for applies, message in refusals:
        if applies:
            raise Failure(message)


def choose_fields(result: Result, request: Request) -> list[Field]:
    """None, for a picture of the regions."""
    if request.modes:
        return [fields.mode(result, number) for number in request.modes]
    if request.times:
        return [fields.nearest_state(result, time) for time in request.times]
    if request.field:
        return [] if request.field == "region" else [fields.named(result, request.field)]
    if request.look.flow_lines or (request.look.part and "temperature" in result):
        return [fields.temperature(result)]
    if "modes" in result:
        return [fields.mode(result, number + 1) for number in range(min(len(result.decay_rates), MOST_MODES))]
    if "series" in result and len(result.times) > 1:
        return fields.spread_states(result, MOST_STATES)
    if "exact" in result:
        return [replace(fields.temperature(result), title="computed"), fields.exact(result), fields.error(result)]
    if result.has_voxels and not request.look.surface:
        stored = {"phase": fields.phase, "temperature": fields.temperature, "heat_flux": fields.flux}
        return [field(result) for name, field in stored.items() if name in result]
    return [fields.temperature(result)] if "temperature" in result else []


def _default_cuts(result: Result) -> list[tuple[int, float]]:
    """Through the first probe, which is in the solid and where the user's interest is; or else the middle."""
    middle = [(axis[0] + axis[-1]) / 2 for axis in result.axes]
    point = next(iter(result.probes.values()), middle)
    return [(axis, float(point[axis])) for axis in (2, 1, 0)]


def _telling_plane(result: Result, mode: Field) -> Plane:
    """A mode is often zero all over the middle plane."""
    low, high = result.z[[0, -1]]
    planes = [Plane(result, (2, low + share * (high - low))) for share in (0.5, 0.25, 0.75, 0.1, 0.9)]
    return max(planes, key=lambda plane: round(float(abs(np.nan_to_num(plane.values(mode))).max()), 1))


def _floorplans(result: Result, request: Request) -> list[Plane]:
    return [Plane(result, (2, z), request.zoom or extent_of(blocks)) for z, blocks in floorplans_of(result).items()]


def _planes(result: Result, request: Request, count: int) -> list[Plane]:
    """One field of a 3D result gets three slices, and each of several gets one."""
    if len(result.axes) == 2:
        return [Plane(result, None, request.zoom)]
    if request.slices:
        return [Plane(result, cut, request.zoom) for cut in request.slices]
    if floorplans := _floorplans(result, request):
        return floorplans
    planes = [Plane(result, cut) for cut in _default_cuts(result)]
    if count > 1 and result.has_voxels and "heat_flux" in result:  # the plane that the heat flows along
        return [max(planes, key=lambda plane: float(np.linalg.norm(np.nan_to_num(plane.flux()).mean(axis=(0, 1)))))]
    return planes[:3 if count <= 1 else 1]


def _curve(result: Result, request: Request) -> Curve | None:
    if request.line:
        return Line(result, *request.line)
    return Axis(result) if len(result.axes) == 1 else None


def _figure(result: Result, request: Request, shown: Sequence[Field], curve: Curve | None,
            planes: Sequence[Plane]) -> Figure:
    if len(shown) == 1 and not request.slices and floorplans_of(result):  # room for the names of small blocks
        request = replace(request, look=replace(request.look, scale=1.8))
    if curve:
        figure = curve_figure(shown, curve, request.look, request.zoom)
    elif not shown:
        figure = region_figure(planes, request.look)
    elif "modes" in result and len(result.axes) == 3 and len(shown) > 1 and not request.slices:
        figure = field_figure([(field, _telling_plane(result, field)) for field in shown], request.look)
    else:
        figure = field_figure([(field, plane) for plane in planes for field in shown], request.look)
    return titled(figure, request.title)


def picture(result: Result, request: Request = Request()) -> Figure:
    _check(result, request)
    shown, curve = choose_fields(result, request), _curve(result, request)
    if request.look.part and shown:
        return titled(part_figure(Part(result), shown, request.look), request.title)
    return _figure(result, request, shown, curve, [] if curve else _planes(result, request, len(shown)))


def frames(result: Result, request: Request, most: int) -> Iterator[Figure]:
    """The series, one state at a time and on one scale throughout."""
    _check(result, request)
    if request.modes or request.look.flow_lines or request.field not in (None, "temperature"):
        raise Failure("an animation shows the series, which holds only the temperature")
    states = [fields.nearest_state(result, time) for time in request.times] or fields.spread_states(result, most)
    curve, part = _curve(result, request), Part(result) if request.look.part else None
    planes = [] if curve or part else _planes(result, request, len(states))
    sections: list[Curve | Plane | Part] = [curve] if curve else [part] if part else [*planes]
    span = span_of(section.values(state) for state in states for section in sections)
    request = replace(request, look=replace(request.look, series_span=span))
    if part:
        return (titled(part_figure(part, [state], request.look), request.title) for state in states)
    return (_figure(result, request, [state], curve, planes) for state in states)
