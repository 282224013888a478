"""calor beside its peers, and its harder jobs beside its plain solve. The targets stand here."""
import time
from functools import partial

import numpy as np
import scipy.fft

from . import workloads
from .running import Bench, Run, heated_box, row, table

# kind: nodes along an axis, the least speed over PFMG's, the most bytes a node
KINDS = {"uniform": (200, 10, 56), "blocks": (200, 6.7, 55), "smooth": (200, 3, 100), "grains": (200, 5, 100),
         "graded": (150, 5, 120)}
# job: the most plain solves, the most bytes a node
JOBS = {"nonlinear": (6, 160), "radiation": (3, 90), "quench": (None, None), "ball": (4, 110), "pores": (5, 80)}
FTCS_SHARE_OF_TRIAD = 0.8


def better_of_two(bench: Bench, options: str) -> Run:
    """The second run finds the pages that the first has freed, which a virtual machine supplies much faster."""
    return min(bench.calor(options), bench.calor(options), key=lambda run: run.seconds)


def best_pfmg(bench: Bench, kind: str) -> dict[str, float]:
    settings = [(2, 1, 1)] * 2 if kind in ("uniform", "smooth") else [(1, 0, 0), (2, 1, 0)]
    reports = [bench.peer("hypre_pfmg", [bench.folder / "workload", *setting]) for setting in settings]
    return min(reports, key=lambda report: report["seconds"])


def overview(bench: Bench) -> None:
    """The table of docs/performance.md, and then the targets that it misses."""
    missed: list[str] = []

    def add(name: str, run: Run, most_bytes: float | None, *comparison: object) -> None:
        per_node = run.memory / run.nodes
        row(name, f"{run.nodes / 1e6:.1f}", run.seconds, run.iterations, round(per_node), *comparison)
        if most_bytes and per_node > most_bytes:
            missed.append(f"{name} takes {per_node:.0f} bytes a node, not {most_bytes}")

    table("Problem", "Million nodes", "Seconds", "Iterations", "Bytes a node", "PFMG, s", "Its iterations",
          "Times as fast", "Plain solves")
    plain = 0.0
    for kind, (side, least, most_bytes) in KINDS.items():
        options = workloads.prepare(bench, kind, round(side * bench.scale))
        run, peer = better_of_two(bench, options), best_pfmg(bench, kind)
        if abs(run.summary["temperature"]["max"] / peer["max"] - 1) > 1e-6:
            raise SystemExit(f"calor and PFMG disagree on {kind}")
        plain, ratio = plain or run.seconds / run.nodes, peer["seconds"] / run.seconds
        add(kind, run, most_bytes, peer["seconds"], int(peer["iterations"]), f"{ratio:.1f}",
            f"{run.seconds / run.nodes / plain:.1f}")
        if ratio < least:
            missed.append(f"{kind} is {ratio:.1f} times as fast as PFMG, not {least}")
    for job, (most, job_bytes) in JOBS.items():
        run = better_of_two(bench, workloads.job(bench, job, round(200 * bench.scale)))
        ratio = run.seconds / run.nodes / plain
        add(job, run, job_bytes, "", "", "", f"{ratio:.1f}")
        if most and ratio > most:
            missed.append(f"{job} takes {ratio:.1f} plain solves, not {most}")
    print("\nTargets missed:" if missed else "\nAll targets are met.", *missed, sep="\n- ")


def petsc(bench: Bench) -> None:
    """PETSc's own multigrid on an assembled matrix."""
    run = better_of_two(bench, heated_box(129))
    peer = bench.peer("petsc_assembled", ["-n", 129, "-pc_type", "mg", "-pc_mg_levels", 6])
    table("Nodes", "calor, s", "PETSc's mg, s", "Times as fast")
    row("129³", run.seconds, peer["seconds"], peer["seconds"] / run.seconds)


def sine_transform_seconds(side: int, workers: int) -> float:
    """A direct solve of the 7-point scheme with held faces, from a source that is already formed."""
    source = np.random.default_rng(0).random((side - 2,) * 3)
    start = time.perf_counter()
    rates = (2 * (side - 1) * np.sin(np.pi * np.arange(1, side - 1) / (2 * (side - 1)))) ** 2
    plane = rates[:, None] + rates
    waves = scipy.fft.dstn(source, type=1, overwrite_x=True, workers=workers)
    for layer, rate in zip(waves, rates):
        layer /= plane + rate
    scipy.fft.idstn(waves, type=1, overwrite_x=True, workers=workers)
    return time.perf_counter() - start


def full_multigrid(bench: Bench) -> None:
    table("Exact solution", "calor, s", "Sine transform, s", "Ratio", "Largest error", "When converged")
    for exact in ("sin(pi*x)*sin(2*pi*y)*sin(3*pi*z)", "exp(x)*cos(3*y+z)"):
        case = f"-grid 257,257,257 -exact {exact} "

        def without_source() -> float:
            run = bench.calor(case + "-full_multigrid", log=True)
            return run.seconds - min(run.event("CalorLoads", "Time"))

        own, peer = bench.in_turns(without_source, partial(sine_transform_seconds, 257, bench.ranks))
        errors = [bench.calor(case + stop).summary["error"]["max"] for stop in ("-full_multigrid", "-ksp_rtol 1e-12")]
        row(f"`{exact}`", own, peer, own / peer, *(f"{error:.3e}" for error in errors))


def order(bench: Bench) -> None:
    second, fourth = bench.in_turns(lambda: bench.calor(heated_box(257)).seconds,
                                    lambda: bench.calor(heated_box(257) + " -order 4").seconds)
    table("Order 2, s", "Order 4, s", "Ratio")
    row(second, fourth, fourth / second)


def ftcs(bench: Bench) -> None:
    steps = 200

    def bandwidth() -> float:
        run = bench.calor(f"{heated_box(257)} -ts_type ftcs -ts_max_steps {steps}")
        return 16e-9 * 257**3 * steps / float(run.summary["seconds"]["solve"])

    own, triad = bench.in_turns(bandwidth, lambda: bench.peer("triad")["GB/s"])
    table("ftcs, GB/s", "Triad, GB/s", "Share", "Target")
    row(own, triad, f"{own / triad:.0%}", f"{FTCS_SHARE_OF_TRIAD:.0%}")
