"""CMA-ES alone, against the known behaviour of the method."""

from itertools import count

import numpy as np
import pytest

from zosmooth.models.cma import CMA, PATIENCE, usual_population

SEEDS = range(3)


def generations(f, dim, seed, population=None, sizes=1.0):
    rng = np.random.default_rng(seed)
    cma = CMA.around(np.full(dim, 3.0), np.full(dim, sizes), population or usual_population(dim))
    while True:
        yield cma
        points = cma.sample(rng)
        cma = cma.after(points, f(points))


def after(steps, *problem, **options):
    return next(cma for n, cma in enumerate(generations(*problem, **options)) if n == steps)


def sphere(X):
    return (X**2).sum(axis=1)


def test_samples_have_its_mean_and_covariance():
    root = np.array([[2.0, 0], [1, 0.5]])
    cma = CMA.around(np.array([1.0, -1]), np.array([1.0, 10]), 40_000)
    cma = CMA(**vars(cma) | {"covariance": root @ root.T, "sigma": 0.5})
    steps = (cma.sample(np.random.default_rng(0)) - cma.x) / (0.5 * cma.sizes)
    assert steps.mean(axis=0) == pytest.approx([0, 0], abs=0.05)
    assert np.cov(steps.T) == pytest.approx(root @ root.T, rel=0.05)
    assert cma.distance(cma.x + 0.5 * cma.sizes * (root @ [3, 4])) == pytest.approx(5)


@pytest.mark.parametrize("seed", SEEDS)
def test_it_converges_linearly_on_a_sphere_and_then_stops(seed):
    """It should gain a factor of e in distance for about 15 d calls."""
    steps, end = next((n, c) for n, c in enumerate(generations(sphere, 10, seed)) if c.should_stop)
    assert np.linalg.norm(end.x) < 1e-4
    assert steps * end.population < 25 * 10 * np.log(np.sqrt(90) / np.linalg.norm(end.x))


@pytest.mark.parametrize("seed", SEEDS)
def test_its_covariance_learns_the_inverse_hessian(seed):
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((5, 5)))[0]
    root = np.geomspace(1, 1e3, 5)[:, None] * rotation
    covariance = after(250, lambda X: sphere(X @ root.T), 5, seed).covariance
    assert np.linalg.cond(root @ covariance @ root.T) < 100  # from a million


def test_only_the_order_of_the_values_matters():
    plain, warped = (after(20, f, 4, 0) for f in (sphere, lambda X: np.log(sphere(X)) - 7))
    assert (plain.x.tolist(), plain.sigma) == (warped.x.tolist(), warped.sigma)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_step_size_that_is_far_too_small_grows(seed):
    assert after(40, sphere, 5, seed, sizes=1e-6).sigma > 1e3


def test_random_values_leave_the_step_size_unbiased():
    rng = np.random.default_rng(0)
    ends = [after(10, lambda X: rng.random(len(X)), 6, seed).sigma for seed in range(100)]
    assert abs(np.log(ends).mean()) < 0.3


@pytest.mark.parametrize("value", [1.0, np.inf])
def test_it_stops_where_f_is_flat_or_fails(value):
    run = generations(lambda X: np.full(len(X), value), 3, 0)
    assert PATIENCE <= next(n for n in count() if next(run).should_stop) <= PATIENCE + 1


def test_a_point_that_was_moved_far_does_not_throw_the_mean():
    cma = CMA.around(np.zeros(4), np.ones(4), 8)
    points = cma.sample(np.random.default_rng(0))
    points[0] = 1e9
    moved = cma.after(points, np.arange(8.0))
    assert np.linalg.norm(moved.x) < 4
    assert np.linalg.eigvalsh(moved.covariance).min() > 0
