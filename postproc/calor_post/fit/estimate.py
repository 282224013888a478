"""Weighted least squares, and the uncertainty of its result.

With residuals r and their Jacobian J, both over the noise of each measurement, the estimate minimises |r|^2, and its
covariance is (J^T J)^-1. Noise that is not given is estimated for each unit of measurement from its residuals, as
sum r^2 / (n - sum of leverages). See Bates and Watts, Nonlinear Regression Analysis and Its Applications (1988).
"""
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from ..errors import BAD_INPUT, NOT_CONVERGED, Failure
from ..result import Array

Flags = NDArray[np.bool_]
Residuals = Callable[[Array], tuple[Array, Array]]  # and their Jacobian, by the parameters

_SINGULAR = 1e-5  # a smaller singular value is the error of the derivatives
_EXACT = 1e-6  # a step of this share of each parameter is the last
_SMALL = 0.01  # and so is one of this many standard deviations
_FEWEST_SPARE = 3  # degrees of freedom from which a unit's noise is estimated
_MOST_RUNS = 60


@dataclass(frozen=True)
class Noise:
    levels: Array  # by measurement: a standard deviation or, until it is estimated, the size of such values
    groups: NDArray[np.int64]  # measurements with one number share an unknown level; -1 where it is given


@dataclass(frozen=True)
class Estimate:
    values: Array
    covariance: Array  # NaN for a parameter that is not determined, and all over if the noise is not known
    correlation: Array
    undetermined: Flags  # the data fixes only a combination of these
    at_zero: Flags  # the case allows no negative value, which would fit better
    residuals: Array
    noise: Array  # by measurement
    is_converged: bool


class _Linearisation:
    """The singular value decomposition of a Jacobian whose columns are scaled to one length."""

    def __init__(self, jacobian: Array) -> None:
        self._lengths = np.linalg.norm(jacobian, axis=0)
        self._lengths[self._lengths == 0] = 1
        left, singular, right = np.linalg.svd(jacobian / self._lengths, full_matrices=False)
        rank = int((singular > _SINGULAR * singular.max(initial=0)).sum())
        self.left, self._inverse = left[:, :rank], right[:rank].T / singular[:rank] / self._lengths[:, None]
        self.undetermined: Flags = (right[:rank] ** 2).sum(axis=0) < 1 - 1e-4
        self.covariance: Array = self._inverse @ self._inverse.T

    def step(self, residuals: Array) -> Array:
        """Gauss and Newton's."""
        return np.asarray(-self._inverse @ (self.left.T @ residuals))


def _is_settled(values: Array, residuals: Array, jacobian: Array, slack: float = 1) -> bool:
    """Whether the step that is left is too small to matter."""
    linear = _Linearisation(jacobian)
    gain, spare = np.sum((linear.left.T @ residuals) ** 2), len(residuals) - linear.left.shape[1]
    return bool((abs(linear.step(residuals)) <= slack * _EXACT * abs(values)).all()
                or 0 < spare and gain <= min(slack * _SMALL, 0.3) ** 2 * (residuals @ residuals - gain) / spare)


class _Settled(Exception):
    pass


class _Search:
    def __init__(self, residuals: Residuals, start: Array) -> None:
        self._residuals, self.values = residuals, start
        self._known = {start.tobytes(): residuals(start)}
        self._positive: Flags = start > 0  # most properties must stay so; `_release` finds the others

    def at(self, values: Array) -> tuple[Array, Array] | None:
        """None where calor refuses the values or cannot solve for them."""
        if values.tobytes() not in self._known:
            try:
                self._known[values.tobytes()] = self._residuals(values)
            except Failure as failure:
                if failure.status not in (BAD_INPUT, NOT_CONVERGED):
                    raise
                return None
        return self._known[values.tobytes()]

    def weighted(self, noise: Array) -> tuple[Array, Array]:
        residuals, jacobian = self._known[self.values.tobytes()]
        return residuals / noise, jacobian / noise[:, None]

    def pressed(self, noise: Array) -> Flags:
        """The parameters that have come so near to zero that they no longer matter, and would go further."""
        residuals, jacobian = self.weighted(noise)
        is_near = np.linalg.norm(jacobian * self.values, axis=0) <= _SMALL * np.sqrt(np.mean(residuals ** 2))
        return np.asarray(self._positive & is_near & (residuals @ jacobian > 0))

    def is_settled(self, noise: Array, slack: float = 1) -> bool:
        free, (residuals, jacobian) = ~self.pressed(noise), self.weighted(noise)
        return _is_settled(self.values[free], residuals, jacobian[:, free], slack)

    def _descend(self, noise: Array) -> None:
        origin, (first, slopes) = self.values, self.weighted(noise)
        # The unit of a parameter is its size, or the change that would explain the whole misfit.
        reach = np.linalg.norm(first) / np.linalg.norm(slopes, axis=0).clip(1e-150)
        unit = np.where(self._positive, origin, np.maximum(abs(origin), reach))
        size = np.linalg.norm(first)

        def residuals(point: Array) -> Array:
            found = self.at(origin + unit * (point - 1))
            return np.asarray(found[0] / noise / size) if found else np.full(len(noise), np.inf)

        def jacobian(point: Array) -> Array:  # asked for at each point that is accepted
            self.values = origin + unit * (point - 1)
            if self.is_settled(noise):
                raise _Settled
            return np.asarray(self.weighted(noise)[1] * unit / size)

        try:
            least_squares(residuals, np.ones(len(origin)), jacobian, (np.where(self._positive, 0, -np.inf), np.inf),
                          ftol=1e-10, xtol=1e-7, gtol=None, max_nfev=_MOST_RUNS)
        except _Settled:
            pass

    def _release(self, noise: Array) -> bool:
        """Lets go of the parameters at zero for which calor takes a negative value."""
        before = self._positive.copy()
        for index in np.flatnonzero(self.pressed(noise)):
            trial = self.values.copy()
            trial[index] *= -1
            self._positive[index] = self.at(trial) is None
        return bool((before != self._positive).any())

    def minimise(self, noise: Array) -> None:
        while True:
            if not self.is_settled(noise):
                self._descend(noise)
            if not self._release(noise):
                return


def _reweighted(noise: Noise, levels: Array, residuals: Array, jacobian: Array) -> tuple[Array, bool]:
    """The levels that the weighted residuals show, and whether there were enough to show any."""
    spare = 1 - (_Linearisation(jacobian).left ** 2).sum(axis=1)
    groups = [noise.groups == number for number in np.unique(noise.groups[noise.groups >= 0])]
    if any(spare[group].sum() < _FEWEST_SPARE for group in groups):
        groups = [noise.groups >= 0]
    if any(spare[group].sum() < 0.5 for group in groups):
        return levels, False
    levels = levels.copy()
    for group in groups:
        levels[group] *= np.sqrt(np.sum(residuals[group] ** 2) / spare[group].sum())
    return np.maximum(levels, 1e-9 * noise.levels), True


def estimate(residuals: Residuals, start: Array, noise: Noise) -> Estimate:
    search, levels = _Search(residuals, start), noise.levels
    for _ in range(6):
        search.minimise(levels)
        is_converged = search.is_settled(levels, slack=100)  # adaptive steps make the residuals a little rough
        before, (levels, is_known) = levels, _reweighted(noise, levels, *search.weighted(levels))
        if not is_converged or np.ptp(np.log(levels / before)) < 0.05:
            break
    weighted, jacobian = search.weighted(levels)
    linear = _Linearisation(jacobian)
    covariance = np.where(linear.undetermined | linear.undetermined[:, None], np.nan, linear.covariance)
    deviations = np.sqrt(np.diag(covariance))
    correlation = (covariance / np.outer(deviations, deviations)).clip(-1, 1)
    if linear.undetermined.any():  # in the limit, which a slight ridge stands for
        columns = jacobian / np.linalg.norm(jacobian, axis=0).clip(1e-150)
        ridged = np.linalg.inv(columns.T @ columns + _SINGULAR ** 2 * np.eye(len(start)))
        correlation = (ridged / np.sqrt(np.outer(np.diag(ridged), np.diag(ridged)))).clip(-1, 1)
    return Estimate(search.values, covariance if is_known else covariance * np.nan, correlation, linear.undetermined,
                    search.pressed(levels), weighted * levels, levels if is_known else levels * np.nan, is_converged)
