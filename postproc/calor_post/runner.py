"""Runs calor on a case, each time in a folder of its own, so that the case's outputs overwrite nothing."""
import hashlib
import json
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from .errors import BAD_INPUT, NOT_CONVERGED, OTHER, Failure
from .summary import Figures, flatten

_INPUT_OPTION = r"-{1,2}(?:options_file(?:_yaml)?|restart|(?:table|map)_\w+|region_\w+_stl)"
_INPUT_SETTING = re.compile(rf"""(?<![\w-])(?:{_INPUT_OPTION})(?:\s*=\s*|\s+)(?:"([^"]*)"|'([^']*)'|(\S+))""", re.I)
_UNIT_LINES = {"units.temperature": r"^temperature, ([KC]) ", "units.heat_flow": r"^heat flow into the solid, (\S+)"}
_LOG = "calor.log"
_CONTENT_LIMIT = 1 << 24  # a larger input is known by its size and date

# Open MPI alone refuses more ranks than cores, and root, which is who runs in most containers.
MPI_DEFAULTS = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}


@dataclass(frozen=True)
class Outcome:
    status: int
    figures: Figures
    message: str  # why it failed
    warnings: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)

    def failure(self, context: str) -> Failure:
        status = self.status if self.status in (BAD_INPUT, NOT_CONVERGED) else OTHER
        return Failure(f"{context}: {self.message}", status)


def find_calor() -> str:
    name = os.environ.get("CALOR") or "calor"
    found = shutil.which(name)
    if not found:
        raise Failure(f"cannot find {name}; put calor on the PATH, or its path in the variable CALOR", OTHER)
    return os.path.abspath(found)


def calor_version() -> str:
    lines = subprocess.run([find_calor(), "--version"], capture_output=True, text=True).stdout.splitlines()
    return lines[0] if lines else "calor"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """All nodes of a cluster see the working folder, but each has its own /tmp."""
    with tempfile.TemporaryDirectory(prefix=".calor-post-", dir="." if os.access(".", os.W_OK) else None) as scratch:
        yield Path(scratch)


def anchored(words: Sequence[str]) -> list[str]:
    """The words with every input file's path made absolute, so that they mean the same in another folder."""
    result = []
    for previous, word in zip(["", *words], words):
        name, equals, value = word.partition("=")
        if re.fullmatch(_INPUT_OPTION, previous, re.I):
            word = os.path.join(os.getcwd(), word)
        elif equals and re.fullmatch(_INPUT_OPTION, name, re.I):
            word = f"{name}={os.path.join(os.getcwd(), value)}"
        result.append(word)
    return result


def _input_states(text: str, folder: Path, seen: set[Path]) -> Iterator[bytes]:
    """The content of each file that the options in `text` read, and of the files that those read."""
    for groups in _INPUT_SETTING.findall(text):
        path = (folder / re.sub(r"(\.\w+):.*", r"\1", "".join(groups))).resolve()  # less a dataset, column or shape
        if path in seen or not path.exists():
            continue
        seen.add(path)
        if not path.is_file():  # the slices of an image
            yield repr(sorted((part.name, part.stat().st_mtime_ns) for part in path.glob("*"))).encode()
            continue
        about = path.stat()
        content = path.read_bytes() if about.st_size < _CONTENT_LIMIT else b"%d %d" % (about.st_size, about.st_mtime_ns)
        yield content
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8"
        text = content.decode(encoding, errors="replace")
        yield from _input_states(re.sub(r"(?m)^ElementDataFile\b", "-map_data", text), path.parent, seen)  # of a .mhd


def _message(status: int, errors: str) -> str:
    """calor's own words, without the launcher's framed notice and the warnings."""
    own = re.split(r"^-{20,}$", errors, maxsplit=1, flags=re.M)[0]
    lines = [line for line in own.splitlines() if not _is_warning(line)]
    text = " ".join(" ".join(lines).split()) or " ".join(re.sub(r"-{20,}", "", errors).split())
    return re.sub(r"^calor: (error: )?", "", text)[:600] or (
        f"ended by signal {-status}" if status < 0 else f"ended with status {status}")


def _units(report: str) -> dict[str, str]:
    """The summary has only numbers, but the report beside it names their units."""
    return {key: found[1] for key, pattern in _UNIT_LINES.items() if (found := re.search(pattern, report, re.M))}


def _is_warning(line: str) -> bool:
    return bool(re.match(r"(calor: )?warning", line, re.I))


@dataclass(frozen=True)
class Runner:
    case: Path
    words: Sequence[str] = ()  # the user's further options
    ranks: int = 1
    launcher: str | None = None  # followed by -n RANKS
    keep: Path | None = None

    def __post_init__(self) -> None:
        if not self.case.is_file():
            raise Failure(f"there is no options file {self.case}")

    def fingerprint(self, settings: Sequence[str], ranks: int | None = None) -> str:
        """Changes when the options, the ranks or any file that the run reads does."""
        words = [*self.words, *settings]
        files = _input_states(shlex.join(["-options_file", str(self.case), *words]), Path.cwd(), set())
        described = repr((words, ranks or self.ranks, os.environ.get("PETSC_OPTIONS", ""))).encode()
        return hashlib.sha256(b"\0".join([described, *files])).hexdigest()[:12]

    def run(self, name: str, settings: Sequence[str], ranks: int | None = None,
            inspect: Callable[[Path], None] | None = None) -> Outcome:
        """`inspect` is shown the folder of a run that succeeds, before it is removed."""
        command = [*self._launch(ranks or self.ranks), find_calor(),
                   *anchored(["-options_file", str(self.case), *self.words, *settings]), "-summary", "summary.json"]
        with self._folder(name) as folder:
            path = folder / "summary.json"
            path.unlink(missing_ok=True)
            status, errors = _execute(command, folder)
            summary = json.loads(path.read_text(encoding="utf-8")) if path.exists() else None
            units = _units((folder / _LOG).read_text(encoding="utf-8", errors="replace"))
            if inspect and status == 0 and summary:
                inspect(folder)
        warnings = tuple(filter(_is_warning, errors.splitlines()))
        if status != 0:
            return Outcome(status, flatten(summary), _message(status, errors), warnings)
        if summary is None or summary.get("interrupted"):
            return Outcome(OTHER, {}, "calor stopped before the end of the run", warnings)
        return Outcome(0, flatten(summary), "", warnings, units)

    def _launch(self, ranks: int) -> list[str]:
        if ranks == 1 and not self.launcher:
            return []
        launcher = shlex.split(self.launcher or "mpiexec")
        if not shutil.which(launcher[0]):
            raise Failure(f"cannot find the launcher {launcher[0]}; name another with --launcher", OTHER)
        return [*launcher, "-n", str(ranks)]

    @contextmanager
    def _folder(self, name: str) -> Iterator[Path]:
        if self.keep:
            (self.keep / name).mkdir(parents=True, exist_ok=True)
            yield self.keep / name
            return
        with scratch_folder() as scratch:
            yield scratch


def _execute(command: Sequence[str], folder: Path) -> tuple[int, str]:
    with open(folder / _LOG, "w", encoding="utf-8") as log:
        print(shlex.join(command), file=log, flush=True)
        with subprocess.Popen(command, cwd=folder, env={**MPI_DEFAULTS, **os.environ}, stdin=subprocess.DEVNULL,
                              stdout=log, stderr=subprocess.PIPE, errors="replace") as process:
            try:
                errors = process.communicate()[1]
            except BaseException:
                _stop(process)
                raise
        log.write(errors)
    return process.returncode, errors


def _stop(process: "subprocess.Popen[str]") -> None:
    process.terminate()  # mpiexec passes this on to the ranks, which it could not do with a kill
    try:
        process.wait(timeout=5)
    except subprocess.TimeoutExpired:
        process.kill()
