"""Gaussian processes and the expected improvement, against their textbook formulas."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.spatial.distance import cdist

from zosmooth.models.gaussian.process import Process
from zosmooth.models.gaussian.surrogate import log_improvement


def fitted(f, dim=3, count=25, fits=1, seed=0):
    points, metric = np.random.default_rng(seed).uniform(-0.5, 0.5, (count, dim)), np.eye(dim)
    for _ in range(fits):
        process = Process.fitted(metric, points, f(points), warped=False)
        metric = process.metric
    return points, process


def waves(X):
    return np.column_stack([np.sin(4 * X[:, 0]) + X[:, 1] * X[:, 2], np.cos(3 * X.sum(axis=1))])


def test_the_posterior_is_that_of_kriging_with_a_matern_kernel():
    points, process = fitted(waves)
    new = np.random.default_rng(1).uniform(-0.5, 0.5, (5, 3))

    def kernel(these, those):
        r = 5**0.5 * cdist(these @ process.metric, those @ process.metric)
        return (1 + r + r**2 / 3) * np.exp(-r)

    inverse = np.linalg.inv(kernel(points, points) + process.nugget * np.eye(len(points)))
    level, across = inverse.sum(axis=0) @ waves(points) / inverse.sum(), kernel(new, points)
    means, shares = process.at(new)
    assert means == pytest.approx(level + across @ inverse @ (waves(points) - level), abs=1e-7)
    assert shares**2 == pytest.approx(1 - np.diag(across @ inverse @ across.T), abs=1e-7)


def test_the_slopes_and_the_hessian_are_those_of_the_means():
    process, x, weights = fitted(waves)[1], np.array([0.1, -0.2, 0.05]), np.array([2.0, -1.0])
    means, slopes = process.slopes(x)
    assert means == pytest.approx(process.at(x[None])[0][0])
    differences = optimize.approx_fprime(x, lambda x: process.at(x[None])[0][0], 1e-6)
    assert slopes == pytest.approx(differences, abs=1e-3)
    differences = optimize.approx_fprime(x, lambda x: weights @ process.slopes(x)[1], 1e-6)
    assert process.hessian(x, weights) == pytest.approx(differences, abs=1e-2)


def test_a_planned_call_removes_the_doubt_there_and_leaves_the_means():
    process, points = fitted(waves)[1], np.array([[0.6, 0.6, 0.6], [-0.6, 0.1, 0.0]])
    (means, shares), after = process.at(points), process.expecting(points[0]).at(points)
    assert after[0] == pytest.approx(means)
    assert after[1][0] ** 2 < 2 * process.nugget + 1e-10 < shares[0] ** 2
    assert after[1][1] <= shares[1]


@pytest.mark.parametrize("seed", range(3))
def test_the_metric_finds_the_one_direction_that_matters(seed):
    direction = np.array([1.0, -2.0, 2.0, 0.0]) / 3
    _, process = fitted(lambda X: np.sin(5 * X @ direction)[:, None], 4, 40, 30, seed)
    axes, lengths, _ = np.linalg.svd(process.metric)
    assert abs(axes[:, 0] @ direction) > 0.99
    assert lengths[0] > 10 * lengths[1]


def test_scatter_is_told_from_a_smooth_function():
    rng = np.random.default_rng(0)

    def bowl(X):
        return (X**2).sum(axis=1, keepdims=True)

    assert not fitted(bowl, fits=5)[1].rough
    assert fitted(lambda X: bowl(X) + 0.1 * rng.standard_normal((len(X), 1)), 2)[1].rough


@pytest.mark.parametrize("z", [-30, -5, -1, 0, 2, 19, 25])
def test_the_expected_improvement_is_its_integral(z):
    shift = min(z, 0) ** 2 / 2  # so that the integrand does not underflow
    integral, _ = integrate.quad(
        lambda t: t * np.exp(stats.norm.logpdf(t - z) + shift), 0, max(z, 0) + 10
    )
    assert log_improvement(np.array([z], float)) == pytest.approx(np.log(integral) - shift, 1e-6)


def test_the_expected_improvement_keeps_its_order_far_out():
    assert (np.diff(log_improvement(np.array([-1e50, -1e4, -1e3, -1e2, 1e2, 1e50]))) > 0).all()
