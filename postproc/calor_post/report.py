"""`report`: one HTML page that needs no other file, no script and no network."""
import base64
import re
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .charts import history_figure
from .errors import Failure
from .maps import Look
from .plot import Request, picture
from .result import Result
from .style import as_png
from .summary import grid_text
from .units import labelled

_STYLE = """
:root { color-scheme: light }
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2330; max-width: 62rem; margin: 2rem auto; padding: 0 1rem;
       overflow-wrap: anywhere }
h1 { margin-bottom: 0 }
h2 { border-bottom: 1px solid #ccd2da; margin-top: 2.2rem }
figure { margin: 1.5rem 0; break-inside: avoid }
figcaption, .about { color: #525c6b }
img { max-width: 100% }
.tables { display: flex; flex-wrap: wrap; gap: 1.5rem 3rem; align-items: flex-start }
.tables > div { max-width: 100%; overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
caption { text-align: left; font-weight: 600; white-space: nowrap }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #e3e7ec; text-align: right }
th { font-weight: normal }
thead th { color: #525c6b }
tr > :first-child { text-align: left; padding-left: 0 }
pre { background: #f3f5f7; padding: 1rem; white-space: pre-wrap }
.alert { background: #fde8e6; border-left: 4px solid #b3261e; padding: .6rem 1rem }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _text(value: Any) -> str:
    return escape("–" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value))


def _row(name: Any, *cells: Any) -> str:
    return f'<tr><th scope="row">{_text(name)}</th>{"".join(f"<td>{_text(cell)}</td>" for cell in cells)}</tr>'


def _table(caption: str, heads: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    if not rows:
        return ""
    head = "".join(f'<th scope="col">{escape(text)}</th>' for text in heads)
    body = "\n".join(_row(*row) for row in rows)
    return (f"<div><table><caption>{escape(caption)}</caption>{head and f'<thead><tr>{head}</tr></thead>'}\n"
            f"<tbody>{body}</tbody></table></div>")


def _section(title: str, *tables: str) -> str:
    return f'<h2>{title}</h2>\n<div class="tables">{"".join(tables)}</div>' if any(tables) else ""


def _present(rows: Sequence[tuple[str, Any]]) -> list[tuple[str, Any]]:
    return [(name, value) for name, value in rows if value is not None]


def _temperatures(result: Result) -> str:
    summary, unit = result.summary, result.units.temperature
    extents = [("whole solid", summary["temperature"])] if "temperature" in summary else []
    statistics = [(name, *(part.get(key) for key in ("min", "mean", "max")))
                  for name, part in [*extents, *summary.get("regions", {}).items()] if "mean" in part]
    sizes = [(name, part.get("volume"), part.get("area")) for name, part in summary.get("regions", {}).items()
             if "volume" in part]
    places = {name: ", ".join(f"{value:g}" for value in point[:len(result.axes)])
              for name, point in result.probes.items()}
    return _section(
        "Temperatures",
        _table(labelled("Range", unit), ["", "minimum", "mean", "maximum"], statistics),
        _table("Probes", ["", "position (m)", labelled("temperature", unit)],
               [(name, places.get(name), value) for name, value in summary.get("probes", {}).items()]),
        _table(labelled("Nodes", unit), [], list(summary.get("nodes", {}).items())),
        _table("Sizes, in SI units", ["", "volume", "shared area"], sizes),
        _table("Error against the exact solution (K)", [], list(summary.get("error", {}).items())))


def _links(result: Result) -> str:
    rows = [(name, " → ".join(re.findall(r"\w+", result.option(f"link_{name}") or "")), flow)
            for name, flow in result.summary.get("links", {}).items()]
    return _table("Along links" + ", at the end" * result.units.transient,
                  ["", "direction", labelled("heat flow", result.units.power)], rows)


def _heat(result: Result) -> str:
    units, energy = result.units, result.summary.get("energy", {})
    flows = result.summary.get("heat_flow", {})
    unit = units.of("energy.source")
    sources = "from sources" + ", with those of nodes" * bool(result.nodes)
    balance = _present([(labelled(sources, unit), energy.get("source")),
                        (labelled("stored", unit), energy.get("stored") if units.transient else None),
                        ("imbalance, over the largest term", energy.get("imbalance"))])
    # With a network, the flows into the solid are not all that balances the sources.
    if flows and not units.transient and None not in flows.values() and not result.nodes:
        balance.insert(0, (labelled("all heat flows", units.power), sum(flows.values())))
    return _section("Heat flows and balance",
                    _table(labelled("Into the solid" + ", at the end" * units.transient, units.power), [],
                           list(flows.items())),
                    _links(result),
                    _table("Balance" + " of the whole run" * units.transient, [], balance))


def _eigenvalues(result: Result) -> str:
    modes, spectrum = result.summary.get("modes", {}), result.summary.get("spectrum", {})
    names = {"condition_number": "condition number", "jacobi_radius": "Jacobi's spectral radius",
             "sor_omega": "best SOR factor", "stable_dt": "largest stable explicit step (s)"}
    rates = modes.get("decay_rates", [])
    return _section("Eigenvalues",
                    _table("Modes", ["", "decay rate (1/s)", "time constant (s)"],
                           list(zip(range(1, len(rates) + 1), rates, modes.get("time_constants", [])))),
                    _table("Spectrum", [], [(names.get(key, key), value) for key, value in spectrum.items()]))


def _further(result: Result) -> str:
    """The parts of the summary that only some cases have."""
    def rows(part: Any, name: str = "") -> list[tuple[str, Any]]:
        if isinstance(part, dict):
            return [row for key, value in part.items() for row in rows(value, f"{name}.{key}" if name else key)]
        return [(name, ", ".join(map(_text, part)) if isinstance(part, list) else part)]

    titles = {"effective": "Effective properties", "switches": "Switches", "sensitivity": "Sensitivities"}
    return "\n".join(_section(title, _table(key, [], rows(result.summary[key])))
                     for key, title in titles.items() if key in result.summary)


def _solver(result: Result) -> str:
    summary = result.summary
    names = {"method": "method", "iterations": "linear iterations", "newton_iterations": "Newton iterations",
             "steps": "time steps", "ranks": "ranks", "threads": "threads in each rank"}
    seconds, memory = summary.get("seconds", {}), summary.get("peak_memory_bytes")
    costs = [("set-up (s)", seconds.get("setup")), ("solve (s)", seconds.get("solve")),
             ("peak memory (MB)", memory and memory / 1e6)]
    return _section("Solver", _table("Work", [], _present([(name, summary.get(key)) for key, name in names.items()])),
                    _table("Cost", [], [(name, float(f"{value:.3g}")) for name, value in _present(costs)]))


def _pictures(result: Result, history: Path | None) -> Iterator[tuple[str, Figure]]:
    is_plane = len(result.axes) == 2
    if "temperature" in result:
        lines = is_plane and "heat_flux" in result
        yield ("Temperature" + ", with heat-flow lines" * lines,
               picture(result, Request("temperature", look=Look(flow_lines=lines))))
    if len(result.axes) == 3 and "temperature" in result and any(region.void for region in result.regions):
        yield "Temperature of the surface", picture(result, Request(look=Look(part=True)))
    if "phase" in result:
        yield "Phases", picture(result, Request("phase"))
    if "modes" in result:
        yield "Mode shapes", picture(result)
    if "series" in result and len(result.times) > 1:
        yield "Iterates" if result.time is None else "The course of the run", picture(result)
    if history:
        yield "History", history_figure(history, result.units)
    if "exact" in result:
        yield "Error against the exact solution", picture(result, Request("error"))
    if "heat_flux" in result:
        yield "Heat flux", picture(result, Request("flux"))
    if len(result.axes) > 1 and (result.regions or result.text("analysis") == "spectrum"):
        yield "Regions", picture(result, Request("region"))


def _figure(caption: str, figure: Figure) -> str:
    data = base64.b64encode(as_png(figure)).decode("ascii")
    return (f'<figure><img alt="{escape(caption)}" src="data:image/png;base64,{data}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>")


def _about(result: Result) -> str:
    lattice = ", triangular lattice" * bool(result.shear)
    moment = "" if result.time is None else f", at t = {result.time:g} s"
    moment += ", where -stop_when ended it" * bool(result.summary.get("stopped"))
    points = "voxels" if result.has_voxels else "nodes"
    text = (f"{result.text('analysis').capitalize()} analysis on {grid_text(map(len, result.axes))} {points}, "
            f"{result.text('coordinates')} coordinates{lattice}{moment}. calor {result.text('calor_version')}.")
    alerts = ["This run was stopped before its end."] if result.summary.get("interrupted") else []
    if result.summary.get("converged") is False:
        alerts.append(f"This run did not converge, so its figures are not results: {result.summary.get('failure', '')}")
    return f'<p class="about">{escape(text)}</p>' + "".join(f'<p class="alert">{escape(alert)}</p>' for alert in alerts)


def page(result: Result, title: str, history: Path | None = None) -> str:
    if result.text("kind") == "checkpoint":
        raise Failure(f"{result.path} is a checkpoint, which has no figures to report; give the file of -output")
    figures = [_figure(*entry) for entry in _pictures(result, history)]
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{escape(title)}</h1>",
        _about(result), *figures[:1], _temperatures(result), _heat(result), _eigenvalues(result),
        _further(result), "<h2>More pictures</h2>" if figures[1:] else "", *figures[1:], _solver(result),
        "<h2>Inputs</h2>\n<p>As an options file, these run the case again.</p>",
        f"<pre>{escape(result.text('options'))}</pre>",
        "</body>\n</html>\n",
    ]
    return "\n".join(filter(None, parts))
