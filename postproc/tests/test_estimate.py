"""The least squares alone, on formulas."""
import numpy as np
import pytest

from calor_post import Failure
from calor_post.fit.estimate import Noise, estimate
from series import flash

X = np.linspace(0, 2, 40)
UNKNOWN = Noise(np.ones(40), np.zeros(40, int))


def line(data):
    return lambda p: (p[0] + p[1] * X - data, np.stack([X ** 0, X], axis=1))


def test_a_straight_line_has_the_textbooks_covariance_and_may_change_sign():
    data = -3 + 2 * X + np.random.default_rng(0).normal(0, 0.1, 40)
    exact, covariance = np.polyfit(X, data, 1, cov=True)
    found = estimate(line(data), np.array([1.0, 0.0]), UNKNOWN)
    assert found.is_converged and found.values == pytest.approx(exact[::-1], abs=1e-3)
    assert found.covariance == pytest.approx(covariance[::-1, ::-1], rel=1e-3)
    given = estimate(line(data), np.array([1.0, 0.0]), Noise(np.full(40, 0.5), np.full(40, -1)))
    assert given.covariance[1, 1] == pytest.approx(0.25 / np.sum((X - 1) ** 2))


def test_a_parameter_that_cannot_be_negative_stops_at_zero_and_the_other_is_still_found():
    data = -0.3 + 2 * X

    def residuals(p):
        if p[0] < 0:
            raise Failure("negative")
        return line(data)(p)

    found = estimate(residuals, np.array([1.0, 1.0]), UNKNOWN)
    assert found.is_converged and found.at_zero.tolist() == [True, False]
    assert found.values == pytest.approx([0, X @ data / (X @ X)], abs=2e-3)


def test_two_units_of_unlike_noise_hold_the_truth_as_often_as_they_should():
    random, is_second = np.random.default_rng(1), np.arange(40) % 2
    scale, level = np.where(is_second, 1e3, 1), np.where(is_second, 100, 0.002)
    scores = []
    for _ in range(100):
        data = scale * 3 * np.exp(-0.7 * X) + random.normal(0, level)

        def residuals(p):
            shape = scale * np.exp(-p[1] * X)
            return p[0] * shape - data, np.stack([shape, -p[0] * X * shape], axis=1)

        found = estimate(residuals, np.array([2.0, 1.0]), Noise(scale, is_second))
        scores.append((found.values - [3, 0.7]) / np.sqrt(np.diag(found.covariance)))
    assert np.mean(np.abs(scores) < 2) == pytest.approx(0.94, abs=0.04)  # Student's, with 18 degrees of freedom
    assert np.sqrt(found.covariance[1, 1]) < 1e-3  # the quiet unit decides


def test_about_95_of_100_flashes_hold_the_truth_within_two_deviations():
    truth, held = np.array([12.0, 400, 12000]), 0
    for seed in range(100):
        random = np.random.default_rng(seed)
        times = random.uniform(0, 1.5, 40)
        data = flash(times, *truth) + random.normal(0, 0.02, 40)

        def residuals(p):
            own, *moved = (flash(times, *trial) for trial in [p, *(p + 1e-5 * np.diag(p))])
            return own - data, (np.array(moved) - own).T / (1e-5 * p)

        found = estimate(residuals, 1.05 * truth, UNKNOWN)
        held += abs(found.values - truth) < 2 * np.sqrt(np.diag(found.covariance))
    assert ((89 <= held) & (held <= 99)).all()  # which has a chance of 99% for each


def test_wrong_derivatives_do_not_pass_for_convergence():
    assert not estimate(lambda p: (p[0] * X - 2 * X, -X[:, None]), np.array([1.0]), UNKNOWN).is_converged
