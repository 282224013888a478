"""One run of calor-chip: at most one steady solve and one transient."""
import math
import shutil
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

import h5py
import numpy as np

from ..errors import NOT_CONVERGED, OTHER, Failure
from ..files import replacing
from ..history import read_history
from ..result import Array, load
from ..runner import Runner
from ..summary import grid_text
from . import temperatures
from .case import Case, Course, listed
from .faces import faces_of, field_with
from .grid import grid_lines
from .lines import warn
from .settings import Settings
from .stack import read_stack
from .trace import read_trace

_STEPS = 3  # in an interval


class Job:
    """Reads every input at once, so that a fault in one costs no solve. Its own files go into `folder`."""

    def __init__(self, settings: Settings, flags: Namespace, folder: Path) -> None:
        self._settings, self._flags, self._folder = settings, flags, folder
        self._stack = read_stack(settings)
        self._trace = read_trace(settings.required_path("p", "a power trace"), self._stack)
        self._interval = settings.positive("sampling_intvl") if settings.path("o") else None
        self._raster = settings.count("grid_rows"), settings.count("grid_cols")
        self._mode = settings.choice("grid_map_mode", "avg", "center", "min", "max")
        if self._mode == "center":
            warn("a block's temperature is its mean, also with -grid_map_mode center")
        self._mode = self._mode if self._mode in ("min", "max") else "mean"
        self._modes = [self._mode] * len(self._stack.layers)
        watts = self._trace.watts
        peaks = abs(watts).max(axis=0) if self._interval else abs(watts.mean(axis=0))
        lines = grid_lines(self._stack, peaks, self._interval and self._interval / flags.capacity_factor, flags.refine)
        self._case = Case(self._stack, lines, flags.capacity_factor)
        self._faces = faces_of(self._stack, lines)
        init_file = settings.path("init_file") if self._interval else None
        self._start = temperatures.read_steady(init_file, self._faces) if init_file else None

    def _solve(self, case: Path, words: Sequence[str]) -> Path:
        """Returns the folder of the run."""
        flags = self._flags
        print(f"{case.stem} solve on {grid_text(map(len, self._case.lines))} nodes", file=sys.stderr, flush=True)
        runner = Runner(case, flags.calor_words, flags.ranks, flags.launcher, self._folder)
        outcome = runner.run(case.stem, words)
        for warning in outcome.warnings:
            print(warning, file=sys.stderr)
        if outcome.status != 0:
            may_run_away = self._stack.has_leakage and outcome.status == NOT_CONVERGED
            raise outcome.failure("the leakage may have run away; calor" if may_run_away else "calor")
        if [outcome.figures[f"grid.{axis}"] for axis in range(3)] != [len(lines) for lines in self._case.lines]:
            raise Failure("the options after -- change the grid; use --refine for that")
        return self._folder / case.stem

    @cached_property
    def _steady(self) -> Path:
        case = self._folder / "steady.opts"
        self._case.write_steady(case, self._trace.watts.mean(axis=0))
        return self._solve(case, ["-output", "result.h5"]) / "result.h5"

    def _write_transient_case(self, path: Path, interval: float) -> Course:
        start = self._write_start(path.with_name(f"{path.stem}.start.h5"), self._start) if self._start else None
        course = Course(self._trace.watts, interval, math.ceil(_STEPS * self._flags.refine),
                        start or self._settings.positive("init_temp"))
        self._case.write_transient(path, course)
        return course

    def _write_start(self, path: Path, wanted: Sequence[Array]) -> Path:
        with replacing(path) as draft:
            shutil.copyfile(self._steady, draft)
            with h5py.File(draft, "r+") as file:
                field = file["temperature"]
                field[...] = field_with(wanted, self._faces, self._modes, field[()], self._case.lines[2])
        return path

    def write_case(self, path: Path) -> None:
        if self._interval:
            self._write_transient_case(path, self._interval)
        else:
            self._case.write_steady(path, self._trace.watts.mean(axis=0))

    def _raster_text(self, planes: Sequence[Array]) -> Iterator[str]:
        return temperatures.raster_text(face.raster(plane, self._stack.die, *self._raster)
                                        for face, plane in zip(self._faces, planes))

    def write_steady(self, blocks: Path | None, raster: Path | None, field: Path | None) -> None:
        with load(self._steady) as result:
            planes = [face.read(result.dataset("temperature")) for face in self._faces]
        values = [face.temperatures(plane, self._mode) for face, plane in zip(self._faces, planes)]
        if blocks:
            temperatures.write(blocks, temperatures.steady_text(self._faces, values))
        if raster:
            temperatures.write(raster, self._raster_text(planes))
        if field:
            with replacing(field) as draft:
                shutil.copyfile(self._steady, draft)
        hottest, name = max(pair for number in self._stack.powered
                            for pair in zip(values[number], self._faces[number].names))
        print(f"the hottest block is {name}, at {hottest:.2f} K", file=sys.stderr)

    def write_transient(self, blocks: Path, raster: Path | None) -> None:
        assert self._interval
        case = self._folder / "transient.opts"
        course = self._write_transient_case(case, self._interval)
        if raster or self._mode != "mean":
            rows = self._from_fields(case, course, raster)
        else:
            rows = self._from_history(case, course)
        temperatures.write(blocks, temperatures.trace_text(self._trace.names, rows[:, self._trace.blocks]))

    def _from_history(self, case: Path, course: Course) -> Array:
        """Stores no field, so the trace may be of any length."""
        _append(case, f"-history history.csv\n-history_regions {','.join(self._case.heated)}")
        history = read_history(self._solve(case, []) / "history.csv")
        rows = _rows_at(course, history["time"])
        return np.array([history[f"regions.{name}.mean"][rows] for name in self._case.heated]).T

    def _from_fields(self, case: Path, course: Course, raster: Path | None) -> Array:
        _append(case, f"-output result.h5\n-output_times {','.join(map(repr, course.times.tolist()))}")
        powered = [self._faces[number] for number in self._stack.powered]
        with load(self._solve(case, []) / "result.h5") as result:
            series, states = result.dataset("series/temperature"), _rows_at(course, result.times)
            if raster:
                temperatures.write(raster, (text for row, state in enumerate(states) for text in (
                    f"t = {row * course.interval:f}\n",
                    *self._raster_text([face.read(series, state) for face in self._faces]))))
            return np.array([np.concatenate([face.temperatures(face.read(series, state), self._mode)
                                             for face in powered]) for state in states])


def _append(case: Path, options: str) -> None:
    """These would be too long for a command line."""
    with open(case, "a", encoding="utf-8") as file:
        print(options, file=file)


def _rows_at(course: Course, times: Array) -> list[int]:
    slack = 1e-6 * course.interval
    rows = np.searchsorted(times, course.times - slack).clip(0, len(times) - 1)
    if (missed := course.times[abs(times[rows] - course.times) > slack]).size:
        raise Failure(f"calor's steps did not land on t = {listed(missed[:1])} s, where an interval ends", OTHER)
    return list(rows.tolist())
