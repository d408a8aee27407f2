"""Starting points, domains, budgets and return values as users really give them."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import Bounds

import zosmooth as zo


def distance(x):
    return np.abs(x - 0.3).sum()


class Counted:
    def __init__(self, f=distance):
        self.f, self.points = f, []

    def __call__(self, x):
        self.points.append(x)
        return self.f(x)


def half_space(x):
    return x - max(x.sum(), 0) / x.size


@pytest.mark.parametrize(
    ("where", "x0", "inside", "best"),
    [
        ({"bounds": [(0, 1)] * 2}, [1, 1], lambda x: x.min() >= 0 and x.max() <= 1, 0),
        ({"bounds": Bounds(0.5, 1)}, [1, 1], lambda x: x.min() >= 0.5 and x.max() <= 1, 0.4),
        ({"bounds": [(0.5, None), (None, 0)]}, [1, 0], lambda x: x[0] >= 0.5 and x[1] <= 0, 0.5),
        ({"domain": zo.Ball(0.25)}, [-0.25, 0], lambda x: x @ x <= 0.0625, 0.6 - 0.125**0.5),
        ({"domain": zo.L1Ball(0.5)}, [0, -0.5], lambda x: np.abs(x).sum() <= 0.5, 0.1),
        (
            {"domain": zo.Simplex()},
            [1, 0, 0],
            lambda x: x.min() >= 0 and abs(x.sum() - 1) < 1e-14,
            0.1,
        ),
        ({"domain": half_space}, [1, -1], lambda x: x.sum() <= 1e-14, 0.6),
    ],
)
def test_no_call_leaves_the_domain(where, x0, inside, best, method):
    f = Counted()
    result = zo.minimize(f, x0, budget=2000, method=method, seed=0, **where)
    assert all(map(inside, f.points))
    assert inside(result.x)
    assert result.fun - best < (0.08 if method else 1e-9)


def test_probes_may_leave_the_domain_on_request_but_the_answer_may_not():
    f = Counted()
    method = zo.Smoothing(zo.methods.Adam(lr=0.05), gamma=0.01, probe_outside=True)
    result = zo.minimize(f, [1, 1], bounds=[(0.5, 1)] * 2, method=method, budget=500, seed=0)
    assert 0.49 <= np.min(f.points) < 0.5 <= result.x.min()
    assert result.fun == distance(result.x) < 0.45


def test_a_fixed_variable_is_seen_exactly(run, method):
    f = Counted()
    result = run(
        f, [0, 0.1, 0], bounds=[(-1, 1), (0.1, 0.1), (None, None)], method=method, budget=200
    )
    assert {x[1] for x in f.points} == {0.1} == {result.x[1]}


@pytest.mark.parametrize(
    "where", [{"bounds": [(1, 1)]}, {"domain": zo.Simplex()}, {"domain": zo.Ball(0, 1)}]
)
def test_with_nothing_free_there_is_one_call(run, method, where):
    result = run(distance, [1], method=method, **where)
    assert (result.nfev, result.fun, result.success) == (1, 0.7, True)


def test_a_start_outside_the_domain_is_projected_with_a_warning(run):
    f = Counted()
    with pytest.warns(UserWarning, match="outside the domain"):
        run(f, [5, 0.5], bounds=[(0, 1)] * 2, budget=10)
    assert f.points[0].tolist() == [1, 0.5]


def test_a_start_that_misses_the_simplex_by_rounding_is_accepted_in_silence():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert zo.minimize(distance, np.full(49, 1 / 49), domain=zo.Simplex(), budget=1).nfev == 1


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"bounds": [(1, 0), (0, 1)]}, "empty"),
        ({"bounds": [(0, 1)] * 3}, r"\(3,\).*\(2,\)"),
        ({"bounds": [0, 1]}, "pair"),
        ({"bounds": [(1, 2)] * 2, "domain": zo.Ball()}, "feasible set is empty"),
        ({"domain": zo.Simplex}, "domain must be"),
        ({"domain": lambda x: x[:1]}, "projection must return"),
        ({"budget": 0}, "budget"),
        ({"budget": 2.5}, "budget"),
        ({"seed": -1}, "seed"),
        ({"scale": [1, 0]}, "scale"),
        ({"scale": [1, 2], "domain": zo.Ball()}, "scale"),
        ({"method": "BFGS"}, "method must be"),
        ({"method": zo.methods.Adam()}, "Smoothing"),
        ({"method": zo.Smoothing(zo.methods.Adam(), gamma=2), "domain": zo.Ball()}, "no room"),
        ({"on_error": "ignore"}, "on_error"),
        ({"max_time": -1}, "max_time"),
        ({"x0": [0, np.nan]}, "finite"),
        ({"x0": []}, "at least one"),
        ({"x0": "12"}, "real number"),
        ({"x0": [1j, 0]}, "real number"),
    ],
)
def test_bad_settings_are_refused_before_any_call(settings, reason):
    f = Counted()
    with pytest.raises((TypeError, ValueError), match=reason):
        zo.minimize(f, **{"x0": [0, 0]} | settings)
    assert not f.points


@pytest.mark.parametrize("budget", [1, 2, 3, 7, 30, np.int64(60), 1e2])
def test_the_budget_covers_every_call(run, method, budget):
    f = Counted()
    result = run(f, np.zeros(50), budget=budget, method=method, seed=0)
    assert len(f.points) == result.nfev <= budget
    assert result.fun == distance(result.x) <= distance(np.zeros(50))
    assert result.status == zo.Status.BUDGET


def test_a_budget_below_one_gradient_still_buys_progress():
    assert zo.minimize(distance, np.zeros(50), budget=40, seed=0).fun < 0.9 * 15


@pytest.mark.parametrize(
    "x0", [2, [1, 2], np.ones(3, np.float32), np.arange(6.0).reshape(2, 3), np.ones((3, 2)).T]
)
def test_x0_keeps_its_shape_and_its_values(run, method, x0):
    before, f = np.array(x0), Counted()
    result = run(f, x0, budget=600, method=method, seed=0)
    assert {x.shape for x in f.points} == {np.atleast_1d(x0).shape} == {result.x.shape}
    assert result.fun < distance(before)
    np.testing.assert_array_equal(x0, before)


def test_f_may_change_or_keep_its_argument(run, method):
    def spoiling(x):
        value = distance(x)
        x[:] = np.nan
        return value

    keeping, copying = Counted(), []
    plain = run(
        lambda x: copying.append(x.copy()) or keeping(x), [1, 2], budget=99, method=method, seed=0
    )
    spoiled = run(spoiling, [1, 2], budget=99, method=method, seed=0)
    np.testing.assert_array_equal(spoiled.x, plain.x)
    np.testing.assert_array_equal(keeping.points, copying)


def test_a_vectorised_f_may_reuse_its_output_array():
    out = np.empty(100)

    def f(X):
        return np.abs(X - 0.3).sum(axis=1, out=out[: len(X)])

    assert zo.minimize(f, [1, 2], vectorized=True, seed=0).fun < 1e-9


@pytest.mark.parametrize("wrap", [np.float32, np.atleast_2d, lambda v: [v], Fraction, round])
def test_any_single_number_is_a_value(wrap):
    fun = zo.minimize(lambda x: wrap(2.0), [0], budget=1).fun
    assert (type(fun), fun) == (float, 2.0)


def test_a_tensor_is_a_value():
    torch = pytest.importorskip("torch")
    assert zo.minimize(lambda x: torch.ones(1, requires_grad=True) * 2, [0], budget=1).fun == 2


@pytest.mark.parametrize("returned", [(1.0, 2.0), None, "1.5", 1j, np.ones(2), {"loss": 1}])
def test_anything_else_is_an_error(run, returned):
    with pytest.raises((TypeError, ValueError), match=r"real number|shape"):
        run(lambda x: returned, [0, 0, 0])


def test_a_wrong_shape_shows_both_shapes():
    with pytest.raises(ValueError, match=r"\(2,\).*\(2, 3\).*\(3,\)"):
        zo.minimize(lambda X: X.sum(axis=0), [0, 0, 0], vectorized=True)


def test_a_seed_is_passed_only_on_request():
    seen = []

    def f(x, seed=None):
        seen.append(seed)
        return distance(x)

    for kind in (f, zo.Noisy(f)):
        zo.minimize(kind, [0], budget=50)
    assert set(seen) == {None}
    seen.clear()
    zo.minimize(zo.Stochastic(f), [0], budget=50)
    assert {type(seed) for seed in seen} == {int}


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_masked_value_is_a_failed_call(vectorized):
    def f(x):
        return np.ma.masked_greater(x[..., 0], 0.5) * -1.0 + 1

    result = zo.minimize(f, [0.0], vectorized=vectorized, budget=200, seed=0)
    assert result.nfail
    assert (result.x[0], result.fun) == pytest.approx((0.5, 0.5), abs=1e-2)


def test_the_largest_floats_serve_as_open_bounds():
    most = np.finfo(float).max
    assert zo.minimize(distance, [0, 0], bounds=[(-most, most)] * 2, seed=0).fun < 1e-9


@pytest.mark.parametrize("name", ["bounds", "domain", "x_domain"])
def test_bounds_for_a_player_are_shown_their_form(name):
    with pytest.raises(TypeError, match=r"zo\.Box\(lo, hi\)"):
        zo.minimax(np.dot, [0], [0], **{name: [(0, 1)]})


@pytest.mark.filterwarnings("ignore:x0")
@pytest.mark.parametrize("dim", [2, 3, 7, 49, 93])
def test_a_simplex_that_its_floor_fills_is_one_point(dim, method):
    result = zo.minimize(sum, np.full(dim, 1 / dim), domain=zo.Simplex(1 / dim), method=method)
    assert (result.status, result.nfev) == (zo.Status.FIXED, 1)


def test_every_default_describes_itself_in_words():
    results = [zo.minimax(lambda x, y: x @ y, [1], [1], budget=9), zo.minimize(sum, [1], budget=9)]
    assert all(result.method.endswith("(automatic)") for result in results)
