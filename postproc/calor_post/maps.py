"""Pictures of planes: filled contours, surfaces and regions."""
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from . import overlays
from .errors import Failure
from .fields import Field
from .result import Array
from .sections import Plane, void_flags
from .style import MOST_LABELS, VOID_COLOUR, new_figure, plain, region_colour
from .units import labelled

Span = tuple[float, float]

MOST_ELONGATED = 15  # a thinner domain is stretched, or it would be a line
CONTOURS = 30
_ROUND_LEVELS = MaxNLocator(CONTOURS, steps=[1, 2, 2.5, 5, 10])
_SURFACE_NODES = 120
_FLAT = 0.3  # panels of this height over width, or less, are stacked


@dataclass(frozen=True)
class Look:
    span: Span | None = None  # of the colour scale or of a curve's values, as the user chose it
    series_span: Span | None = None  # the same, as all frames of an animation need it
    surface: bool = False
    flow_lines: bool = False
    mesh: bool = False
    stretch: bool = False
    annotated: bool = True
    part: bool = False
    view: Sequence[float] | None = None  # of a part: azimuth and elevation
    scale: float = 1  # of the panels


def span_of(arrays: Iterable[Array], signed: bool = False) -> Span:
    """The range of the values, widened where they are constant."""
    ends = [float(end(values)) for values in arrays if not np.isnan(values).all() for end in (np.nanmin, np.nanmax)]
    low, high = min(ends, default=0.0), max(ends, default=0.0)
    if signed:
        low, high = -max(-low, high), max(-low, high)
    if high - low <= 1e-12 * max(abs(low), abs(high)):
        margin = 1e-3 * abs(high) or 1.0
        return low - margin, high + margin
    return low, high


def _shape(plane: Plane, look: Look) -> tuple[float, bool]:
    """A panel's height over its width, and whether that is true to scale."""
    left, right, bottom, top = plane.limits
    shape = (top - bottom) / (right - left)
    if look.stretch or not 1 / MOST_ELONGATED <= shape <= MOST_ELONGATED:
        return 0.6, False
    return shape, True


def _panels(planes: Sequence[Plane], look: Look) -> tuple[Figure, list[Any]]:
    shapes = [0.8 if look.surface else _shape(plane, look)[0] for plane in planes]
    count, shape = len(planes), max(shapes)
    if count <= 3 and min(shapes) < _FLAT <= shape:  # side by side, all would shrink to the flattest
        width = min(6.0 * look.scale, 4.5 / shape)
        figure = new_figure(width + 2.1, width * sum(shapes) + 0.85 * count + 0.2)
        return figure, list(figure.subplots(count, gridspec_kw={"height_ratios": shapes}))
    columns = 1 if shape < _FLAT else 2 if count == 4 or (shape < 0.55 and count > 3) else 3
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    width = min((5.6, 4.4, 3.4)[columns - 1] * (1.5 if shape < _FLAT else 1), (5.0 if rows == 1 else 3.6) / shape)
    width *= look.scale
    bar_height = 0.7 if count == 1 and shape < _FLAT else 0
    figure = new_figure(columns * (width + 1.0) + 1.1, rows * (width * shape + 0.85) + 0.2 + bar_height,
                        "constrained" if look.surface else "compressed")
    return figure, [figure.add_subplot(rows, columns, place + 1, projection="3d" if look.surface else None)
                    for place in range(count)]


def _label(axes: Any, plane: Plane, title: str) -> None:
    across, up = (labelled(plane.result.axis_names[axis], "m") for axis in plane.axes)
    axes.set(xlabel=across, ylabel=up, xlim=plane.limits[:2], ylim=plane.limits[2:])
    axes.set_title(", ".join(filter(None, [title, plane.title])), fontsize="medium")
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 5))


def _finish(axes: Any, plane: Plane, title: str, look: Look, with_voids: bool = True) -> None:
    shape, is_to_scale = _shape(plane, look)
    if with_voids:
        overlays.draw_voids(axes, plane)
    if look.mesh:
        overlays.draw_mesh(axes, plane)
    if look.flow_lines:
        overlays.draw_flow_lines(axes, plane, shape)
    if look.annotated:
        overlays.draw_regions(axes, plane)
        overlays.draw_probes(axes, plane)
    _label(axes, plane, title if is_to_scale else ", ".join(filter(None, [title, "not to scale"])))
    axes.locator_params(axis="x", nbins="auto", min_n_ticks=2, steps=[1, 2, 5, 10])
    axes.set_facecolor("white" if plane.result.shear else VOID_COLOUR)
    axes.set_aspect("equal" if is_to_scale else "auto")


def _contours(axes: Any, plane: Plane, values: Array, span: Span, colours: str, clipped: bool) -> Any:
    if values.shape != plane.u.shape:
        return overlays.draw_cells(axes, plane, values, cmap=colours, vmin=span[0], vmax=span[1])
    values = plane.filled(values)
    slack = 1e-4 * (span[1] - span[0])  # an undershoot this small deserves no level of its own
    if clipped:
        levels = np.linspace(*span, CONTOURS + 1)
    else:
        levels = _ROUND_LEVELS.tick_values(span[0] + slack, span[1] - slack)
        values = values.clip(levels[0] + 1e-9 * (levels[1] - levels[0]), levels[-1])  # or it would be left blank
    style = {"levels": levels, "cmap": colours, "extend": "both" if clipped else "neither"}
    if plane.result.shear:
        return axes.tricontourf(overlays.triangles(plane), np.nan_to_num(values).ravel(), **style)
    return axes.contourf(plane.u, plane.v, values, corner_mask=False, **style)


def _surface(axes: Any, plane: Plane, values: Array, span: Span, colours: str) -> Any:
    values = plane.filled(values)
    axes.set_zlim(*span)
    axes.locator_params(nbins=5)
    axes.set_box_aspect(None, zoom=0.88)
    style = {"cmap": colours, "vmin": span[0], "vmax": span[1], "linewidth": 0, "antialiased": False}
    if plane.u.size <= _SURFACE_NODES ** 2 or plane.voids.any():
        return axes.plot_trisurf(overlays.triangles(plane), np.nan_to_num(values).ravel(), **style)
    return axes.plot_surface(plane.u, plane.v, values, rcount=_SURFACE_NODES, ccount=_SURFACE_NODES, **style)


def _bar_place(planes: Sequence[Plane], look: Look) -> dict[str, Any]:
    if look.surface:
        return {"shrink": 0.6}
    if len(planes) == 1 and _shape(planes[0], look)[0] < _FLAT:  # too low for a scale at its side
        return {"location": "bottom", "aspect": 50}
    return {}


def colour_bar(figure: Figure, drawn: Any, beside: Sequence[Any], field: Field, place: dict[str, Any]) -> None:
    ticks = ScalarFormatter(useOffset=False)
    ticks.set_powerlimits((-3, 5))
    bar = figure.colorbar(drawn, ax=beside, label=labelled(field.name, field.unit), format=ticks,
                          ticks=MaxNLocator(6, steps=[1, 2, 5, 10], integer=field.name == "phase"), **place)
    bar.ax.yaxis.set_offset_position("left")


def field_figure(panels: Sequence[tuple[Field, Plane]], look: Look) -> Figure:
    """Fields of one name share their colours. `look.span` is for the first of the names, phases aside."""
    if all(plane.voids.all() for _, plane in panels):
        raise Failure("there is only void in this picture; choose another --slice or --zoom")
    planes = [plane for _, plane in panels]
    figure, all_axes = _panels(planes, look)
    chief = next((field.name for field, _ in panels if field.name != "phase"), "phase")
    for name in dict.fromkeys(field.name for field, _ in panels):
        group = [(axes, field, plane, plane.values(field))
                 for axes, (field, plane) in zip(all_axes, panels) if field.name == name]
        first, given = group[0][1], look.span if name == chief else None
        span = given or look.series_span or span_of([values for *_, values in group], first.signed)
        for axes, field, plane, values in group:
            if look.surface:
                drawn = _surface(axes, plane, values, span, field.colours)
                _label(axes, plane, field.title)
            else:
                drawn = _contours(axes, plane, values, span, field.colours, clipped=given is not None)
                _finish(axes, plane, field.title, look, with_voids=name != "phase")
        colour_bar(figure, drawn, [axes for axes, *_ in group], first, _bar_place(planes, look))
    return figure


def region_figure(planes: Sequence[Plane], look: Look) -> Figure:
    result = planes[0].result
    names = ["background", *(region.name + " (void)" * region.void for region in result.regions)]
    colours = [VOID_COLOUR if void else region_colour(number) for number, void in enumerate(void_flags(result))]
    figure, all_axes = _panels(planes, look)
    for axes, plane in zip(all_axes, planes):
        overlays.draw_cells(axes, plane, plane.cells, cmap=ListedColormap(colours), vmin=-0.5, vmax=len(names) - 0.5)
        _finish(axes, plane, "", look)
    shown = np.unique(np.concatenate([plane.cells.ravel() for plane in planes]))
    if len(shown) <= MOST_LABELS:
        all_axes[-1].legend([Patch(facecolor=colours[number], edgecolor="black", linewidth=0.5) for number in shown],
                            [plain(names[number]) for number in shown], loc="center left", bbox_to_anchor=(1.02, 0.5),
                            fontsize="small", frameon=False)
    return figure
