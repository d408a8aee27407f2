"""The deterministic defaults, against exact optima."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import lsq_linear

import zosmooth as zo
from benchmarks.problems import catalogue
from zosmooth.problems import Hinge, LeastAbsoluteDeviations, read_dataset
from zosmooth.steps.proximal import least_combination

SMALL = {problem.name: problem for problem in catalogue("-1[01]$")}


def solved(instance, gap, **settings):
    domain = zo.Simplex() if instance.simplex else instance.bounds and zo.Box(*instance.bounds)
    return zo.minimize(
        instance.f,
        instance.x0,
        domain=domain,
        vectorized=True,
        callback=lambda result: instance.gap(result.fun) <= gap,
        **settings,
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", SMALL)
def test_every_family_is_solved_with_nothing_tuned(name, seed):
    instance = SMALL[name].instance
    assert instance.gap(solved(instance, 1e-6, budget=3000, seed=seed).fun) <= 1e-6


def test_abalone(data_dir):
    pytest.importorskip("sklearn")
    data = read_dataset(data_dir / "abalone_scale.bz2")
    f = LeastAbsoluteDeviations(data.features[:3500], data.targets[:3500])
    result = zo.minimize(f, np.zeros(8), budget=4000, seed=0)
    assert (result.fun - 1.64262421389) / (10.0191428571 - 1.64262421389) <= 1e-6


def test_a9a(data_dir):
    pytest.importorskip("sklearn")
    data, best = read_dataset(data_dir / "a9a.bz2"), 0.350924646823
    target = best + 1e-4 * (1 - best)
    result = zo.minimize(
        Hinge(data.features, data.targets, 1e-5),
        np.zeros(123),
        budget=20_000,
        vectorized=True,
        seed=0,
        callback=lambda result: result.fun <= target,
    )
    assert best <= result.fun <= target


def test_wide_rounds_are_filled_and_fewer():
    instance = SMALL["lad_ill-10"].instance
    narrow, wide = (
        [solved(instance, 1e-6, budget=10**5, seed=seed, width=width) for seed in range(3)]
        for width in (None, 300)
    )
    assert all(instance.gap(run.fun) <= 1e-6 for run in wide)
    assert 299 <= np.median(np.diff(wide[0].history["nfev"])) <= 300
    assert sum(run.rounds for run in wide) < 0.7 * sum(run.rounds for run in narrow)


def test_many_variables_get_the_limited_memory_method():
    target = np.random.default_rng(0).standard_normal(2500)
    result = zo.minimize(
        lambda X: np.abs(X - target).mean(axis=1),
        np.zeros(2500),
        budget=20_000,
        vectorized=True,
        seed=0,
    )
    assert "limited-memory" in result.method
    assert result.fun < np.abs(target).mean() / 2


@pytest.mark.parametrize("x0", [np.zeros(30), np.ones(30)])
def test_active_bounds_cost_few_rounds(x0):
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((60, 30)), 10 * rng.standard_normal(60)
    exact = lsq_linear(A, b, (0, 1), method="bvls")
    assert np.count_nonzero(exact.active_mask) > 10

    def f(x):
        return ((A @ x - b) ** 2).sum() / 2

    result = zo.minimize(f, x0, bounds=[(0, 1)] * 30, budget=30 * 33, seed=0)
    assert result.fun - exact.cost < 1e-6 * (f(x0) - exact.cost)


@given(
    rows=arrays(float, (8, 3), elements=st.integers(-5, 5)),
    costs=arrays(float, 8, elements=st.integers(0, 20)),
    guess=arrays(float, 8, elements=st.integers(0, 1)),
    planes=st.integers(5, 8),
    unit=st.sampled_from([1e-20, 1.0, 1e20]),
)
def test_the_bundle_subproblem_is_solved_to_optimality(rows, costs, guess, planes, unit):
    rows[planes:, 0] += ~rows[planes:].any(axis=1)  # a bound's normal is never zero
    weights = least_combination(unit * rows, unit**2 * costs, guess, planes)
    assert weights.min() >= 0
    assert weights[:planes].sum() == pytest.approx(1)
    pulls = rows @ (weights @ rows) + costs
    assert pulls[:planes].min() >= 0.99 * (weights @ pulls) - 1e-6
    assert (pulls[planes:] >= -1e-6).all()
