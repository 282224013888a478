"""The file that calor writes with -history."""
import csv
from pathlib import Path

import numpy as np

from .errors import Failure
from .result import Array


def read_history(path: Path) -> dict[str, Array]:
    if not path.is_file():
        raise Failure(f"there is no file {path}")
    with open(path, newline="", encoding="utf-8-sig", errors="replace") as file:
        lines = filter(None, csv.reader(file))
        names: list[str] = next(lines, [])
        try:
            # A row is short only while a run is still writing it.
            rows = [np.array(row, float) for row in lines if len(row) >= len(names)]
            if names[:1] == ["time"] and rows:
                return dict(zip(names, np.array(rows).T, strict=True))
        except ValueError:
            pass
    raise Failure(f"{path} is not a history; calor writes one with -history")
