"""`sweep`: runs a case for every combination of some options' values. Its CSV file is also its memory."""
import csv
import itertools
import re
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .errors import BAD_INPUT, NOT_CONVERGED, Failure
from .files import replacing
from .runner import Outcome, Runner
from .sheet import own_table

Row = dict[str, str]
Setting = dict[str, str]   # option name -> value
Variation = list[Setting]  # options that change together

RANKS = "ranks"  # varied like an option, but given to the launcher
OK, FAILED = "ok", "failed"
_LAST_COLUMNS = ("message", "inputs")
_FINAL_STATUSES = [str(status) for status in (0, BAD_INPUT, NOT_CONVERGED)]


def split_values(text: str) -> list[str]:
    """At semicolons if there are any, so that a value can be a list; otherwise at commas outside parentheses."""
    if ";" in text:
        return [value.strip() for value in text.removesuffix(";").split(";")]
    values, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]


def brief(name: str, value: str) -> str:
    """A value as progress lines and pictures show it."""
    return Path(value).stem if name == "options_file" else value


def _parse(text: str) -> tuple[str, list[str]]:
    name, equals, listed = text.partition("=")
    name, values = name.strip().lstrip("-"), split_values(listed)
    if not equals or not re.fullmatch(r"\w+", name) or not all(values):
        raise Failure(f"cannot read '{text}': write NAME=VALUE,VALUE,... with no value left empty")
    if name == RANKS and not all(value.isdecimal() and int(value) > 0 for value in values):
        raise Failure(f"cannot read '{text}': ranks are whole numbers from 1")
    return name, values


def parse_variations(arguments: Sequence[tuple[str, str]]) -> list[Variation]:
    """From ("--vary" or "--with", "name=values") in the order of the command line."""
    variations: list[Variation] = []
    for flag, text in arguments:
        name, values = _parse(text)
        if any(name in variation[0] for variation in variations):
            raise Failure(f"{name} is varied twice")
        if flag == "--vary":
            variations.append([{name: value} for value in values])
        elif not variations or len(variations[-1]) != len(values):
            raise Failure(f"--with {text} must follow a --vary that has {len(values)} values too")
        else:
            variations[-1] = [{**setting, name: value} for setting, value in zip(variations[-1], values)]
    if not variations:
        raise Failure("there is nothing to vary; give --vary NAME=VALUE,VALUE,...")
    return variations


@dataclass(frozen=True)
class _Job:
    setting: Setting

    @property
    def words(self) -> list[str]:
        return [word for name, value in self.setting.items() if name != RANKS for word in (f"-{name}", value)]

    @property
    def ranks(self) -> int | None:
        return int(self.setting[RANKS]) if RANKS in self.setting else None

    def __str__(self) -> str:
        return " ".join(f"{name}={brief(name, value)}" for name, value in self.setting.items())


def _row(job: _Job, outcome: Outcome, inputs: str) -> Row:
    """A failed run's figures are left out, so that nobody takes them for results."""
    figures = outcome.figures if outcome.status == 0 else {}
    return {**job.setting, "status": FAILED if outcome.status else OK, "exit_status": str(outcome.status),
            **{key: repr(value) for key, value in figures.items() if key not in (*job.setting, "format_version")},
            **outcome.units, "message": outcome.message or " ".join(outcome.warnings), "inputs": inputs}


def _finished_rows(path: Path) -> dict[str, Row]:
    """The rows that another run would only repeat. One that was killed, or met a full disk, is tried again."""
    if not path.is_file() or not path.stat().st_size:
        return {}
    names, lines = own_table(path)
    if not any("exit_status" in name for name in names):  # it may be one of the case's own inputs
        raise Failure(f"{path} is not a sweep's table, so it is left alone: give --csv another name")
    rows = ({name: cell for name, cell in zip(names, cells) if name and cell} for cells in lines)
    return {row["inputs"]: row for row in rows if "inputs" in row and row.get("exit_status") in _FINAL_STATUSES}


def _write(path: Path, rows: Sequence[Row]) -> None:
    columns = dict.fromkeys(key for row in rows for key in row if key not in _LAST_COLUMNS)
    with replacing(path) as draft, open(draft, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, [*columns, *_LAST_COLUMNS], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def _progress(row: Row, seconds: Sequence[float], waiting: int) -> str:
    text = f"{row['status']} in {seconds[-1]:.1f} s"
    left = waiting * sum(seconds) / len(seconds)
    if left >= 1:
        text += f", about {left:.0f} s left"
    return f"{text}: {row['message']}" if row["message"] else text


def sweep(runner: Runner, variations: Sequence[Variation], path: Path, fresh: bool = False) -> list[Row]:
    finished = _finished_rows(path)
    jobs = [_Job({name: value for part in parts for name, value in part.items()})
            for parts in itertools.product(*variations)]
    inputs = [runner.fingerprint(job.words, job.ranks) for job in jobs]
    # The reader tidies spaces and dashes, so the settings come from the jobs.
    rows = {index: finished[mark] | jobs[index].setting for index, mark in enumerate(inputs)
            if mark in finished and not fresh}
    if rows:
        print(f"{path} already has {len(rows)} of the {len(jobs)} runs; --fresh would repeat them", file=sys.stderr)
    seconds: list[float] = []
    for index in [index for index in range(len(jobs)) if index not in rows]:
        job, start = jobs[index], time.monotonic()
        print(f"[{index + 1}/{len(jobs)}] {job}: ", end="", file=sys.stderr, flush=True)
        rows[index] = _row(job, runner.run(f"run-{inputs[index]}", job.words, job.ranks), inputs[index])
        seconds.append(time.monotonic() - start)
        _write(path, [rows[done] for done in sorted(rows)])
        print(_progress(rows[index], seconds, len(jobs) - len(rows)), file=sys.stderr)
    ordered = [rows[index] for index in range(len(jobs))]
    _write(path, ordered)
    return ordered
