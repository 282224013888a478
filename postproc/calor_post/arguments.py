"""The command line of calor-post."""
import argparse
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .fields import BY_NAME


def _numbers(text: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise argparse.ArgumentTypeError(f"'{text}' is not a list of numbers with commas between them")
    return numbers


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 1")
    return int(text)


def positive(text: str) -> float:
    value, *others = _numbers(text)
    if others or value <= 0:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0")
    return value


def _counts(text: str) -> list[int]:
    return [count(part) for part in text.split(",")]


def _ranges(text: str) -> list[float]:
    numbers = _numbers(text)
    if len(numbers) % 2 or any(low >= high for low, high in zip(numbers[::2], numbers[1::2])):
        raise argparse.ArgumentTypeError(f"'{text}' is not made of pairs LOW,HIGH with LOW below HIGH")
    return numbers


def _span(text: str) -> tuple[float, float]:
    low, high, *others = _ranges(text)
    if others:
        raise argparse.ArgumentTypeError(f"'{text}' is not LOW,HIGH")
    return low, high


def _slices(text: str) -> list[tuple[int, float]]:
    if not re.match(r"[xyz]=", text):
        raise argparse.ArgumentTypeError(f"'{text}' is not an axis and a coordinate, such as z=0.5")
    return [("xyz".index(text[0]), coordinate) for coordinate in _numbers(text[2:])]


def _line(text: str) -> list[list[float]]:
    ends = [_numbers(point) for point in text.split(":")]
    if len(ends) != 2 or len(ends[0]) != len(ends[1]):
        raise argparse.ArgumentTypeError(f"'{text}' is not two points, such as 0,0:1,0.5")
    return ends


def _add_quantity(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument("--quantity", metavar="KEY", type=lambda text: text.split(","), action="extend", default=[],
                        help=f"{purpose}, such as probes.tip or heat_flow; may be repeated")


def _add_plot(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="a result or checkpoint (.h5), or a history (.csv)")
    add("-o", "--output", type=Path, help=".png, .svg, .pdf, .jpg or .eps; .gif animates a series (default: FILE.png)")
    add("--field", metavar="NAME", help="draw this alone, in the last state: "
        f"{', '.join(BY_NAME)}, region, sensitivity.KEY.conductivity or sensitivity.KEY.source")
    add("--time", metavar="T,...", type=_numbers, default=[], help="the stored states or iterates nearest to these")
    add("--mode", metavar="N,...", type=_counts, default=[], help="these mode shapes; the slowest is 1")
    add("--slice", metavar="z=Z,...", type=_slices, action="extend", default=[],
        help="in 3D, the nearest plane of nodes; may be repeated")
    add("--line", metavar="X,Y:X,Y", type=_line, help="the profile between two points")
    add("--part", action="store_true", help="in 3D, the solid's surface, coloured by the field")
    add("--view", metavar="AZIMUTH,ELEVATION", type=_numbers, help="see the part from there, in degrees")
    add("--surface", action="store_true", help="draw the field as a height")
    add("--flow-lines", action="store_true", help="add heat-flow lines")
    add("--mesh", action="store_true", help="add the grid")
    add("--bare", action="store_true", help="leave out region outlines and probes")
    add("--zoom", metavar="LEFT,RIGHT[,BOTTOM,TOP]", type=_ranges, help="draw this part, in metres")
    add("--range", metavar="LOW,HIGH", type=_span, help="the ends of the colour scale, or of a curve's axis")
    add("--stretch", action="store_true", help="fill the picture, although that is not to scale")
    _add_quantity(parser, "the columns of a history to draw")
    add("--title", default="", help="text above the picture")
    add("--dpi", type=count, help="dots per inch (default: 130, and 90 in an animation)")
    add("--frames", type=count, default=100, help="the most frames of an animation (default: 100)")
    add("--fps", type=count, default=10, help="its frames per second (default: 10)")


def add_running(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    parser.epilog = "Words after -- go to calor."
    add("--ranks", type=count, default=1, help="run calor on this many ranks")
    add("--launcher", metavar="COMMAND", help="what starts the ranks; it is given -n RANKS (default: mpiexec)")
    add("--keep", metavar="FOLDER", type=Path, help="keep each run's log and output files there")


def split_at_dashes(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """The command's own words, and those for calor."""
    split = words.index("--") if "--" in words else len(words)
    return list(words[:split]), list(words[split + 1:])


def _add_study(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("case", type=Path, help="an options file")
    add("-o", "--output", type=Path, help="the picture (default: named after the table's file, or else the case)")
    add_running(parser)


def _add_converge(parser: argparse.ArgumentParser) -> None:
    _add_study(parser)
    add = parser.add_argument
    add("--levels", type=count, default=4, help="how many runs, from the case's own (default: 4; at least 3)")
    add("--refine", choices=["grid", "time"], default="grid", help="halve the spacing (default) or the time step")
    add("--json", type=Path, help="write the values and estimates there")
    _add_quantity(parser, "estimate only these summary keys")


def _add_sweep(parser: argparse.ArgumentParser) -> None:
    _add_study(parser)
    add = parser.add_argument
    shared: dict[str, Any] = {"dest": "variations", "metavar": "NAME=V1,V2", "action": "append", "default": []}
    add("--vary", type=lambda text: ("--vary", text), **shared,
        help="an option of calor, or ranks, and its values; put ; between values that hold commas; several are crossed")
    add("--with", type=lambda text: ("--with", text), **shared, help="change this in step with the --vary before it")
    add("--csv", type=Path, help="the table; finished rows in it are not run again (default: CASE-sweep.csv)")
    add("--fresh", action="store_true", help="run the finished rows again too")
    _add_quantity(parser, "the summary keys to draw")


def _assignment(text: str) -> tuple[str, str]:
    heading, _, key = text.rpartition("=")
    if not heading or not key:
        raise argparse.ArgumentTypeError(f"'{text}' is not HEADING=KEY")
    return heading, key


def _noise(text: str) -> list[tuple[str, float]]:
    return [(key or "*", positive(level)) for key, _, level in (part.rpartition("=") for part in text.split(","))]


def _add_fit(parser: argparse.ArgumentParser) -> None:
    _add_study(parser)
    add = parser.add_argument
    add("--data", metavar="FILE.csv", type=Path, required=True,
        help="the measurements, under the headings of -history; a steady case has no time")
    add("--vary", metavar="param_A,param_B", type=lambda text: text.split(","), action="extend", required=True,
        help="the parameters to find, starting from the case's own values")
    add("--column", metavar="HEADING=KEY", type=_assignment, action="append", default=[],
        help="what a column with another heading holds, such as CH1=probes.rear; may be repeated")
    add("--noise", metavar="[KEY=]SIGMA,...", type=_noise, action="extend", default=[],
        help="the standard deviation of the measurements (default: what the residuals show)")
    add("--json", type=Path, help="write the values, uncertainties and correlations there")
    _add_quantity(parser, "fit only these columns")


def _add_report(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="a result (.h5)")
    add("-o", "--output", type=Path, help="the page (default: FILE.html)")
    add("--history", type=Path, help="the run's history, to draw too")
    add("--title", help="the page's heading (default: the file's name)")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="calor-post", description="Pictures, studies and fits for calor.",
                                     epilog="calor is found through the variable CALOR, or else on the PATH.")
    parser.add_argument("--version", action="store_true", help="show the version of calor, which it is a part of")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, add, purpose in [("plot", _add_plot, "draw a result or a history"),
                               ("converge", _add_converge, "refine a case, and estimate the error of its results"),
                               ("sweep", _add_sweep, "run a case for every combination of some values"),
                               ("fit", _add_fit, "find the parameters of a case that best explain measurements"),
                               ("report", _add_report, "put a result on one self-contained HTML page")]:
        add(commands.add_parser(name, help=purpose, description=purpose.capitalize() + ".", allow_abbrev=False))
    return parser


def _with_negative_values_joined(words: Sequence[str]) -> list[str]:
    """argparse would take the value in `--range -5,5` for an option."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-[\d.]", word):
            word = f"{joined.pop()}={word}"
        joined.append(word)
    return joined


def parse(words: Sequence[str]) -> argparse.Namespace:
    """`calor_words` of the result holds what follows `--`."""
    own, calor_words = split_at_dashes(words)
    parser = _parser()
    arguments, unknown = parser.parse_known_args(_with_negative_values_joined(own))
    runs_calor = arguments.command in ("converge", "sweep", "fit")
    if unknown:
        parser.error(f"cannot use {' '.join(unknown)}" + "; calor's own options go after --" * runs_calor)
    if not arguments.command and not arguments.version:
        parser.error("give a command: plot, converge, sweep, fit or report")
    arguments.calor_words = calor_words
    if arguments.calor_words and not runs_calor:
        parser.error("only converge, sweep and fit run calor, so only they take words after --")
    return arguments
