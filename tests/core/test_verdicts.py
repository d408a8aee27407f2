"""A run claims success only at a minimum, and otherwise says what is in the way."""

import numpy as np
import pytest
from scipy.optimize import rosen

import zosmooth as zo
from benchmarks.problems import nist

pytestmark = pytest.mark.filterwarnings("error")

SEEDS = range(3)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("start", range(2))
@pytest.mark.parametrize("name", ["BoxBOD", "Thurber"])
def test_a_regression_with_a_plateau_ends_at_the_certified_fit(data_dir, name, start, seed):
    fit = nist.read(data_dir / "nist" / f"{name}.dat")
    result = zo.minimize(lambda b: (fit.residuals(b) ** 2).sum(), fit.starts[start], seed=seed)
    assert result.success
    assert result.x == pytest.approx(fit.certified, rel=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "f",
    [
        lambda x: 1 + np.exp(-x[0]) + (x[1] - 2) ** 2,
        lambda x: 1 + 1 / (1 + x[0] ** 2) + abs(x[1] - 2),
        lambda x: max(3 - x[0], 0) + (x[1] - 2) ** 2 + 1,
    ],
    ids=["exponential", "algebraic", "hinge"],
)
def test_a_variable_that_has_stopped_mattering_is_no_success(f, seed):
    result = zo.minimize(f, [1, 1], seed=seed)
    assert (result.status, result.success) == (zo.Status.PLATEAU, False)
    assert "another x0" in result.message
    assert result.fun < 1 + 1e-6


@pytest.mark.parametrize("seed", SEEDS)
def test_a_start_on_a_plateau_finds_its_edge(seed):
    result = zo.minimize(lambda x: min((x[0] - 3) ** 2, 1) + (x[1] - 2) ** 2, [1.9, 1], seed=seed)
    assert result.fun < 1e-9


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("domain", "centre", "least"),
    [
        (zo.L1Ball(2), [1, -2, 3], 4),
        (zo.Simplex(), [1, -2, 3], 5),
        (zo.Simplex(), [1, 1, -2, 3], 6),
    ],
)
def test_ties_on_a_face_of_the_domain_are_no_plateau(domain, centre, least, seed):
    x0 = np.full(len(centre), 1 / len(centre))
    result = zo.minimize(lambda x: np.abs(x - centre).sum(), x0, domain=domain, seed=seed)
    assert (result.success, result.fun) == (True, pytest.approx(least))


def on_a_circle(weight):
    return lambda x: x[0] + 2 * x[1] + weight * abs(x @ x - 1)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_kink_along_a_circle_is_followed(seed):
    result = zo.minimize(on_a_circle(100), [1, 0], seed=seed)
    assert result.fun == pytest.approx(-np.sqrt(5), abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("weight", [1e4, 1e6, 1e9])
def test_a_valley_too_narrow_to_follow_is_no_success(weight, seed):
    result = zo.minimize(on_a_circle(weight), [1, 0], seed=seed)
    assert not result.success or result.fun == pytest.approx(-np.sqrt(5), rel=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_variable_that_f_rounds_is_not_taken_to_be_done(seed):
    def f(x):
        return ((round(x[0]) - 170) / 100) ** 2 + (x[1] - 0.3) ** 2 + (x[2] - 2) ** 2

    assert zo.minimize(f, [100, 1, 1], seed=seed).fun < 1e-9


def test_six_printed_digits_leave_only_a_few_steps():
    def f(x):
        return float(f"{1000 + rosen(x):.6g}")

    ends = [zo.minimize(f, [-1.2, 1], seed=seed).fun for seed in range(12)]
    assert np.median(ends) <= 1000.01
    assert np.quantile(ends, 0.75) <= 1000.1


@pytest.mark.parametrize("seed", SEEDS)
def test_ripples_are_smoothed_over(seed):
    def bowl(x):
        return ((x - [3, -2, 1]) ** 2).sum()

    result = zo.minimize(lambda x: bowl(x) + 0.01 * np.sin(1e4 * x).sum(), [1, 1, 1], seed=seed)
    assert bowl(result.x) < 0.03


def test_descents_that_end_at_different_values_have_stalled():
    def f(x):
        return x @ x + np.random.default_rng(x.view(np.uint64)).random()

    result = zo.minimize(f, [5, 5, 5], budget=10**5, seed=0)
    assert (result.status, result.success) == (zo.Status.STALLED, False)
    assert "rough" in result.message


def paraboloid(x):
    return (x[0] - 1) ** 2 + (x[1] - 2) ** 2


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("x0", [[0, 0], [1, 2]])
def test_an_easy_run_ends_soon_after_it_is_done(x0, seed):
    result = zo.minimize(paraboloid, x0, seed=seed)
    done = result.history["nfev"][result.history["fun"] < 1e-12][0]
    assert (result.success, result.nfev < done + 120) == (True, True)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_point_is_paid_for_twice_but_to_check_for_noise(seed):
    points = []

    def f(x):
        points.append(tuple(x))
        return paraboloid(x)

    result = zo.minimize(f, [-1, -1], bounds=[(-2, 0)] * 2, seed=seed)
    assert (result.success, result.x.tolist()) == (True, [0, 0])
    assert len(set(points[1:-1])) == len(points) - 2 < 100
