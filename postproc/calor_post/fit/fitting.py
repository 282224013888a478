"""From a case and a file of measurements to a Fit."""
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import Failure
from ..result import Array
from ..runner import Runner
from ..summary import select
from ..units import Units
from .data import Data, read_data
from .estimate import Flags, Noise, estimate
from .findings import Fit, doubts, listing
from .model import Model, Prediction, survey, value_of


@dataclass(frozen=True)
class Request:
    data: Path
    varied: Sequence[str]
    columns: Mapping[str, str]  # heading -> key
    quantities: Sequence[str] = ()
    noise: Sequence[tuple[str, float]] = ()  # a pattern of keys, and a standard deviation


def _narrowed(data: Data, keys: Sequence[str], rows: slice | Flags = slice(None)) -> Data:
    return Data(list(keys), data.values[rows][:, [data.keys.index(key) for key in keys]],
                None if data.times is None else data.times[rows])


def _noise(data: Data, units: Units, given: Sequence[tuple[str, float]]) -> Noise:
    kinds = [units.of(key) for key in data.keys]
    levels, groups = np.ones(len(kinds)), np.array([kinds.index(kind) for kind in kinds])
    for group in set(groups):
        values = data.values[:, groups == group]
        spread = np.nanmax(values) - np.nanmin(values) if kinds[group] == units.temperature else 0
        levels[groups == group] = spread or np.nanmax(abs(values)) or 1
    for pattern, level in given:
        chosen = np.isin(data.keys, select(data.keys, [pattern], "the data"))
        if len(set(np.array(kinds)[chosen])) > 1:
            raise Failure("the columns have different units, so give the noise of each kind: --noise probes=0.1")
        levels[chosen], groups[chosen] = level, -1
    columns = np.nonzero(~np.isnan(data.values))[1]
    return Noise(levels[columns], groups[columns])


def fit(runner: Runner, request: Request) -> Fit:
    warnings: list[str] = []

    def warn(text: str) -> None:
        warnings.append(text)
        print(f"calor-post: warning: {text}", file=sys.stderr)

    if not request.data.exists():
        raise Failure(f"there is no file {request.data}")
    case = survey(runner)
    texts = case.parameters(request.varied)
    names, start = list(texts), np.array([value_of(text, case.options) for text in texts.values()])
    data = read_data(request.data, case.keys, case.units, request.columns, warn)
    rows = np.full(len(data.values), True) if data.times is None else data.times >= 0
    if data.times is not None and data.times.max() <= 0:
        raise Failure(f"{request.data} has no time after 0")
    if not rows.all():
        warn(f"left out the {np.sum(~rows)} rows before t = 0")
    keys = select(data.keys, request.quantities, "the data") if request.quantities else data.keys
    data = _narrowed(data, [key for key in keys if not np.isnan(_narrowed(data, [key], rows).values).all()], rows)
    if (count := int(np.sum(~np.isnan(data.values)))) < len(names):
        raise Failure(f"{len(names)} parameters need at least as many measurements, and {request.data} has {count}")

    model = Model(runner, names, data)
    predictions = {start.tobytes(): model(start)}
    matters = predictions[start.tobytes()].derivatives.any(axis=0)
    if idle := [name for name, used in zip(names, matters.any(axis=0)) if not used]:
        raise Failure(f"at the case's own values, nothing that was measured depends on {listing(idle)}")
    used = matters.any(axis=1)  # the others would pass for measurements without noise
    if not used.all():
        warn(f"left out {listing(list(np.array(data.keys)[~used]))}, which no varied parameter changes")
    data = _narrowed(data, list(np.array(data.keys)[used].tolist()))
    measured = ~np.isnan(data.values)

    def residuals(values: Array) -> tuple[Array, Array]:
        progress = ", ".join(f"{name} = {value:.7g}" for name, value in zip(names, values))
        try:
            found = predictions[values.tobytes()] = predictions.get(values.tobytes()) or model(values)
        except Failure as failure:
            print(f"run {model.runs}: {progress}: stepping back from {failure}", file=sys.stderr, flush=True)
            raise
        misfit = (found.values[:, used] - data.values)[measured]
        print(f"run {model.runs}: {progress}: rms {np.sqrt(np.mean(misfit ** 2)):.6g}", file=sys.stderr, flush=True)
        return misfit, found.derivatives[:, used][measured]

    noise = _noise(data, case.units, request.noise)
    found = estimate(residuals, start, noise)
    best = predictions[found.values.tobytes()]
    result = Fit(names, start, found, data, Prediction(best.values[:, used], best.derivatives[:, used], best.history),
                 case.units, model.runs, warnings)
    for line in case.warnings:
        print(line, file=sys.stderr)
    for doubt in doubts(result, noise):
        warn(doubt)
    return result
