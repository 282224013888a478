"""A finished fit: its figures as a table and as JSON, and the reasons to doubt them."""
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..files import save_json
from ..result import Array
from ..text import aligned
from ..units import Units
from .data import Data
from .estimate import Estimate, Noise
from .model import Prediction

_MOST_INFLATION = 100  # of a parameter's variance, by not knowing the others; for two, a correlation of 0.995


@dataclass(frozen=True)
class Fit:
    names: list[str]
    start: Array
    estimate: Estimate
    data: Data
    prediction: Prediction
    units: Units
    runs: int
    warnings: list[str]

    @property
    def uncertainties(self) -> Array:
        return np.asarray(np.sqrt(np.diag(self.estimate.covariance)))

    @property
    def residuals(self) -> Array:
        """Measured less computed, [row, key]."""
        return np.asarray(self.data.values - self.prediction.values)

    def residual_unit(self, key: str) -> str:
        return "K" if self.units.of(key) == self.units.temperature else self.units.of(key)


def rms(values: Array) -> float:
    return float(np.sqrt(np.nanmean(values ** 2)))


def listing(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _doubts_about_parameters(fit: Fit) -> Iterator[str]:
    found, names = fit.estimate, np.array(fit.names)
    if found.undetermined.sum() > 1:
        yield (f"the data cannot tell {listing(list(names[found.undetermined]))} apart: other values fit as well, so "
               "these are not results. Fix one of them, or measure something else too")
    elif found.undetermined.any():
        yield f"the data does not depend on {names[found.undetermined][0]} near the fit, so its value is not a result"
    elif (alike := np.diag(np.linalg.pinv(found.correlation)) > _MOST_INFLATION).any():
        largest = abs(found.correlation - np.eye(len(names))).max()
        yield (f"the data can hardly tell {listing([*names[alike], *['the others'] * int(alike.sum() == 1)])} apart "
               f"(a correlation of {largest:.4f}); a small fault of the model can move them far")
    for name in names[found.at_zero]:
        yield f"{name} has ended at 0, below which the case is not valid; the uncertainties take no account of that"


def _has_pattern(residuals: Array, values: Array) -> bool:
    """Whether successive residuals are alike, and larger than the error of the time steps."""
    residuals = residuals[~np.isnan(residuals)]
    likeness = max(0.4, 4 / math.sqrt(len(residuals)))
    return bool(rms(residuals) > 2e-4 * (np.nanmax(values) - np.nanmin(values))
                and residuals[1:] @ residuals[:-1] > likeness * (residuals @ residuals))


def doubts(fit: Fit, noise: Noise) -> Iterator[str]:
    yield from _doubts_about_parameters(fit)
    if np.isnan(fit.estimate.noise).any():
        yield "there are too few measurements to show their noise; give it with --noise to get uncertainties"
    elif 0 < (spare := len(noise.groups) - len(fit.names)) < 5 and (noise.groups >= 0).all():
        yield f"the noise is estimated from only {spare} more measurements than parameters; --noise would be safer"
    over_given = (fit.estimate.residuals / noise.levels)[noise.groups < 0]
    if len(over_given) and rms(over_given) > 1 + 3 / math.sqrt(len(over_given)):
        yield f"the residuals are {rms(over_given):.2g} times the given noise, so the uncertainties are too small"
    for key, residuals, values in zip(fit.data.keys, fit.residuals.T, fit.data.values.T):
        if fit.data.times is not None and _has_pattern(residuals[np.argsort(fit.data.times)], values):
            yield (f"the residuals of {key} follow a pattern: the model misses something, or the noise is not "
                   "independent. The uncertainties are then too small")


def table(fit: Fit) -> str:
    correlated = fit.names if len(fit.names) > 1 else []
    parameters = [["parameter", "start", "value", "uncertainty", *(f"with {name}" for name in correlated)]]
    for name, start, value, deviation, row in zip(fit.names, fit.start, fit.estimate.values, fit.uncertainties,
                                                  fit.estimate.correlation):
        parameters.append([name, f"{start:.6g}", f"{value:.6g}", "-" if math.isnan(deviation) else f"{deviation:.2g}",
                           *(f"{entry:.2f}" for entry in row[:len(correlated)])])
    columns = [["measured", "points", "rms residual"]]
    columns += [[key, str(np.sum(~np.isnan(residuals))), f"{rms(residuals):.3g} {fit.residual_unit(key)}"]
                for key, residuals in zip(fit.data.keys, fit.residuals.T)]
    return "\n".join([*aligned(parameters), "", *aligned(columns)])


def write_json(fit: Fit, path: Path) -> None:
    save_json({
        "format_version": 1,
        "converged": fit.estimate.is_converged,
        "parameters": {name: {"value": value, "uncertainty": None if math.isnan(spread) else spread, "start": start}
                       for name, value, spread, start in zip(fit.names, fit.estimate.values, fit.uncertainties,
                                                             fit.start)},
        "correlation": fit.estimate.correlation.tolist(),
        "residual_rms": rms(fit.residuals),
        "columns": {key: {"points": int(np.sum(~np.isnan(residuals))), "residual_rms": rms(residuals)}
                    for key, residuals in zip(fit.data.keys, fit.residuals.T)},
        "runs": fit.runs,
        "warnings": fit.warnings,
    }, path)
