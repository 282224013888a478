"""Output files: checked before the work, and replaced only once they are whole."""
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import Failure


def check_writable(path: Path) -> None:
    if path.is_dir():
        raise Failure(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise Failure(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path.parent, os.W_OK):
        raise Failure(f"cannot write {path}: no permission for the folder {path.parent}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path with the same ending, which takes the place of `path` if the block succeeds."""
    if path.is_symlink() or (path.exists() and not path.is_file()):
        yield path  # such as /dev/stdout, which must stay what it is
        return
    draft = path.with_name(f".{path.stem}.{os.getpid()}{path.suffix}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def save_json(content: object, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")
