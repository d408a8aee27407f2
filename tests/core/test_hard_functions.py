"""Functions that fail, are flat, have no minimum, or come in awkward units."""

import numpy as np
import pytest

import zosmooth as zo

pytestmark = pytest.mark.filterwarnings("error")

TARGET = np.array([0.3, -0.2, 0.7, 0.1, -0.9])
ZERO = np.zeros(5)


def kinked(x):
    return np.abs(x - TARGET).sum() + np.abs(x - TARGET).max()


def bowl(x):
    return (x - TARGET) ** 2 @ np.arange(1, 6)


def gap(f, result):
    return f(result.x) / f(ZERO)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_an_f_that_always_fails_ends_quickly(run, method, bad):
    result = run(lambda x: bad, ZERO, budget=10**6, method=method)
    assert (result.status, result.success) == (zo.Status.FAILED, False)
    assert result.nfail == result.nfev < 50
    assert "NaN" in result.message


def test_an_f_that_breaks_for_good_ends_with_the_best_so_far(method):
    calls = iter(range(10**6))
    result = zo.minimize(
        lambda x: kinked(x) if next(calls) < 100 else np.nan,
        ZERO,
        budget=10**6,
        method=method,
        seed=0,
    )
    assert result.status == zo.Status.FAILED
    assert result.nfev < 400
    assert result.fun == kinked(result.x) < kinked(ZERO)


@pytest.mark.parametrize("repeatable", [False, True])
def test_five_percent_of_calls_fail(method, repeatable):
    rng, failures = np.random.default_rng(0), []

    def f(x):
        failures.append((hash(tuple(x)) % 20 if repeatable else rng.integers(20)) == 0)
        return np.nan if failures[-1] else kinked(x)

    result = zo.minimize(f, ZERO, budget=4000, method=method, seed=0)
    assert result.nfail == sum(failures) > 0
    assert gap(kinked, result) < (0.05 if method else 1e-9)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_f_fails_in_a_region_beside_the_minimum(method, bad):
    def f(x):
        return kinked(x) if x[0] < 0.31 and x[2] < 0.75 else bad

    result = zo.minimize(f, ZERO, budget=4000, method=method, seed=0)
    assert np.isfinite(result.iterate).all()
    assert gap(kinked, result) < (0.05 if method else 1e-9)


@pytest.mark.parametrize("bad", [np.nan, 1e10, 1e308])
@pytest.mark.parametrize("seed", range(3))
def test_the_default_slides_along_a_wall_to_a_minimum_on_it(bad, seed):
    def f(x):
        return ((x - 1) ** 2).sum() + x[0] if x.sum() < 2 else bad

    assert zo.minimize(f, ZERO, budget=5000, seed=seed).fun - 2 < 1e-3 * (f(ZERO) - 2)


def test_f_fails_at_x0_only(method):
    result = zo.minimize(lambda x: kinked(x) if x.any() else np.nan, ZERO, method=method, seed=0)
    assert gap(kinked, result) < 0.05


def test_a_constant_f(run, method):
    result = run(lambda x: 3.0, ZERO, budget=3000, method=method)
    assert not result.success
    assert result.status == (
        zo.Status.BUDGET if isinstance(method, zo.Smoothing) else zo.Status.FLAT
    )
    assert (result.x.tolist(), result.fun) == (ZERO.tolist(), 3.0)


@pytest.mark.parametrize("f", [np.sum, lambda x: x[0] - x @ x, lambda x: abs(x[1]) - x[0]])
def test_an_f_that_is_unbounded_below(f, method):
    result = zo.minimize(f, ZERO, budget=5000, method=method, seed=0)
    assert not result.success
    assert method or result.status == zo.Status.UNBOUNDED
    assert -np.inf < result.fun == f(result.x) < -1


def test_a_method_that_diverges_says_so():
    method = zo.Smoothing(zo.methods.MirrorDescent(1e60, average=False))
    result = zo.minimize(bowl, ZERO, method=method, seed=0)
    assert result.status == zo.Status.DIVERGED
    assert result.fun <= bowl(ZERO)


@pytest.mark.parametrize("f", [kinked, bowl])
@pytest.mark.parametrize(
    ("rounding", "error"),
    [
        (lambda v: round(v, 6), 1e-5),
        (lambda v: round(v, 2), 0.03),
        (lambda v: np.float32(v + 1), 1e-5),
    ],
)
def test_rounded_output(f, rounding, error):
    results = [zo.minimize(lambda x: rounding(f(x)), ZERO, budget=20_000, seed=s) for s in range(3)]
    assert max(f(each.x) for each in results) < error
    assert zo.Status.CONVERGED in [each.status for each in results]


@pytest.mark.parametrize("gamma", [None, 2.0])
def test_a_staircase(gamma):
    """f(x0) is 30. A named method sees the stairs only if its radius spans one."""
    method = gamma and zo.Smoothing(zo.methods.MirrorDescent(0.1), gamma=gamma, batch=4)
    result = zo.minimize(
        lambda x: np.floor(np.abs(x)).sum(), np.full(5, 6.5), method=method, seed=0
    )
    assert result.fun <= 3


@pytest.mark.parametrize("f", [kinked, bowl])
def test_an_optimal_start_is_kept(run, method, f):
    result = run(f, TARGET, budget=3000, method=method, seed=0)
    assert (result.x.tolist(), result.fun) == (TARGET.tolist(), 0.0)
    assert method or result.success


@pytest.mark.parametrize("f", [kinked, bowl])
@pytest.mark.parametrize(
    ("factor", "shift", "unit"),
    [(1, 0, 1), (1e-18, 0, 1), (1e12, 0, 1), (1, 1e6, 1), (1, 0, 1e-6), (1, 0, 1e6)],
)
def test_units_do_not_matter(f, factor, shift, unit):
    result = zo.minimize(lambda x: factor * f(x / unit) + shift, ZERO, budget=700, seed=0)
    assert f(result.x / unit) / f(ZERO) < 1e-7


@pytest.mark.parametrize("given", [{"bounds": [(0, 10), (500, 20_000)]}, {"scale": [10, 2e4]}])
def test_scales_come_from_the_box_or_the_user(given):
    points = []

    def f(x):
        points.append(x)
        return abs(x[0] - 3) / 10 + abs(x[1] - 12_000) / 2e4

    assert zo.minimize(f, [8, 1000], budget=150, seed=0, **given).fun < 1e-6
    first, second = np.ptp(points[:12], axis=0)
    assert second > 100 * first


def test_a_variable_that_f_ignores_does_not_run_away():
    result = zo.minimize(lambda x: kinked(x[:5]), np.zeros(10), budget=10**5, seed=0)
    assert result.status in (zo.Status.CONVERGED, zo.Status.STALLED)
    assert result.fun < 1e-11
    assert np.abs(result.x).max() < 10


@pytest.mark.parametrize(
    "f", [kinked, bowl, lambda x: np.abs(x + 0.0).sum(), lambda x: bowl(x) + 1]
)
def test_a_converged_run_stops_early_and_says_why(f):
    result = zo.minimize(f, np.ones(5), budget=10**9, seed=0)
    assert (result.status, result.success) == (zo.Status.CONVERGED, True)
    assert result.nfev < 4000
    assert result.fun - min(f(TARGET), f(ZERO)) < 1e-12  # the default tol


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize(
    ("x0", "best"),
    [
        ([1e11, 1e-6, 0.2], [2e11, 3e-6, 0.3]),
        ([1e11, 1e-6, 0.0], [2e11, 3e-6, 0.3]),
        ([1e-30, 1e-30], [2e-30, -3e-30]),
    ],
)
def test_variables_in_physical_units_need_no_scale(x0, best, power):
    assert zo.minimize(lambda x: (np.abs(x / best - 1) ** power).sum(), x0, seed=0).fun < 1e-9


def test_a_corner_from_which_no_single_variable_helps():
    result = zo.minimize(
        lambda x: np.abs(x - 0.5).max(), np.zeros(20), bounds=[(0, 1)] * 20, seed=0
    )
    assert result.fun < 1e-9


def test_the_largest_float_as_a_penalty():
    result = zo.minimize(lambda x: kinked(x) if x[0] < 0.31 else np.finfo(float).max, ZERO, seed=0)
    assert result.fun < 1e-9
