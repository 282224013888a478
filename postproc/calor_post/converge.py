"""`converge`: runs a case on ever finer grids or time steps, and estimates the error of each result."""
import math
import sys
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from .errors import Failure
from .files import save_json
from .result import load
from .richardson import EXPLANATIONS, Estimate, estimate_error, estimate_limit
from .runner import Runner
from .summary import Figures, grid_of, grid_text, matching, select
from .text import aligned
from .units import Units, is_size

QUANTITIES = ["probes", "nodes", "heat_flow", "links", "error", "temperature", "regions", "energy.stored",
              "energy.source", "modes.decay_rates", "effective.conductivity", "effective.tortuosity",
              "switches.*.times.*", "sensitivity"]
FEWEST_LEVELS = 3
SOLVER_NOISE = 1e-7  # what a relative residual of 1e-8 leaves in a result, as a share of its scale
ROUNDING_NOISE = 1e-13

_FIRST_RESULT = "result.h5"
_NO_LIMIT = str(2 ** 31 - 1)  # overrides the case's count of steps; output times and tables add steps of their own
_TIME_ORDERS = {"euler": 1, "ftcs": 1, "beuler": 1, "cn": 2, "rkl2": 2}  # other types have variants of several orders


@dataclass
class Study:
    refined: str  # "grid" or "time"
    levels: list[Figures] = field(default_factory=list)
    quantities: dict[str, Estimate] = field(default_factory=dict)
    units: Units = Units()
    expected_order: int | None = None
    ends_by_condition: bool = False  # then the time is a result
    stopped: Failure | None = None  # why there are fewer levels than were asked for

    def level_names(self) -> list[str]:
        if self.refined == "time":
            return [f"{level['time'] / level['steps']:.4g} s" for level in self.levels]
        return [grid_text(grid_of(level)) for level in self.levels]

    def learn_about_case(self, folder: Path) -> None:
        with load(folder / _FIRST_RESULT) as result:
            self.units, self.ends_by_condition = result.units, bool(result.summary.get("stopped"))
            self.expected_order = (_TIME_ORDERS.get(result.option("ts_type") or "") if self.refined == "time"
                                   else 4 if result.option("order") == "4" else 2)


def _solve(runner: Runner, name: str, settings: Sequence[str]) -> Figures:
    outcome = runner.run(name, settings)
    if outcome.status != 0:
        raise outcome.failure(" ".join(["with", *settings]))
    return outcome.figures


def _solve_case(runner: Runner, study: Study) -> Figures:
    outcome = runner.run("case", ["-output", _FIRST_RESULT], inspect=study.learn_about_case)
    if outcome.status != 0:
        raise outcome.failure("calor")
    for warning in outcome.warnings:
        print(warning, file=sys.stderr)
    return outcome.figures


def _grid_levels(runner: Runner, study: Study, first: Figures, count: int) -> Iterator[Figures]:
    yield first
    # The grid that -da_refine 1 gives shows how far the case's own options refine.
    trial = _solve(runner, "refine-1", ["-da_refine", "1"])
    own = 1 - round(math.log2((grid_of(trial)[0] - 1) / (grid_of(first)[0] - 1)))
    for times in range(own + 1, own + count):
        figures = trial if times == 1 else _solve(runner, f"refine-{times}", ["-da_refine", str(times)])
        if not (study.ends_by_condition or math.isclose(figures.get("time", 0), first.get("time", 0), rel_tol=1e-9)):
            raise Failure(f"the levels end at different times, {first['time']:g} s and {figures['time']:g} s; "
                          "end the case with -ts_max_time, not -ts_max_steps")
        yield figures


def _time_levels(runner: Runner, study: Study, own: Figures, count: int) -> Iterator[Figures]:
    """Starts from as many equal steps as the case takes by itself."""
    if not own.get("steps") or not own.get("time"):
        raise Failure("--refine time needs a transient case, and this one takes no time steps")
    end = [] if study.ends_by_condition else ["-ts_max_time", repr(own["time"])]
    for level in range(count):
        steps = int(own["steps"]) << level
        yield _solve(runner, f"steps-{steps}", ["-ts_dt", repr(own["time"] / steps), "-ts_adapt_type", "none",
                                                *end, "-ts_max_steps", _NO_LIMIT])


def noise_of(key: str, figures: Figures) -> float:
    """The change in a quantity that the solver's tolerance alone can cause."""
    family = key.split(".")[0]
    if family in ("probes", "nodes", "temperature", "regions", "error") and not is_size(key):
        extremes = [figures[name] for name in matching(figures, ["temperature.min", "temperature.max", "nodes"])]
        low, high = min(extremes, default=0.0), max(extremes, default=0.0)
        return SOLVER_NOISE * (high - low) + ROUNDING_NOISE * max(abs(low), abs(high))
    flows = ["heat_flow", "links"]
    peers = flows if family in flows else {"energy": ["energy.s*"], "modes": ["modes.decay_rates"]}.get(family, [key])
    if key.startswith("effective.conductivity"):
        peers = ["effective.conductivity"]
    if family in (*flows, "energy") and "time" not in figures:  # all are then in W
        peers = [*flows, "energy.source"]
    return SOLVER_NOISE * max(abs(figures[peer]) for peer in [key, *matching(figures, peers)])


def _estimates(study: Study, wanted: Sequence[str]) -> dict[str, Estimate]:
    levels = study.levels
    common = [key for key in levels[0] if all(key in level for level in levels)]
    keys = select(common, wanted) if wanted else matching(common, ["time"] * study.ends_by_condition + QUANTITIES)
    if not keys:
        raise Failure("the case gives nothing that converges; name a summary key with --quantity")
    return {key: (estimate_error if key.startswith("error.") else estimate_limit)(
        [level[key] for level in levels], noise_of(key, levels[-1])) for key in keys}


def converge(runner: Runner, count: int, refined: str = "grid", wanted: Sequence[str] = ()) -> Study:
    """A level that fails ends the study, which still stands if enough levels came before it."""
    if count < FEWEST_LEVELS:
        raise Failure(f"an order needs at least {FEWEST_LEVELS} levels, not {count}")
    study = Study(refined)
    own = _solve_case(runner, study)
    select(own, wanted)  # a misspelt name should not wait for the finest level
    try:
        for figures in (_time_levels if refined == "time" else _grid_levels)(runner, study, own, count):
            study.levels.append(figures)
            print(f"level {len(study.levels)} of {count}: {study.level_names()[-1]}", file=sys.stderr, flush=True)
    except Failure as failure:
        if len(study.levels) < FEWEST_LEVELS:
            raise
        study.stopped = Failure(f"{failure} (the estimates use the first {len(study.levels)} levels)", failure.status)
    study.quantities = _estimates(study, wanted)
    return study


def _row(key: str, estimate: Estimate) -> list[str]:
    def shown(value: float | None, form: str) -> str:
        return "-" if value is None else format(value, form)

    return [key, shown(estimate.values[-1], ".8g"), shown(estimate.order, ".2f").replace("-0.00", "0.00"),
            shown(estimate.extrapolated, ".8g"), shown(estimate.uncertainty, ".2g"), estimate.verdict.value]


def table(study: Study) -> str:
    """Leaves out what is zero on every level, such as the flow through an insulated face."""
    shown = {key: estimate for key, estimate in study.quantities.items() if any(estimate.values)} or study.quantities
    rows = [["quantity", "finest", "order", "extrapolated", "uncertainty", "verdict"]]
    rows += [_row(key, estimate) for key, estimate in shown.items()]
    lines = aligned(rows, last_is_text=True)
    verdicts = {estimate.verdict for estimate in shown.values()}
    notes = [f"{verdict.value}: {text}" for verdict, text in EXPLANATIONS.items() if verdict in verdicts]
    if study.refined == "time":
        notes.append("These estimates leave out the error of the grid; a run without --refine time measures it.")
    elif "time" in study.levels[0]:
        notes.append("These estimates leave out the error of the time step; --refine time measures it.")
    return "\n".join([*lines, "", *(textwrap.fill(note, 100, subsequent_indent="  ") for note in notes)]).rstrip()


def write_json(study: Study, path: Path) -> None:
    content = {
        "format_version": 1,
        "refined": study.refined,
        "levels": [dict({key: level[key] for key in ("steps", "time") if key in level}, grid=grid_of(level))
                   for level in study.levels],
        "quantities": {key: asdict(estimate) for key, estimate in study.quantities.items()},
    }
    save_json(content, path)
