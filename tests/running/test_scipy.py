import sys
import warnings

import numpy as np
import pytest
from scipy import optimize

import zosmooth as zo
from tests.running.support import X0, Counted, bits, kinked, raising


def minimize(f=None, x0=X0, *, args=(), options=(), **keywords):
    options = {"seed": 0, "maxfev": 200, **dict(options)}
    return optimize.minimize(f or kinked(), x0, args, zo.scipy_method, options=options, **keywords)


@pytest.mark.filterwarnings("error")
def test_it_makes_the_run_of_minimize_and_leaves_x0_alone():
    x0 = np.zeros(4)
    result = minimize(x0=x0)
    assert isinstance(result, optimize.OptimizeResult)
    assert bits(result) == bits(zo.minimize(kinked(), X0, seed=0, budget=200))
    assert not x0.any()


def test_args_come_after_the_point_and_any_seed():
    assert minimize(lambda x, a, b: abs(x[0] - a / b), [0], args=(6, 3)).x == pytest.approx(2, 0.02)
    seen = set()
    minimize(zo.Stochastic(lambda x, seed, name: seen.add((type(seed), name)) or 0), args="a")
    assert seen == {(int, "a")}


@pytest.mark.parametrize(
    "bounds", [[(None, 0.5), (-1, None), (0, 0), (None, None)], optimize.Bounds(-1, 0.5)]
)
def test_no_call_leaves_the_bounds(bounds):
    f = Counted()
    result = minimize(f, bounds=bounds, options={"maxfev": 1000})
    assert np.max(f.points, axis=0)[0] <= 0.5
    assert np.min(f.points, axis=0)[1] >= -1
    assert result.x[:2] == pytest.approx([0.5, -1], abs=1e-2)


@pytest.mark.parametrize(
    ("constraints", "least"),
    [
        ({"type": "ineq", "fun": sum}, 0),
        ([{"type": "eq", "fun": sum}], 2.5),
        (optimize.LinearConstraint(np.ones(4), 0, 1), 1.5),
        ((optimize.NonlinearConstraint(sum, 0, 1),), 1.5),
    ],
)
def test_constraints_are_honoured(constraints, least):
    result = minimize(constraints=constraints, options={"maxfev": 1000})
    assert (result.success, result.fun) == (True, pytest.approx(least, abs=1e-4))


def test_what_has_no_effect_is_tolerated_and_named():
    with pytest.warns(optimize.OptimizeWarning, match="does not use: jac, xatol$"):
        result = minimize(lambda x: (kinked()(x), x), jac=True, options={"xatol": 1})
    assert bits(result) == bits(minimize())


@pytest.mark.filterwarnings("error")
def test_tol_is_honoured():
    result = minimize(tol=1e-3, options={"maxfev": 2000})
    assert bits(result) == bits(zo.minimize(kinked(), X0, seed=0, budget=2000, tol=1e-3))
    assert result.success
    assert result.nfev < minimize(options={"maxfev": 2000}).nfev


@pytest.mark.parametrize(
    ("tol", "options"), [(1e-3, {"method": zo.Smoothing(zo.methods.Adam(lr=0.1))}), (10, {})]
)
def test_a_tol_that_cannot_be_honoured_is_only_a_warning(tol, options):
    with pytest.warns(optimize.OptimizeWarning, match="does not use: tol"):
        result = minimize(tol=tol, options=options)
    assert bits(result) == bits(minimize(options=options))


def test_a_callback_gets_a_copy_of_x_and_its_answer_is_ignored():
    def spoil(xk):
        assert xk.shape == (4,)
        xk[:] = np.nan
        return True

    assert bits(minimize(callback=spoil)) == bits(minimize())


def test_a_callback_may_ask_for_the_result_and_stop_the_run():
    def stop(*, intermediate_result):
        assert intermediate_result.fun == kinked()(intermediate_result.x)
        if intermediate_result.nit == 3:
            raise StopIteration

    result = minimize(callback=stop)
    assert (result.status, result.success, result.nit) == (99, False, 3)


def test_maxiter_limits_the_steps():
    seen = []
    result = minimize(options={"maxiter": 4}, callback=seen.append)
    assert (result.nit, len(seen), result.status) == (4, 4, zo.Status.BUDGET)
    assert "maxiter" in result.message


def hop(f):
    local = {"method": zo.scipy_method, "bounds": [(-4, 4)], "options": {"seed": 0}}
    return optimize.basinhopping(f, [2.5], 8, stepsize=4, minimizer_kwargs=local, seed=0)


def test_basinhopping_finds_the_lower_basin():
    f = Counted(lambda x: min(abs(x[0] - 2) + 1, abs(x[0] + 2)))
    with warnings.catch_warnings(action="ignore"):  # hops land outside the bounds
        result = hop(f)
    assert result.x == pytest.approx([-2], abs=1e-3)
    assert result.nfev == len(f.points)


def test_ctrl_c_is_not_swallowed_by_one_hop():
    with pytest.raises(KeyboardInterrupt):
        hop(Counted(lambda x: abs(x[0]), at=5, action=raising(KeyboardInterrupt)))


def test_args_are_not_taken_for_the_seed_of_a_program():
    with pytest.raises(TypeError, match="words of the command"):
        minimize(zo.Command([sys.executable]), args=(5,))


@pytest.mark.parametrize("limit", ["maxiter", "maxfev"])
def test_an_infinite_limit_is_no_limit(limit):
    result = minimize(options={"maxfev": None, limit: np.inf})
    assert result.success
    assert result.fun < 1e-9


@pytest.mark.parametrize("constraints", [(), {"type": "ineq", "fun": lambda x: x @ x - 1}])
def test_no_steps_give_x0_and_its_value(constraints):
    result = minimize(options={"maxiter": 0}, constraints=constraints)
    assert (result.nit, result.nfev, result.fun, result.success) == (0, 1, 6.5, False)
    assert not result.x.any()
    assert "maxiter" in result.message
