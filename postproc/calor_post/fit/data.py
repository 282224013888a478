"""Measurements: which key of calor's each column of a file holds, and in what unit."""
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import Failure
from ..result import Array
from ..sheet import Numbers, Row, clock_time, is_gap, is_number, readings
from ..text import suggestion
from ..units import Units

TIME = "time"

_TIME_NAMES = ("time", "t", "elapsed_time", "elapsed", "timestamp", "seconds")
_FAMILIES = ("probes.", "nodes.", "heat_flow.", "links.", "regions.", "temperature.")
_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60,
            "minutes": 60, "h": 3600, "hours": 3600, "d": 86400, "days": 86400}
_KELVIN = {"k": (1, 0), "c": (1, 273.15), "f": (5 / 9, 459.67 * 5 / 9)}
_PREFIXES = {"": 1, "m": 1e-3, "k": 1e3, "M": 1e6}
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$|NV$|#+$)")  # but for a spreadsheet's errors
_HEADING = re.compile(r"#?\s*(.*?)\s*(?:[(\[]([^)\]]*)[)\]]|(?:/| in )\s*(\S+))?")


@dataclass(frozen=True)
class Data:
    """In the units of the case."""
    keys: list[str]
    values: Array  # [row, key]; NaN for a gap
    times: Array | None


@dataclass(frozen=True)
class _Column:
    index: int
    key: str
    unit: str


def _normal(name: str) -> str:
    return re.sub(r"[-\s]+", "_", name.strip().lower())


def _name_and_unit(heading: str) -> tuple[str, str]:
    found = _HEADING.fullmatch(heading)
    assert found
    return _normal(found[1]), (found[2] or found[3] or "").strip()


def _bare(key: str) -> str:
    return _normal(re.sub(r"^(probes|nodes)\.", "", key))


def _check_unambiguous(place: str, name: str, keys: Sequence[str]) -> None:
    """A probe and a node may share a name."""
    meanings = [key for key in keys if _bare(key) == name]
    if len(meanings) > 1 and name != TIME:
        raise Failure(f"{place}: {name} could mean {' or '.join(meanings)}; write the whole key")


def _names(keys: Sequence[str], renamed: Mapping[str, str]) -> dict[str, str]:
    """The key that each heading means."""
    names = {**dict.fromkeys(_TIME_NAMES, TIME), **{_bare(key): key for key in keys},
             **{_normal(key): key for key in keys}, TIME: TIME}
    for heading, key in renamed.items():
        if _normal(key) not in names:
            raise Failure(f"--column {heading}={key}: the case has no {key}" + suggestion(key, keys))
        _check_unambiguous(f"--column {heading}={key}", _normal(key), keys)
    return {**names, **{_name_and_unit(heading)[0]: names[_normal(key)] for heading, key in renamed.items()}}


def _columns(row: Row, names: Mapping[str, str]) -> list[_Column]:
    return [_Column(index, names[name], unit) for index, (name, unit) in enumerate(map(_name_and_unit, row.cells))
            if name in names]


def _table(path: Path, names: Mapping[str, str], keys: Sequence[str]) -> list[Row]:
    """From the row that names the most columns; titles come before it."""
    def from_heading(rows: list[Row]) -> list[Row]:
        counts = [len({column.key for column in _columns(row, names)}) for row in rows[:200]]
        return rows[counts.index(max(counts)):] if any(counts) else []

    def merit(rows: list[Row]) -> tuple[int, int]:
        columns = _columns(rows[0], names) if rows else []
        return len(columns), sum(is_number(row[column.index]) for row in rows[1:50] for column in columns)

    rows = max(map(from_heading, readings(path)), key=merit)
    if not rows or all(column.key == TIME for column in _columns(rows[0], names)):
        raise Failure(f"{path} has no heading that names a result of the case, such as {', '.join(keys[:4])}; "
                      "rename a column, or give --column HEADING=KEY")
    return rows


def _check_headings(path: Path, head: Row, columns: Sequence[_Column], keys: Sequence[str],
                    warn: Callable[[str], None]) -> None:
    place = f"{path}, line {head.line}"
    used = {column.index: column.key for column in columns}
    for key in used.values():
        if list(used.values()).count(key) > 1:
            raise Failure(f"{place}: two columns hold {key}")
    others = [cell for index, cell in enumerate(head.cells) if index not in used and cell.strip("# ")]
    for heading in others:
        if heading.lower().startswith(_FAMILIES):
            raise Failure(f"{place}: the case has no {heading}" + suggestion(heading, keys))
    if others := [heading for heading in others if not heading.startswith("sensitivity.")]:
        warn(f"{place}: left out {', '.join(others)}; --column HEADING=KEY would use a column")


def _body(path: Path, rows: Sequence[Row], columns: Sequence[_Column], warn: Callable[[str], None]) -> list[Row]:
    """Without comments, repeated headings, and the notes or totals below the numbers."""
    head, time = rows[0], next((column.index for column in columns if column.key == TIME), None)
    body = [row for row in rows[1:] if row.cells != head.cells and not _COMMENT.match(row[0])]

    def has_data(row: Row) -> bool:
        if time is not None:
            return is_number(row[time]) or clock_time(row[time]) is not None or bool(re.match(r"[-+]?\d", row[time]))
        return any(is_number(row[column.index]) for column in columns)

    found = [place for place, row in enumerate(body) if has_data(row)]
    if not found:
        raise Failure(f"{path} has no numbers below its headings on line {head.line}")
    if notes := body[found[-1] + 1:]:
        warn(f"{path}: took the lines from {notes[0].line} on for notes")
    body = body[:found[-1] + 1]
    width = max(index for index, cell in enumerate(head.cells) if cell) + 1
    for row in body:
        if any(map(is_number, row.cells[width:])):
            raise Failure(f"{path}, line {row.line}: this row has more numbers than there are headings")
        if row.is_spaced and len(row.cells) < width and has_data(row):
            raise Failure(f"{path}, line {row.line}: this row has fewer cells than there are headings; "
                          "between spaces, write nan for a gap")
    return body


def _conversion(column: _Column, units: Units) -> tuple[float, float] | None:
    """The factor and the shift that give the unit of the case."""
    unit, own = column.unit.replace("^2", "²").replace("m2", "m²"), units.of(column.key)
    if not unit:
        return 1, 0
    if column.key == TIME:
        return (_SECONDS[unit.lower()], 0) if unit.lower() in _SECONDS else None
    if own == units.temperature:
        scale = _KELVIN.get(re.sub(r"^(°|º|deg)\s*", "", unit.lower().replace("℃", "c")))
        return scale and (scale[0], scale[1] - _KELVIN[own[-1].lower()][1])
    return next(((factor, 0) for prefix, factor in _PREFIXES.items() if unit == prefix + own), None)


def _clock_times(path: Path, body: Sequence[Row], index: int) -> Array:
    times = [clock_time(row[index]) for row in body]
    for row, time, before in zip(body, times, [-math.inf, *times]):
        if time is None or (before is not None and time < before):
            raise Failure(f"{path}, line {row.line}: '{row[index]}' is not a time that follows the one above")
    return np.asarray(np.array(times, float) - times[0])


def read_data(path: Path, keys: Sequence[str], units: Units, renamed: Mapping[str, str],
              warn: Callable[[str], None]) -> Data:
    """`keys` are those that the case has. `renamed` gives the key of a heading that is none."""
    names = _names(keys, renamed)
    rows = _table(path, names, keys)
    head, columns = rows[0], _columns(rows[0], names)
    for heading in renamed:
        if _name_and_unit(heading)[0] not in [_name_and_unit(cell)[0] for cell in head.cells]:
            raise Failure(f"{path}, line {head.line}: there is no heading {heading}" + suggestion(heading, head.cells))
    explained = [_name_and_unit(heading)[0] for heading in renamed]
    for name, _ in map(_name_and_unit, head.cells):
        if name not in explained:
            _check_unambiguous(f"{path}, line {head.line}", name, keys)
    _check_headings(path, head, columns, keys, warn)
    if units.transient != any(column.key == TIME for column in columns):
        raise Failure(f"{path}, line {head.line}: " + ("the case is transient, so the data needs a column time"
                      if units.transient else "the case is steady, so the data can have no time; add -ts_max_time"))
    body = _body(path, rows, columns, warn)
    if not any(re.match(r"[-+]?[.,]?\d", body[0][column.index]) for column in columns):  # a row of units
        below = body.pop(0)
        columns = [_Column(column.index, column.key, column.unit or below[column.index].strip("()[]-"))
                   for column in columns]
    body = [row for row in body if not all(is_gap(row[column.index]) for column in columns)]
    numbers = Numbers(path, [row[column.index] for row in body for column in columns])

    def read(column: _Column) -> Array:
        if column.key == TIME and clock_time(body[0][column.index]) is not None:
            warn(f"{path}: took {body[0][column.index]} for t = 0")
            return _clock_times(path, body, column.index)
        if not (conversion := _conversion(column, units)):
            raise Failure(f"{path}: cannot convert {column.key} from '{column.unit}' to {units.of(column.key)}")
        values = np.array([numbers.read(row, column.index, column.key) for row in body])
        return np.asarray(conversion[0] * values + conversion[1])

    values = {column.key: read(column) for column in columns}
    times = values.pop(TIME, None)
    if times is not None and np.isnan(times).any():
        raise Failure(f"{path}, line {body[int(np.argmax(np.isnan(times)))].line}: this row has no time")
    return Data(list(values), np.array(list(values.values())).T, times)
