"""Charts of histories, convergence studies and sweeps."""
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .converge import Study
from .errors import Failure
from .history import read_history
from .richardson import Estimate, Verdict
from .style import MOST_LABELS, chart_grid, legend, new_figure, plain, ruled, without_noise
from .summary import matching, select
from .sweep import OK, RANKS, Row, Variation, brief
from .units import Units, labelled

_HISTORY_CHARTS = {"probes": "temperature", "nodes": "temperature of nodes", "regions": "temperature",
                   "heat_flow": "heat flow in", "links": "flow along links", "energy": "energy",
                   "switches": "state", "sensitivity": "derivative"}
_COSTS = ("iterations", "steps", "seconds", "peak_memory_bytes")
_LOGARITHMIC_RANGE = 50  # values that span this ratio get a logarithmic axis


def history_figure(path: Path, units: Units, wanted: Sequence[str] = ()) -> Figure:
    columns = read_history(path)
    keys = select(columns, wanted) if wanted else [key for key in columns if columns[key].any()] or list(columns)
    groups = {family: found for family in _HISTORY_CHARTS if (found := matching(keys, [family]))}
    if not groups:
        raise Failure(f"there is nothing to draw against time; {path} has {', '.join(columns)}")
    figure = new_figure(6.8, 1.6 + 2.2 * len(groups))
    charts = figure.subplots(len(groups), sharex=True, squeeze=False)[:, 0]
    for axes, (family, found) in zip(charts, groups.items()):
        for key in found:
            axes.plot(columns["time"], columns[key], label=plain(key.removeprefix(family + ".")))
        ruled(axes).set_ylabel(labelled(_HISTORY_CHARTS[family], units.of(found[0])))
        without_noise(axes)
        legend(axes)
    charts[-1].set_xlabel("time (s)")
    return figure


def _with_order(text: str, estimate: Estimate) -> str:
    return text if estimate.order is None else f"{text}, order {estimate.order:.2f}"


def _draw_limit(axes: Any, key: str, estimate: Estimate, units: Units) -> None:
    axes.plot(estimate.values, "o-", label="computed")
    if estimate.extrapolated is not None and estimate.uncertainty is not None:
        centre, width = estimate.extrapolated, estimate.uncertainty
        axes.axhline(centre, color="C1", linewidth=1)
        axes.axhspan(centre - width, centre + width, color="C1", alpha=0.25, label=f"{centre:.7g} ± {width:.2g}")
    axes.set_ylabel(plain(labelled(key, units.of(key))))
    axes.set_title(_with_order(estimate.verdict.value, estimate), fontsize="medium",
                   color="black" if estimate.verdict in (Verdict.ASYMPTOTIC, Verdict.UNCHANGED) else "firebrick")


def _draw_errors(axes: Any, errors: dict[str, Estimate], expected: int | None) -> None:
    for key, estimate in errors.items():
        axes.plot(estimate.values, "o-", label=_with_order(key, estimate))
    axes.set_ylabel("error (K)")
    lowest = min((estimate.values for estimate in errors.values()), key=lambda values: values[0])
    if min(lowest) > 0:
        axes.set_yscale("log")
        if expected:
            axes.plot([lowest[0] / 2 ** (1 + expected * level) for level in range(len(lowest))], "k--",
                      label=f"expected slope, {expected}")


def convergence_figure(study: Study, everything: bool = False) -> Figure:
    """Unless `everything` is asked for, the errors and the probes, nodes and heat flows that change."""
    errors = {key: study.quantities[key] for key in matching(study.quantities, ["error"])}
    others = [key for key in study.quantities if key not in errors]
    changing = [key for key in others if study.quantities[key].verdict != Verdict.UNCHANGED]
    chief = matching(changing, ["time", "probes", "nodes", "heat_flow", "links", "modes.decay_rates",
                                "effective.conductivity"])
    keys = (others if everything else chief if chief or errors else changing or others)[:MOST_LABELS - bool(errors)]
    figure, charts = chart_grid(len(keys) + bool(errors))
    if errors:
        _draw_errors(charts[0], errors, study.expected_order)
    for axes, key in zip(charts[bool(errors):], keys):
        _draw_limit(axes, key, study.quantities[key], study.units)
    for axes in charts:
        axes.set_xticks(range(len(study.levels)), study.level_names(), rotation=20, ha="right", fontsize="small")
        axes.set_xlabel("time step" if study.refined == "time" else "nodes")
        legend(axes)
    return figure


def _numbers(texts: Sequence[str]) -> list[float] | None:
    try:
        numbers = [float(text) for text in texts]
    except ValueError:
        return None
    return numbers if all(map(math.isfinite, numbers)) else None


def _is_wide(values: Sequence[float]) -> bool:
    finite = [value for value in values if math.isfinite(value)]
    return bool(finite) and min(finite) > 0 and max(finite) / min(finite) >= _LOGARITHMIC_RANGE


def _sweep_keys(rows: Sequence[Row], varied: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """Unless some are asked for, the results that the sweep changes or, if it changes none, the costs."""
    good = [row for row in rows if row["status"] == OK]
    columns = {key: values for key in dict.fromkeys(key for row in good for key in row)
               if key not in ("inputs", "message") and (values := _numbers([row[key] for row in good if key in row]))}
    if wanted:
        return select(columns, wanted)
    changing = [key for key, values in columns.items() if max(values) - min(values) > 1e-5 * abs(max(values))]
    results = matching(changing, ["probes", "nodes", "error.rms", "modes.decay_rates", "spectrum", "temperature.max",
                                  "effective.conductivity", "time"])
    results = results or matching(changing, ["temperature.mean"])
    is_about_cost = not results or bool(matching(varied, [RANKS, "threads", "pc_*", "ksp_*"]))
    costs = matching(columns, ["iterations", "seconds.solve", "peak_memory_bytes"]) if is_about_cost else []
    return results[:MOST_LABELS - len(costs)] + costs


def _places(axes: Any, name: str, texts: Sequence[str]) -> dict[str, float]:
    """Lays the values of an option along the chart: numbers to scale, and anything else in turn."""
    numbers = _numbers(texts)
    if not numbers:
        axes.set_xticks(range(len(texts)), [plain(brief(name, text)) for text in texts], rotation=30, ha="right")
    elif _is_wide(numbers):
        axes.set_xscale("log")
    elif all(number.is_integer() for number in numbers):
        axes.locator_params(axis="x", integer=True)
    axes.set_xlabel(name)
    return dict(zip(texts, numbers or range(len(texts))))


def _draw_sweep(axes: Any, rows: Sequence[Row], variations: Sequence[Variation], key: str) -> None:
    name, *others = (next(iter(variation[0])) for variation in variations)
    place = _places(axes, name, [setting[name] for setting in variations[0]])
    is_ordered = _numbers(",".join(place).split(",")) is not None  # as grids are, and solvers are not
    curves: dict[str, list[tuple[float, float]]] = {}
    for row in rows:
        label = ", ".join(brief(other, row[other]) for other in others)
        curves.setdefault(label, []).append((place[row[name]], float(row.get(key, "nan"))))
    for label, points in curves.items():
        axes.plot(*zip(*sorted(points)), "o-" if is_ordered else "o", label=plain(label))
    failed = sorted({place[row[name]] for row in rows if row["status"] != OK})
    if failed:
        axes.plot(failed, [0.03] * len(failed), "x", color="firebrick", transform=axes.get_xaxis_transform(),
                  label="a run failed")
        axes.update_datalim([(position, 0) for position in failed], updatey=False)
    if _is_wide([value for points in curves.values() for _, value in points]):
        axes.set_yscale("log")
    elif matching([key], _COSTS):
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    without_noise(axes)


def _sweep_units(rows: Sequence[Row]) -> Units:
    def shared(column: str) -> str:
        values = {row[column] for row in rows if column in row}
        return values.pop() if len(values) == 1 else ""

    return Units.typeset(shared("units.temperature"), shared("units.heat_flow"), any("time" in row for row in rows))


def sweep_figure(rows: Sequence[Row], variations: Sequence[Variation], wanted: Sequence[str] = ()) -> Figure:
    """The first option runs along each chart, and every combination of the others is a curve."""
    keys = _sweep_keys(rows, [name for variation in variations for name in variation[0]], wanted)
    units = _sweep_units(rows)
    figure, charts = chart_grid(len(keys))
    for axes, key in zip(charts, keys):
        _draw_sweep(axes, rows, variations, key)
        axes.set_ylabel(plain(labelled(key, units.of(key))))
    lines, labels = charts[0].get_legend_handles_labels()
    if 0 < len(lines) <= MOST_LABELS:  # beside the charts, where it hides no point
        figure.legend(lines, labels, title=", ".join(next(iter(variation[0])) for variation in variations[1:]),
                      loc="upper left", bbox_to_anchor=(1, 0.98), fontsize="small", title_fontsize="small")
    return figure
