"""Pictures of fields along a line."""
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from .fields import Field
from .lines import Curve
from .maps import Look
from .sections import void_flags
from .style import MOST_LABELS, VOID_COLOUR, legend, new_figure, plain, region_colour, ruled, without_noise
from .units import labelled


def _shade_regions(axes: Any, line: Curve, named: bool) -> None:
    starts = np.flatnonzero(np.diff(line.cells, prepend=-1))
    bands = [(line.cells[start], *line.edges[[start, end]])
             for start, end in zip(starts, [*starts[1:], len(line.cells)]) if line.cells[start]]
    voids = void_flags(line.result)
    for number, low, high in bands:
        axes.axvspan(low, high, color=VOID_COLOUR if voids[number] else region_colour(number), linewidth=0,
                     alpha=1.0 if voids[number] else 0.4, zorder=0)
        if named and len(bands) <= MOST_LABELS:
            axes.text((low + high) / 2, 0.02, plain(line.result.regions[number - 1].name), rotation=90, ha="center",
                      va="bottom", transform=axes.get_xaxis_transform(), fontsize="small", color="0.4", clip_on=True)


def _draw(axes: Any, fields: Sequence[Field], line: Curve, look: Look) -> None:
    is_series = len(fields) > 1 and all(field.time is not None for field in fields)
    for place, field in enumerate(fields):
        colour = matplotlib.colormaps["viridis"](0.9 * place / (len(fields) - 1)) if is_series else None
        axes.plot(line.positions, line.values(field), color=colour, label=field.title if len(fields) > 1 else None,
                  linestyle="--" if field.title == "exact" and len(fields) > 1 else "-",
                  marker="." if look.mesh else None)
    axes.set_ylabel(labelled(fields[0].name, fields[0].unit))
    legend(axes)


def curve_figure(fields: Sequence[Field], line: Curve, look: Look, limits: Sequence[float] | None = None) -> Figure:
    """Fields of one name share a chart. With no fields it shows the regions alone."""
    names = list(dict.fromkeys(field.name for field in fields))
    count = max(len(names), 1)
    figure = new_figure(6.8, 2.0 + 2.2 * len(names))
    charts = [ruled(axes) for axes in figure.subplots(count, sharex=True, squeeze=False)[:, 0]]
    for axes, name in zip(charts, names):
        _draw(axes, [field for field in fields if field.name == name], line, look)
    if look.annotated:
        for axes in charts:
            _shade_regions(axes, line, named=axes is charts[0])
    if not fields:
        charts[0].set_yticks([])
    if look.series_span:
        charts[0].update_datalim([(0, value) for value in look.series_span], updatex=False)
        charts[0].autoscale_view()
    without_noise(charts[0])
    if look.span:
        charts[0].set_ylim(*look.span)
    charts[0].set_title(", ".join(filter(None, [fields[0].title if len(fields) == 1 else "", line.title])),
                        fontsize="medium")
    charts[-1].set(xlabel=labelled(line.label, "m"), xlim=limits or sorted(line.edges[[0, -1]]))
    return figure
