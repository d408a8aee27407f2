"""The default above 64 variables, against minima that are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zosmooth as zo
from benchmarks.problems import large
from zosmooth.models.lbfgs import Metric

DIM = 400
CENTRE = np.random.default_rng(0).standard_normal(DIM)
WEIGHTS = np.geomspace(1, 100, DIM)


def weighted(X):
    return np.abs(X - CENTRE) @ WEIGHTS


def gap(f, least, gradients, x0=0 * CENTRE, **options):
    result = zo.minimize(f, x0, vectorized=True, budget=int(gradients * DIM), seed=0, **options)
    assert "limited-memory" in result.method
    return (result.fun - least) / (f(x0[None])[0] - least)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e4])
def test_badly_scaled_kinks_in_any_unit(unit):
    assert gap(lambda X: weighted(X / unit), 0, 60) < 1e-4


def test_it_converges_and_says_so():
    result = zo.minimize(lambda X: (X - CENTRE) ** 2 @ WEIGHTS, 0 * CENTRE, vectorized=True, seed=0)
    assert result.success
    np.testing.assert_allclose(result.x, CENTRE, atol=1e-5)


def test_bounds_hold_at_every_call_and_are_found():
    def f(X):
        assert X.min() >= 0
        return weighted(X)

    assert gap(f, weighted(CENTRE.clip(0)), 60, bounds=[(0, None)] * DIM) < 1e-4


@pytest.mark.parametrize("domain", [zo.Ball(5.0), zo.Simplex()])
def test_the_nearest_point_of_a_set(domain):
    def f(X):
        return ((X - CENTRE / 2) ** 2).sum(axis=1)

    nearest = domain.fitted((DIM,)).project(CENTRE / 2)
    assert gap(f, f(nearest[None])[0], 60, np.full(DIM, 1 / DIM), domain=domain) < 1e-2


def test_values_with_six_digits():
    def f(X):
        return np.array([float(f"{value:.6g}") for value in 1000 + weighted(X)])

    assert gap(f, 1000, 60) < 1e-2


def test_a_wall_of_failures_does_not_stop_the_other_variables():
    def f(X):
        return np.where((X[:, :5] < 0.1).all(axis=1), weighted(X), np.nan)

    assert gap(f, np.maximum(CENTRE - 0.1, 0)[:5] @ WEIGHTS[:5], 100) < 1e-2


def test_less_than_one_gradient_gains_most_if_few_directions_matter():
    A = np.random.default_rng(1).standard_normal((4, DIM))
    assert gap(lambda X: np.abs(X @ A.T - 10).sum(axis=1), 0, 0.8) < 0.1


def test_a_dense_metric_takes_over_where_kinks_are_coupled():
    A = np.random.default_rng(1).standard_normal((210, 70))
    centre = CENTRE[:70]
    result = zo.minimize(
        lambda X: np.abs((X - centre) @ A.T).max(axis=1), 0 * centre, vectorized=True, seed=0
    )
    np.testing.assert_allclose(result.x, centre, atol=1e-6)


@given(st.integers(0, 1000))
def test_the_metric_is_positive_and_meets_its_last_secant(seed):
    rng, metric = np.random.default_rng(seed), Metric(x=np.ones(6), length=1.0)
    root = rng.standard_normal((8, 6))
    for step in rng.standard_normal((5, 6)):
        metric = metric.updated(step, change := root.T @ root @ step, pairs=3)
    matrix = metric.times(np.eye(6))
    np.testing.assert_allclose(matrix @ change, step, atol=1e-8)
    assert np.linalg.eigvalsh(matrix).min() > 0


def test_steps_that_collapse_among_many_kinks_are_not_called_converged():
    system = large.sized(large.scaled_l1_system, 1000).instance
    result = zo.minimize(system.f, system.x0, budget=250_000, vectorized=True, seed=0)
    assert not result.success or result.fun < 1e-8 * system.f(system.x0[None])[0]
