"""Text files, in the encodings and with the line ends that editors, loggers and spreadsheets give them."""
import codecs
import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from .errors import Failure

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)

_MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"),
          (codecs.BOM_UTF16_BE, "utf-16")]
_PLAIN = str.maketrans("\u2212\u2010\u2011\u2013", "----", "\ufeff\u200b\x1a")


def _encoding(content: bytes) -> str:
    start = content[:200]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    unmarked = "utf-8" if max(even, odd) <= len(start) // 4 else "utf-16-le" if odd > even else "utf-16-be"
    return next((name for mark, name in _MARKS if start.startswith(mark)), unmarked)


def read_lines(path: Path) -> list[str]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise Failure(f"cannot read {path}: {error.strerror}") from error
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if "\0" in text.rstrip("\0"):
        raise Failure(f"{path} is not a text file" + "; save it as CSV" * content.startswith((b"PK", b"\xd0\xcf")))
    return unicodedata.normalize("NFC", text.rstrip("\0").translate(_PLAIN)).splitlines()


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name."""
    return "".join(f"; did you mean {nearest}?" for nearest in difflib.get_close_matches(name, list(known), n=1))


def aligned(rows: Sequence[Sequence[str]], last_is_text: bool = False) -> list[str]:
    """The lines of a table with names at its left."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    widths[-1] *= not last_is_text
    return ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
