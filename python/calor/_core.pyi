from typing import Any

from numpy.typing import NDArray

version: str

def start_libraries() -> None: ...

class Session:
    def __init__(self, comm: int | None, options: bytes, more: list[tuple[bytes, bytes]], maps: dict[str, NDArray[Any]],
                 tables: dict[str, NDArray[Any]], warnings: list[str], /) -> None: ...
    def parameters(self) -> list[tuple[str, float]]: ...
    def solve(self, parameters: list[tuple[str, float]], maps: dict[str, NDArray[Any]], tables: dict[str, NDArray[Any]],
              warnings: list[str], /
              ) -> tuple[str, str, dict[str, NDArray[Any]], dict[str, NDArray[Any]], dict[str, list[str]]]: ...
