"""Runs calor and the peers, and reads their figures."""
import csv
import json
import math
import os
import re
import shlex
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
ENVIRONMENT = dict(os.environ, OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1", OMP_NUM_THREADS="1")


@dataclass
class Run:
    summary: dict[str, Any]
    output: str
    log: list[dict[str, str]]

    @property
    def seconds(self) -> float:
        return float(self.summary["seconds"]["setup"] + self.summary["seconds"]["solve"])

    @property
    def iterations(self) -> int:
        return int(self.summary["iterations"])

    @property
    def memory(self) -> float:
        return float(self.summary["peak_memory_bytes"])

    @property
    def nodes(self) -> int:
        return int(math.prod(self.summary["grid"]))

    def event(self, name: str, column: str) -> list[float]:
        """One column of -log_view, for each rank."""
        return [float(row[column]) for row in self.log if row["Event Name"] == name and float(row["Count"])]


def heated_box(side: int, dimension: int = 3) -> str:
    return f"-grid {','.join([str(side)] * dimension)} -source 1 -bc_all_temperature 0"


def table(*headings: str) -> None:
    row(*headings)
    print("|" + "---|" * len(headings))


def row(*cells: object) -> None:
    words = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(words)} |", flush=True)


class Bench(ExitStack):
    def __init__(self, ranks: int, repeats: int, scale: float) -> None:
        super().__init__()
        self.ranks, self.repeats, self.scale = ranks, repeats, scale
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.binary = os.environ.get("CALOR", str(ROOT / "build/calor"))

    def launch(self, ranks: int, *command: object, unbound: bool = False) -> str:
        crowded = ["--oversubscribe"] if ranks > (os.cpu_count() or 1) else []
        words = ["mpiexec", "-n", str(ranks), *crowded, *(["--bind-to", "none"] if unbound else []), *map(str, command)]
        return subprocess.run(words, env=ENVIRONMENT, check=True, stdout=subprocess.PIPE, text=True).stdout

    def calor(self, options: str, ranks: int = 0, threads: int = 1, log: bool = False) -> Run:
        case, summary, events = (self.folder / name for name in ("case.opts", "summary.json", "log.csv"))
        case.write_text(options + "\n" + (f"-log_view :{events}:ascii_csv" if log else ""))
        output = self.launch(ranks or self.ranks, self.binary, "-options_file", case, "-summary", summary,
                             "-threads", threads, unbound=threads > 1)
        rows = list(csv.DictReader(events.read_text().splitlines())) if log else []
        return Run(json.loads(summary.read_text()), output, rows)

    def median(self, options: str, ranks: int = 0, threads: int = 1) -> Run:
        runs = sorted((self.calor(options, ranks, threads) for _ in range(self.repeats)), key=lambda run: run.seconds)
        return runs[len(runs) // 2]

    def in_turns(self, *timers: Callable[[], float]) -> list[float]:
        """The median of each, with the runs interleaved so that a drift of the machine touches all alike."""
        rounds = [[timer() for timer in timers] for _ in range(self.repeats)]
        return [statistics.median(column) for column in zip(*rounds)]

    def peer(self, name: str, arguments: Iterable[object] = ()) -> dict[str, float]:
        program = self.folder / name
        if not program.exists():
            petsc = subprocess.check_output(["pkg-config", "--cflags", "--libs", "PETSc"], text=True)
            libraries = {"hypre_pfmg": "-I/usr/include/hypre -lHYPRE", "petsc_assembled": petsc}.get(name, "")
            source = ROOT / "runs/peers" / f"{name}.c"
            flags = ["-O3", "-march=native", *shlex.split(libraries), "-lm"]
            subprocess.run(["mpicc", str(source), "-o", str(program), *flags], check=True)
        report = self.launch(self.ranks, program, *arguments)
        return {key: float(value) for key, value in re.findall(r"(\S+)=(\S+)", report)}
