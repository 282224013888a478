"""The file that calor writes with -history."""
from pathlib import Path

import numpy as np

from .errors import Failure
from .result import Array
from .sheet import own_table


def read_history(path: Path) -> dict[str, Array]:
    if not path.is_file():
        raise Failure(f"there is no file {path}")
    names, lines = own_table(path)
    try:
        # A row is short only while a run is still writing it.
        rows = [np.array(row, float) for row in lines if len(row) >= len(names)]
        if names[:1] == ["time"] and rows:
            return dict(zip(names, np.array(rows).T, strict=True))
    except ValueError:
        pass
    raise Failure(f"{path} is not a history; calor writes one with -history")
