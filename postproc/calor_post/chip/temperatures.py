"""HotSpot's files of temperatures."""
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ..errors import Failure
from ..files import replacing
from ..result import Array
from ..text import suggestion
from .faces import Face
from .lines import lines_of

STREAMS = ("stdout", "stderr")  # as the name of a file


def write(path: Path, parts: Iterable[str]) -> None:
    if str(path).lower() in STREAMS:
        getattr(sys, str(path).lower()).writelines(parts)
        return
    with replacing(path) as draft, open(draft, "w", encoding="utf-8") as file:
        file.writelines(parts)


def steady_text(faces: Sequence[Face], values: Sequence[Array]) -> list[str]:
    """The rims of the spreader come after the blocks of the sink."""
    lines = [(number >= len(faces) - 2 and name.startswith("inode_"), f"{name}\t{value:.2f}\n")
             for number, face in enumerate(faces) for name, value in zip(face.names, values[number])]
    return [text for _, text in sorted(lines, key=lambda line: line[0])]


def raster_text(rasters: Iterable[Array]) -> Iterator[str]:
    for number, raster in enumerate(rasters):
        yield f"Layer {number}:\n"
        yield "".join(f"{index}\t{value:.2f}\n" for index, value in enumerate(raster.ravel().tolist()))


def trace_text(names: Sequence[str], rows: Array) -> Iterator[str]:
    yield "\t".join(names) + "\n"
    for row in rows.tolist():
        yield "\t".join(f"{value:.2f}" for value in row) + "\n"


def read_steady(path: Path, faces: Sequence[Face]) -> list[Array]:
    known = {name.lower(): name for face in faces for name in face.names}
    values: dict[str, float] = {}
    for line in lines_of(path):
        name = line.words[0]
        if len(line.words) != 2:
            raise line.fault(f"there should be a name and a temperature, not '{' '.join(line.words[:5])}'")
        if name.lower() not in known:
            raise line.fault(f"this chip has no {name}" + suggestion(name, known.values()))
        if name.lower() in values:
            raise line.fault(f"{name} has a temperature already")
        values[name.lower()] = line.positive(f"the temperature of {name}")
    if missing := [name for key, name in known.items() if key not in values]:
        raise Failure(f"{path} has no temperature for {missing[0]}"
                      + f", nor for {len(missing) - 1} more" * (len(missing) > 1))
    return [np.array([values[name.lower()] for name in face.names]) for face in faces]
