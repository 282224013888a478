"""The CSV reader: the cells of a table as calor, a logger or a spreadsheet saves it, and their numbers and times."""
import csv
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from .errors import Failure
from .text import NUMBER, read_lines

_GAP = re.compile(r"|nan|n/?a|#n/a|#nv|null|none|missing|[-—?.]+", re.I)
_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other} '’]\d{{3}})+([{mark}]\d*)?")
            for mark, other in _OTHER_MARK.items()}
_MOMENT = re.compile(r"(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T ]\s*)?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)Z?")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    is_spaced: bool  # then a cell that is left out cannot be placed

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # a unit stays with its heading, as does a # before it, and a date with its time
        cells = re.findall(r'"[^"]*"|(?:#\s+|\d{4}-\d\d-\d\d\s+)?\S+(?:\s+[(\[][^)\]]*[)\]])?', text)
        return [cell.strip('"') for cell in cells]
    return [" ".join(cell.split()) for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])]


def _rows(path: Path, lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """Those that are not empty."""
    try:
        for number, text in enumerate(lines, 1):
            if any(cells := _split(text, delimiter)):
                yield Row(number, cells, delimiter == " ")
    except csv.Error as error:
        raise Failure(f"cannot read {path}: {error}") from error


def readings(path: Path) -> Iterator[list[Row]]:
    """The rows as each possible delimiter parts them. Only the headings can tell which is right."""
    lines = read_lines(path)
    for delimiter in ("\t", ";", ",", "|", " "):
        if delimiter == " " or any(delimiter in text for text in lines):
            yield list(_rows(path, lines, delimiter))


def own_table(path: Path) -> tuple[list[str], Iterator[list[str]]]:
    """The headings and the other rows of a file that calor or calor-post wrote, and so has commas and no titles."""
    rows = (row.cells for row in _rows(path, read_lines(path), ","))
    return next(rows, []), rows


def _value(cell: str, mark: str) -> float | None:
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^-\d{mark}]", "", cell)
    elif _OTHER_MARK[mark] in cell:
        return None
    cell = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", cell.replace(mark, "."))
    return float(cell) if NUMBER.fullmatch(cell) and math.isfinite(float(cell)) else None


def is_gap(cell: str) -> bool:
    return bool(_GAP.fullmatch(cell))


def is_number(cell: str) -> bool:
    return any(_value(cell, mark) is not None for mark in ".,")


def clock_time(cell: str) -> float | None:
    """The seconds of 12:30:05.2, or of 2024-03-01 12:30:05 since a fixed day."""
    if not (found := _MOMENT.fullmatch(cell)):
        return None
    try:
        days = date(int(found[1]), int(found[2]), int(found[3])).toordinal() - 730000 if found[1] else 0
    except ValueError:
        return None
    return days * 86400 + int(found[4]) * 3600 + int(found[5]) * 60 + float(found[6].replace(",", "."))


class Numbers:
    """Reads cells by the decimal mark that the file's own numbers show."""

    def __init__(self, path: Path, cells: Sequence[str]) -> None:
        self._path = path
        votes = Counter(mark for cell in cells for mark, other in _OTHER_MARK.items()
                        if mark in cell and _value(cell, mark) is not None and _value(cell, other) is None)
        self._is_known = bool(votes)
        self._mark = votes.most_common(1)[0][0] if votes else "."

    def read(self, row: Row, column: int, name: str) -> float:
        """NaN for a gap."""
        cell = row[column]
        value = math.nan if is_gap(cell) else _value(cell, self._mark)
        place = f"{self._path}, line {row.line}: {name} is '{cell}'"
        if value is None:
            raise Failure(f"{place}, which is not a number" + (
                " with this file's decimal mark" if is_number(cell) else "; leave a cell empty for a gap"))
        if "," in cell and not self._is_known:
            raise Failure(f"{place}, and no number in the file shows whether that comma is a decimal mark")
        return value
