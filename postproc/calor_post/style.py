"""What all pictures share. Figures are made without pyplot, so no display is needed."""
import io
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from .errors import Failure
from .files import check_writable, replacing

DPI, ANIMATION_DPI = 130, 90
VOID_COLOUR = "#e9edf0"
MOST_LABELS = 12  # a longer legend hides the picture
PICTURE_ENDINGS = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps")


def plain(text: str) -> str:
    """Keeps Matplotlib from reading a user's text as mathematics or, if it starts with _, as a label to hide."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


class _ShownFigure(Figure):  # type: ignore[misc]
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain Figure only once pyplot has been used."""
        return as_png(self)


def new_figure(width: float, height: float, layout: str = "constrained") -> Figure:
    figure = _ShownFigure(figsize=(width, height), dpi=DPI, layout=layout)
    FigureCanvasAgg(figure)
    return figure


def chart_grid(count: int) -> tuple[Figure, list[Any]]:
    """A figure with `count` ruled charts, up to three abreast."""
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = new_figure(6.4, 4.2) if count == 1 else new_figure(4.4 * columns, 3.4 * rows)
    return figure, [ruled(figure.add_subplot(rows, columns, place + 1)) for place in range(count)]


def ruled(axes: Any) -> Any:
    axes.grid(alpha=0.3)
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 5))
    return axes


def without_noise(axes: Any) -> None:
    """Keeps a curve that is constant to seven digits from being stretched over the whole height."""
    low, high = axes.get_ylim()
    size = max(abs(low), abs(high))
    if high - low < 1e-7 * size:
        axes.set_ylim(low - 0.01 * size, high + 0.01 * size)


def legend(axes: Any) -> None:
    if 0 < len(axes.get_legend_handles_labels()[0]) <= MOST_LABELS:
        axes.legend(fontsize="small")


def region_colour(number: int) -> Any:
    return matplotlib.colormaps["Set3"]((number - 1) % 12) if number else (0.72, 0.72, 0.72, 1.0)


def check_picture(path: Path, *other_endings: str) -> None:
    endings = (*PICTURE_ENDINGS, *other_endings)
    if path.suffix.lower() not in endings:
        raise Failure(f"cannot write {path}: a picture's name ends in one of {', '.join(endings)}")
    check_writable(path)


def titled(figure: Figure, title: str) -> Figure:
    if title:
        figure.suptitle(plain(title))
    return figure


def save(figure: Figure, path: Path, dpi: int | None = None) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, dpi=dpi or DPI, bbox_inches="tight")


def save_animation(figures: Iterable[Figure], path: Path, rate: int, dpi: int | None = None) -> None:
    images = []
    for figure in figures:
        figure.set_dpi(dpi or ANIMATION_DPI)
        figure.canvas.draw()
        images.append(Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB").quantize())
    with replacing(path) as draft:
        images[0].save(draft, save_all=True, append_images=images[1:], duration=round(1000 / rate), loop=0)


def as_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", bbox_inches="tight")
    return buffer.getvalue()
