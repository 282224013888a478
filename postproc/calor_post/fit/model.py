"""calor as a function from parameters to the measured quantities and their derivatives."""
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..errors import Failure
from ..history import read_history
from ..result import Array, load
from ..runner import Outcome, Runner, scratch_folder
from ..summary import matching
from ..text import NUMBER, suggestion
from ..units import Units
from .data import TIME, Data

MOST_LANDINGS = 400  # times of the data that steps land on; the others are interpolated
_KEYS = ("probes", "nodes", "heat_flow", "links", "regions.*.mean", "regions.*.max")
_STEADY_KEYS = (*_KEYS, "regions.*.min", "temperature")
_TRANSIENT_KEYS = (*_KEYS, "energy.stored")
_HISTORY = "history.csv"


@dataclass
class Survey:
    """What one run of the case as it stands tells about it."""
    options: str = ""
    units: Units = Units()
    keys: list[str] = field(default_factory=list)
    warnings: tuple[str, ...] = ()

    def parameters(self, wanted: Sequence[str]) -> dict[str, str]:
        """The text of each wanted parameter, under the name that the case spells it with."""
        settings = re.findall(r"^-param_(\S+) +(.*)", self.options, re.M | re.I)
        own = {name.lower(): (name, text.strip('" ')) for name, text in settings}
        found = {}
        for word in wanted:
            name = word.strip().lstrip("-").lower().removeprefix("param_")
            if name not in own:
                raise Failure(f"--vary {word}: the case has no -param_{name}" + (
                    suggestion(name, own) or "; only parameters can be fitted, so give the value a name"))
            if own[name][0] in found:
                raise Failure(f"{word} is varied twice")
            found[own[name][0]] = own[name][1]
        return found


def _succeeded(outcome: Outcome) -> Outcome:
    if outcome.status != 0:
        raise outcome.failure("calor")
    return outcome


def survey(runner: Runner) -> Survey:
    found = Survey()

    def inspect(folder: Path) -> None:
        with load(folder / "result.h5") as result:
            found.options, found.units = result.text("options"), result.units

    outcome = _succeeded(runner.run("case", ["-output", "result.h5"], inspect=inspect))
    found.keys = matching(outcome.figures, _TRANSIENT_KEYS if found.units.transient else _STEADY_KEYS)
    found.warnings = outcome.warnings
    if not found.keys:
        raise Failure("only a steady or a transient case can be fitted")
    return found


def value_of(text: str, options: str) -> float:
    """A formula of the case's constants is worked out by calor, as the temperature of a held rod."""
    if NUMBER.fullmatch(text):
        return float(text)
    with scratch_folder() as folder:
        (folder / "rod.opts").write_text("\n".join([*re.findall(r"^-(?:param|table)_.*", options, re.M),
                                                    "-grid 3", f"-bc_all_temperature {text}"]), encoding="utf-8")
        return _succeeded(Runner(folder / "rod.opts").run("rod", [])).figures["temperature.max"]


@dataclass(frozen=True)
class Prediction:
    values: Array  # [row, key], as the data
    derivatives: Array  # [row, key, parameter]
    history: Mapping[str, Array] = field(default_factory=dict)


class Model:
    def __init__(self, runner: Runner, names: Sequence[str], data: Data) -> None:
        self._names, self._data = names, data
        self.runs, self.warnings = 0, tuple[str, ...]()
        words = ["-sensitivity", ",".join(data.keys)]
        if data.times is not None:
            times = np.unique(data.times)
            landings = times[np.linspace(0, len(times) - 1, min(len(times), MOST_LANDINGS)).round().astype(int)]
            words += ["-history", _HISTORY, "-ts_max_time", repr(float(times[-1])),
                      "-output_times", ",".join(map(repr, landings.tolist()))]
            if regions := [key.split(".", 1)[1].rsplit(".", 1)[0] for key in matching(data.keys, ["regions"])]:
                words += ["-history_regions", ",".join(dict.fromkeys(regions))]
        self._runner = replace(runner, words=[*runner.words, *words])

    def __call__(self, parameters: Array) -> Prediction:
        self.runs += 1
        history: dict[str, Array] = {}
        words = [f"-param_{name}={value!r}" for name, value in zip(self._names, parameters.tolist())]
        inspect = None if self._data.times is None else lambda folder: history.update(read_history(folder / _HISTORY))
        outcome = _succeeded(self._runner.run(f"run-{self.runs}", words, inspect=inspect))
        self.warnings = outcome.warnings
        columns = {key.lower(): values for key, values in
                   (history or {key: np.array([value]) for key, value in outcome.figures.items()}).items()}
        for name in self._names:
            for key in self._data.keys:
                if not np.isfinite(columns.get(f"sensitivity.{key}.{name}".lower(), np.nan)).all():
                    raise Failure(" ".join([f"calor gives no derivative of {key} by {name}.", *outcome.warnings]))
        wanted = [[key, *(f"sensitivity.{key}.{name}" for name in self._names)] for key in self._data.keys]
        table = np.array([[columns[key.lower()] for key in keys] for keys in wanted]).transpose(2, 0, 1)
        table = self._at_times(history[TIME], table) if history else table.repeat(len(self._data.values), axis=0)
        return Prediction(table[..., 0], table[..., 1:], history)

    def _at_times(self, times: Array, table: Array) -> Array:
        wanted = self._data.times
        assert wanted is not None
        slack = 1e-9 * wanted.max()
        if wanted.min() < times[0] - slack or wanted.max() > times[-1] + slack:
            raise Failure(f"the run lasts from {times[0]:g} s to {times[-1]:g} s, but the data from {wanted.min():g} s "
                          f"to {wanted.max():g} s; take -ts_max_steps or -stop_when out of the case")
        distinct = np.append(np.diff(times) > 0, True)
        return np.asarray(PchipInterpolator(times[distinct], table[distinct])(wanted))
