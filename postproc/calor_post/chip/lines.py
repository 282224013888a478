"""The lines of HotSpot's files, which are all words between white space."""
import math
import sys
from dataclasses import dataclass
from pathlib import Path

from ..errors import Failure
from ..text import NUMBER, read_lines


@dataclass(frozen=True)
class Line:
    place: str
    words: list[str]

    def fault(self, text: str) -> Failure:
        return Failure(f"{self.place}: {text}")

    def number(self, what: str, index: int = -1) -> float:
        word = self.words[index]
        if not NUMBER.fullmatch(word) or not math.isfinite(float(word)):
            raise self.fault(f"{what} is '{word}', which is not a number" + "; write it without commas" * ("," in word))
        return float(word)

    def positive(self, what: str, index: int = -1) -> float:
        value = self.number(what, index)
        if value <= 0:
            raise self.fault(f"{what} is {self.words[index]}, but must be above 0")
        return value

    def choice(self, what: str, choices: tuple[str, ...]) -> str:
        word = self.words[-1].lower()
        if word not in choices:
            raise self.fault(f"{what} is '{self.words[-1]}', but must be {' or '.join(choices)}")
        return word


def lines_of(path: Path) -> list[Line]:
    """Without comments and empty lines."""
    split = (f" {text}".replace("\t", " ").partition(" #")[0].split() for text in read_lines(path))
    return [Line(f"{path}, line {number}", words) for number, words in enumerate(split, 1) if words]


class Values:
    """A file with one value on each line."""

    def __init__(self, path: Path) -> None:
        self._path, self._left = path, lines_of(path)[::-1]

    def __bool__(self) -> bool:
        return bool(self._left)

    def take(self, what: str) -> Line:
        if not self._left:
            raise Failure(f"{self._path} ends before {what}")
        line = self._left.pop()
        if len(line.words) > 1:
            raise line.fault(f"{what} should stand alone on its line, which is '{' '.join(line.words)}'")
        return line

    def positive(self, what: str) -> float:
        return self.take(what).positive(what)

    def choice(self, what: str, *choices: str) -> str:
        return self.take(what).choice(what, choices)


def warn(text: str) -> None:
    print(f"calor-chip: warning: {text}", file=sys.stderr)
