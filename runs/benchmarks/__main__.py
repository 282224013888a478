"""Times calor, and prints Markdown tables. Run it on an idle machine."""
import argparse

from . import laboratory, scaling, speed
from .running import Bench

SECTIONS = {
    "overview": speed.overview,
    "petsc": speed.petsc,
    "full_multigrid": speed.full_multigrid,
    "order": speed.order,
    "ftcs": speed.ftcs,
    "size": scaling.size,
    "ranks": scaling.ranks,
    "presets": laboratory.presets,
    "threads": laboratory.threads,
    "stiff": laboratory.stiff,
    "modes": laboratory.modes,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="runs/benchmark", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3,
                        help="a figure is the median of this many runs, but for overview")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the nodes along each axis of overview")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section is called {unknown.pop()}")
    with Bench(arguments.ranks, arguments.repeats, arguments.scale) as bench:
        for name in arguments.sections or SECTIONS:
            print(f"\n## {name}\n", flush=True)
            SECTIONS[name](bench)


main()
