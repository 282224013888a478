"""The command line of calor-chip: HotSpot's flags have one dash, and its own have two."""
import argparse
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from ..arguments import add_running, positive, split_at_dashes
from ..errors import Failure, exit_status
from ..files import check_writable
from ..runner import calor_version, scratch_folder
from .job import Job
from .lines import warn
from .settings import Settings
from .temperatures import STREAMS, write

_DESCRIPTION = """Solves a chip's temperatures in 3D, from HotSpot's flags and files. Units are SI and kelvin.

HotSpot's flags:
  -f FILE                    the floorplan; or -grid_layer_file FILE, a stack of layers
  -p FILE                    the power trace
  -c FILE                    settings, over which the command line wins; -d FILE writes them
  -materials_file FILE       named materials
  -steady_file FILE          write the blocks' temperatures at the mean power (default: the screen)
  -grid_steady_file FILE     the same on a raster of -grid_rows by -grid_cols
  -o FILE                    follow the trace in time, and write the blocks' temperatures
  -grid_transient_file FILE  the same on the raster
  -init_file FILE            start from a steady file, not from -init_temp
  -NAME VALUE                any other setting, such as -r_convec 0.3"""
_INPUTS = ("f", "p", "c", "materials_file", "grid_layer_file")
_OUTPUTS = ("steady_file", "grid_steady_file", "o", "grid_transient_file", "d")


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="calor-chip", usage="calor-chip -f FLOORPLAN -p TRACE [-NAME VALUE ...] [options] [-- WORDS]",
        description=_DESCRIPTION, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False)
    add = parser.add_argument
    add("--version", action="store_true", help="show the version of calor, which it is a part of")
    add("--refine", metavar="FACTOR", type=positive, default=1.0, help="divide the spacings and the time step by this")
    add("--capacity-factor", metavar="FACTOR", type=positive, default=1.0,
        help="multiply every heat capacity by this; HotSpot uses 0.333")
    add("--output", metavar="FILE.h5", type=Path, help="keep the steady field, for calor-post plot")
    add("--write-case", metavar="FILE", type=Path, help="write calor's options file instead of solving")
    add_running(parser)
    left, calor_words = split_at_dashes(words)
    own, hotspot = [], []
    while left:  # argparse would take -htc for -h
        if left[0].startswith("-") and not left[0].startswith("--") and left[0] not in ("-h", "-help"):
            hotspot += left[:2]
            del left[:2]
        else:
            word = left.pop(0)
            own.append("-h" if word == "-help" else word)
    return parser.parse_args(own, argparse.Namespace(hotspot=hotspot, calor_words=calor_words))


def _check_outputs(settings: Settings, flags: argparse.Namespace) -> None:
    if flags.output and flags.output.suffix.lower() != ".h5":
        raise Failure(f"cannot write {flags.output}: the name after --output ends in .h5")
    taken = {path.resolve(): f"-{name}" for name in _INPUTS if (path := settings.path(name))}
    outputs = {f"-{name}": settings.path(name) for name in _OUTPUTS}
    for flag, path in {**outputs, "--output": flags.output, "--write-case": flags.write_case}.items():
        if not path or str(path).lower() in STREAMS or (path.exists() and not path.is_file() and not path.is_dir()):
            continue
        check_writable(path)
        if taken.setdefault(path.resolve(), flag) != flag:
            raise Failure(f"{flag} would replace {path}, the file of {taken[path.resolve()]}")


def _run(flags: argparse.Namespace) -> None:
    if flags.version:
        print(f"calor-chip, part of {calor_version()}")
        return
    settings = Settings(flags.hotspot)
    _check_outputs(settings, flags)
    blocks, raster, trace, raster_trace, dump = map(settings.path, _OUTPUTS)
    if raster_trace and not trace:
        warn("-grid_transient_file is written only with -o")
    if flags.keep:
        flags.keep.mkdir(parents=True, exist_ok=True)
    with nullcontext(flags.keep) if flags.keep else scratch_folder() as folder:
        job = Job(settings, flags, folder)
        if dump:
            write(dump, [settings.text()])
        if flags.write_case:
            job.write_case(flags.write_case)
            print(f"wrote {flags.write_case}")
            return
        if not (blocks or raster or trace):
            blocks = Path("stdout")
        if blocks or raster or flags.output:
            job.write_steady(blocks, raster, flags.output)
        if trace:
            job.write_transient(trace, raster_trace)


def main(words: Sequence[str] | None = None) -> int:
    flags = _parse(sys.argv[1:] if words is None else words)
    return exit_status("calor-chip", lambda: _run(flags))
