"""The commands of calor-post."""
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from . import charts, converge, plot, report, style, sweep
from .arguments import parse
from .errors import NOT_CONVERGED, Failure, exit_status
from .files import check_writable, replacing
from .maps import Look
from .result import load
from .runner import Outcome, Runner, calor_version
from .units import Units


def _history_units(path: Path) -> Units:
    """A history does not say what its units are, but a result of the same name does."""
    try:
        with load(path.with_suffix(".h5")) as result:
            return replace(result.units, transient=True)
    except Failure:
        return Units(transient=True)


def _plot_history(arguments: Namespace, request: plot.Request, output: Path) -> None:
    if request != plot.Request(title=request.title):
        raise Failure("of the options that choose a picture, a history takes only --quantity and --title")
    style.check_picture(output)
    figure = charts.history_figure(arguments.file, _history_units(arguments.file), arguments.quantity)
    style.save(style.titled(figure, request.title), output, arguments.dpi)


def _plot(arguments: Namespace) -> None:
    output = arguments.output or arguments.file.with_suffix(".png")
    look = Look(span=arguments.range, surface=arguments.surface, flow_lines=arguments.flow_lines, mesh=arguments.mesh,
                stretch=arguments.stretch, annotated=not arguments.bare, part=arguments.part, view=arguments.view)
    request = plot.Request(arguments.field, tuple(arguments.mode), tuple(arguments.time), tuple(arguments.slice),
                           arguments.line, arguments.zoom, look, arguments.title)
    if arguments.file.name.lower().endswith((".csv", ".csv.partial")):
        _plot_history(arguments, request, output)
    elif arguments.quantity:
        raise Failure("--quantity chooses the columns of a history; for a result, use --field")
    else:
        style.check_picture(output, ".gif")
        with load(arguments.file) as result:
            if output.suffix.lower() == ".gif":
                frames = plot.frames(result, request, arguments.frames)
                style.save_animation(frames, output, arguments.fps, arguments.dpi)
            else:
                style.save(plot.picture(result, request), output, arguments.dpi)
    print(f"wrote {output}")


def _runner(arguments: Namespace) -> Runner:
    return Runner(arguments.case, arguments.calor_words, arguments.ranks, arguments.launcher, arguments.keep)


def _converge(arguments: Namespace) -> None:
    table = arguments.json or Path(f"{arguments.case.stem}-converge.json")
    output = arguments.output or table.with_suffix(".png")
    if arguments.json:
        check_writable(table)
    style.check_picture(output)
    study = converge.converge(_runner(arguments), arguments.levels, arguments.refine, arguments.quantity)
    print(converge.table(study))
    if arguments.json:
        converge.write_json(study, table)
    style.save(charts.convergence_figure(study, everything=bool(arguments.quantity)), output)
    print(f"wrote {table} and {output}" if arguments.json else f"wrote {output}")
    if study.stopped:
        raise study.stopped


def _sweep(arguments: Namespace) -> None:
    table = arguments.csv or Path(f"{arguments.case.stem}-sweep.csv")
    output = arguments.output or table.with_suffix(".png")
    check_writable(table)
    style.check_picture(output)
    variations = sweep.parse_variations(arguments.variations)
    rows = sweep.sweep(_runner(arguments), variations, table, arguments.fresh)
    failed = [row for row in rows if row["status"] != sweep.OK]
    if len(failed) == len(rows):
        first = Outcome(int(failed[0]["exit_status"]), {}, failed[0]["message"])
        raise first.failure(f"every run failed, as {table} records; the first")
    style.save(charts.sweep_figure(rows, variations, arguments.quantity), output)
    print(f"wrote {table} and {output}" + (f"; {len(failed)} of the {len(rows)} runs failed" if failed else ""))


def _fit(arguments: Namespace) -> None:
    from .fit import findings, fitting, picture  # SciPy takes long to load, and only this command needs it

    table = arguments.json or Path(f"{arguments.case.stem}-fit.json")
    output = arguments.output or table.with_suffix(".png")
    if arguments.json:
        check_writable(table)
        if table.resolve() in (arguments.data.resolve(), arguments.case.resolve()):
            raise Failure(f"--json would replace {table}, which is an input")
    style.check_picture(output)
    request = fitting.Request(arguments.data, arguments.vary, dict(arguments.column), arguments.quantity,
                              arguments.noise)
    fit = fitting.fit(_runner(arguments), request)
    print(findings.table(fit))
    if arguments.json:
        findings.write_json(fit, table)
    style.save(picture.fit_figure(fit), output)
    print(f"wrote {table} and {output}" if arguments.json else f"wrote {output}")
    if not fit.estimate.is_converged:
        raise Failure("the fit did not converge, so these values are not results; start it from others", NOT_CONVERGED)


def _report(arguments: Namespace) -> None:
    output = arguments.output or arguments.file.with_suffix(".html")
    if output.suffix.lower() not in (".html", ".htm"):
        raise Failure(f"cannot write {output}: a report's name ends in .html")
    check_writable(output)
    with load(arguments.file) as result, replacing(output) as draft:
        page = report.page(result, arguments.title or arguments.file.stem, arguments.history)
        draft.write_text(page, encoding="utf-8", errors="replace")
    print(f"wrote {output}")


def _version(_: Namespace) -> None:
    print(f"calor-post, part of {calor_version()}")


def main(words: Sequence[str] | None = None) -> int:
    arguments = parse(sys.argv[1:] if words is None else words)
    commands = {"plot": _plot, "converge": _converge, "sweep": _sweep, "fit": _fit, "report": _report}
    command = _version if arguments.version else commands[arguments.command]
    resumes = arguments.command == "sweep" and not arguments.fresh
    return exit_status("calor-post", lambda: command(arguments), "; the same command goes on from here" * resumes)
