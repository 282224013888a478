"""Python's values as options, maps and tables."""

import numbers
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Options = Union[str, "os.PathLike[str]", Mapping[str, Any]]
Maps = Mapping[str, ArrayLike]
Tables = Mapping[str, tuple[ArrayLike, ArrayLike]]


def _word(name: str, value: object) -> str:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false"
    if isinstance(value, (str, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, numbers.Real):
        return str(int(value)) if isinstance(value, numbers.Integral) else repr(float(value))
    if isinstance(value, Iterable) and not isinstance(value, (bytes, Mapping, set, frozenset)):
        return ",".join(_word(name, item) for item in value)
    raise InputError(f"-{name} takes a number, a text, a path, a sequence of those, or True or False, not {value!r}")


def _settings(options: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in options.items():
        name = prefix + str(key).lstrip("-")
        if isinstance(value, Mapping):
            yield from _settings(value, name + "_")
        elif name.lower().startswith(("map_", "table_")) and not isinstance(value, (str, os.PathLike)):
            kind, _, own = name.partition("_")
            raise InputError(f"-{name} takes a file; give arrays as {kind.lower()}s={{{own!r}: ...}}")
        else:
            word = _word(name, value)
            yield name, "" if word == "true" and not isinstance(value, str) else word


def to_options(case: Options) -> tuple[bytes, list[tuple[bytes, bytes]]]:
    """The text of an options file, and the names and values that follow it."""
    if isinstance(case, os.PathLike):
        return b"", [(b"options_file", os.fsencode(case))]
    if isinstance(case, Mapping):
        return b"", [(os.fsencode(name), os.fsencode(value)) for name, value in _settings(case)]
    if not isinstance(case, str):
        raise TypeError(f"a case is a Path, the text of an options file or a dictionary, not {type(case).__name__}")
    if os.path.isfile(case):
        raise InputError(f"a string is the text of an options file; to read that file, pass Path({case!r})")
    return os.fsencode(case), []


def _real_array(values: Any, what: str) -> NDArray[Any]:
    try:
        array = np.asarray(values.astype(float).filled(np.nan) if hasattr(values, "filled") else values)  # if masked
    except ValueError as error:
        raise InputError(f"{what} is not an array of numbers: {error}") from None
    if array.dtype.kind not in "buif" or array.size == 0:
        raise InputError(f"{what} needs real numbers, but has {array.size} values of type {array.dtype}")
    return array


def to_maps(maps: Maps | None) -> dict[str, NDArray[Any]]:
    arrays = {name: _real_array(values, f"the map {name}") for name, values in (maps or {}).items()}
    for name, array in arrays.items():
        if not 1 <= array.ndim <= 3:
            raise InputError(f"the map {name} needs the shape (nx,), (ny, nx) or (nz, ny, nx), not {array.shape}")
    return arrays


def _table(name: str, columns: Any) -> NDArray[np.float64]:
    what = f"the table {name}"
    if isinstance(columns, np.ndarray) and columns.shape == (2, 2):
        raise InputError(f"{what} could hold two rows or two columns; give a pair (arguments, values)")
    parts = [_real_array(column, what) for column in columns] if isinstance(columns, Iterable) else []
    if len(parts) != 2 or parts[0].ndim != 1 or parts[0].shape != parts[1].shape:
        raise InputError(f"{what} needs a pair (arguments, values) of one length")
    table = np.array(parts, dtype=float)
    if not np.isfinite(table).all():
        raise InputError(f"{what} has a value that is not finite")
    if table[0, 0] > table[0, -1]:
        table = table[:, ::-1]
    if (np.diff(table[0]) < 0).any():
        raise InputError(f"{what} needs arguments that rise or fall throughout")
    return table


def to_tables(tables: Tables | None) -> dict[str, NDArray[np.float64]]:
    return {name: _table(name, columns) for name, columns in (tables or {}).items()}


def to_parameters(values: Mapping[str, float]) -> list[tuple[str, float]]:
    arrays = {name: _real_array(value, f"the parameter {name}") for name, value in values.items()}
    for name, array in arrays.items():
        if array.size != 1 or not np.isfinite(array).all():
            raise InputError(f"the parameter {name} needs one finite number, not {values[name]!r}")
    return [(name, float(array.item())) for name, array in arrays.items()]
