import math

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

import zosmooth as zo
from tests.outputs.problems import (
    HS71_BOUNDS,
    HS71_LIMITS,
    HS71_MINIMUM,
    HS71_START,
    Recorded,
    disc,
    hs71,
    table,
)

ROOT_2 = math.sqrt(2)


def test_an_inequality_and_an_equation_by_name():
    f = Recorded(hs71)
    result = zo.minimize(f, HS71_START, bounds=HS71_BOUNDS, limits=HS71_LIMITS, seed=0)
    assert result.fun == pytest.approx(HS71_MINIMUM, abs=1e-6)
    assert (result.success, result.broken, result.outputs) == (True, {}, hs71(result.x)[1])
    assert result.maxcv < 1e-8 < result.history["maxcv"][0]
    assert 1 <= np.min(f.points) <= np.max(f.points) <= 5


@pytest.mark.parametrize("x0", [[0, 0], [0.1, 0.5], [30, -40]])
@pytest.mark.parametrize(("cost", "stress"), [(1, 1), (1e9, 1e-9), (1e-9, 2.5e8)])
def test_any_start_and_any_units(x0, cost, stress):
    result = zo.minimize(
        lambda x: (cost * x.sum(), [stress * x @ x]), x0, limits=[(None, stress)], seed=0
    )
    assert result.fun / cost == pytest.approx(-ROOT_2, abs=1e-8)
    assert result.success


def test_a_loss_under_limits_matches_the_linear_program():
    A, b = table()
    result = zo.minimize(
        lambda x: (A @ x - b, x), np.zeros(4), loss="linf", limits=(-0.2, 0.1), seed=0
    )
    truth = optimize.linprog(
        [0, 0, 0, 0, 1],
        A_ub=np.c_[np.r_[A, -A], -np.ones(80)],
        b_ub=np.r_[b, -b],
        bounds=[(-0.2, 0.1)] * 4 + [(0, None)],
    )
    assert result.fun == pytest.approx(truth.fun, rel=1e-8)


@pytest.mark.parametrize("side", [1, -1])
def test_an_output_that_is_itself_a_worst_case(side):
    def f(x):
        return -x @ [1, 2, 3], [side * np.abs(x).max()]

    limits = [(None, 1) if side > 0 else (-1, None)]
    result = zo.minimize(f, [0.2, 0.1, -0.3], limits=limits, target=-6 + 1e-4, seed=0)
    assert result.status == zo.Status.TARGET


@pytest.mark.parametrize("limit", [(None, 1), (1, 1)])
def test_six_printed_digits(limit):
    def f(x):
        return float(f"{x.sum():.6g}"), [float(f"{x @ x:.6g}")]

    result = zo.minimize(f, [0.3, -0.1], limits=[limit], budget=300, seed=0)
    assert result.fun == pytest.approx(-ROOT_2, abs=1e-4)
    assert not result.broken


@pytest.mark.parametrize("x0", [[0.1, 0.2], [1.3, 0.2]])
def test_a_yes_or_no(x0):
    def f(x):
        return ((x - [2, 0.5]) ** 2).sum(), {"meshed": x[0] < 1}

    result = zo.minimize(f, x0, limits={"meshed": True}, budget=800, seed=0)
    assert result.outputs == {"meshed": 1}
    assert result.fun == pytest.approx(1, abs=0.02)


def test_the_least_infeasible_point_and_the_limits_that_it_breaks():
    def f(x):
        return x.sum(), {"mass": 2 + (x - 1) @ (x - 1), "gaps": x}

    result = zo.minimize(f, [3, 0], limits={"mass": (None, 1), "gaps": (-5, 5)}, seed=0)
    assert (result.status, result.success) == (zo.Status.INFEASIBLE, False)
    assert result.broken == {"mass": pytest.approx(1, abs=1e-5)}
    assert "It breaks mass by 1" in result.message


def test_a_target_needs_a_feasible_point():
    result = zo.minimize(disc, [-5, -5], limits=[(None, 1)], target=-1, seed=0)
    assert (result.status, result.broken) == (zo.Status.TARGET, {})


def test_a_variable_that_only_a_limit_sees_is_no_plateau():
    result = zo.minimize(lambda x: ((x[0] - 1) ** 2, [x[1]]), [0, 2], limits=[(None, 1)], seed=0)
    assert result.status == zo.Status.CONVERGED


FORMS = {
    "dicts": [
        {"type": "ineq", "fun": lambda x, least: x.prod() - least, "args": (25,)},
        {"type": "eq", "fun": lambda x: x @ x - 40},
    ],
    "object": NonlinearConstraint(lambda x: [x.prod(), x @ x], [25, 40], [np.inf, 40]),
}


@pytest.mark.parametrize("form", FORMS)
def test_scipys_constraints_through_scipy(form):
    f = Recorded(lambda x: hs71(x)[0])
    result = optimize.minimize(
        f,
        HS71_START,
        method=zo.scipy_method,
        bounds=HS71_BOUNDS,
        constraints=FORMS[form],
        options={"seed": 0},
    )
    assert result.fun == pytest.approx(HS71_MINIMUM, abs=1e-6)
    assert result.nfev == len(f.points)
    assert result.maxcv < 1e-8


@pytest.mark.parametrize("loss", ["squares", None])
@pytest.mark.parametrize("method", [None, zo.Smoothing(zo.methods.Adam(lr=0.01), gamma=1e-4)])
def test_no_call_leaves_the_linear_constraints(loss, method):
    f = Recorded(lambda x: x - [2, 1, 0] if loss else ((x - [2, 1, 0]) ** 2).sum())
    constraints = [LinearConstraint([1, 1, 1], 1, 1), LinearConstraint([1, -1, 0], ub=0.2)]
    settings = {"bounds": [(0, None)] * 3, "constraints": constraints, "loss": loss, "seed": 0}
    result = zo.minimize(f, [0.2, 0.3, 0.5], method=method, budget=1000, **settings)
    assert result.x == pytest.approx([0.6, 0.4, 0], abs=0.02 if method else 1e-7)
    points = np.array(f.points)
    assert points.min() >= 0
    assert np.abs(points.sum(axis=1) - 1).max() < 1e-13
    assert (points @ [1, -1, 0]).max() < 0.2 + 1e-13


@pytest.mark.parametrize(
    ("domain", "answer"), [(zo.Simplex(), [0.4, 0.4, 0.2]), (zo.Ball(0.6), [0.4, 0.4, 0.2])]
)
def test_bounds_combine_with_a_domain(domain, answer):
    f = Recorded(lambda x: -x @ [3, 2, 0.5])
    result = zo.minimize(f, np.full(3, 1 / 3), domain=domain, bounds=[(0, 0.4)] * 3, seed=0)
    assert result.x == pytest.approx(answer, abs=1e-5)
    assert 0 <= np.min(f.points) <= np.max(f.points) <= 0.4
    assert np.abs(domain.project(np.array(f.points)) - f.points).max() < 1e-12


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"limits": [(2, 1)]}, "feasible set is empty"),
        ({"constraints": LinearConstraint([1, 1], 3), "bounds": [(0, 1)] * 2}, "set is empty"),
        ({"domain": zo.Simplex(), "bounds": [(0, 0.4)] * 2}, "feasible set is empty"),
        ({"domain": zo.Ball(1), "bounds": [(1, 2)] * 2}, "feasible set is empty"),
        ({"constraints": {"type": "leq", "fun": sum}}, '"eq" or "ineq"'),
        ({"constraints": LinearConstraint([1, 1, 1], 0)}, "has 3 columns"),
        ({"limits": "low"}, r"\(low, high\) pair"),
        ({"limits": (0, 1), "method": zo.Smoothing(zo.methods.Adam(0.1))}, "only the default"),
    ],
)
def test_refused_before_any_call(settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        zo.minimize(lambda x: pytest.fail("f was called"), [0.5, 0.5], **settings)


@pytest.mark.parametrize(
    ("f", "limits", "message"),
    [
        (hs71, {"prodcut": (25, None)}, "no such output.*Did you mean 'product'"),
        (hs71, [(25, None)], "limits must be a dict"),
        (disc, {"radius": (0, 1)}, "a dict of outputs"),
        (disc, [(0, 1), (0, 1)], "f returned 1 outputs, but limits has 2"),
        (np.sum, [(0, 1)], r"must return a pair \(value, outputs\)"),
    ],
)
def test_limits_that_match_no_output(f, limits, message):
    with pytest.raises((ValueError, TypeError), match=message):
        zo.minimize(f, HS71_START, limits=limits)


@pytest.mark.filterwarnings("ignore:x0 lies outside")
@pytest.mark.parametrize("equation", [False, True])
@pytest.mark.parametrize("decades", [6, 9, 12])
@pytest.mark.parametrize("seed", range(4))
def test_linear_constraints_hold_on_variables_of_very_different_sizes(seed, decades, equation):
    rng = np.random.default_rng(seed)
    units = rng.permutation(np.logspace(-decades / 2, decades / 2, 3))
    matrix, costs = rng.integers(1, 10, (2, 3)), -rng.integers(1, 10, 3)
    high = 8.0 * matrix.sum(axis=1)
    low = np.array([high[0] if equation else -np.inf, -np.inf])
    truth = optimize.milp(costs, constraints=(matrix, low, high), bounds=(1, 20)).fun

    def f(x):
        assert (matrix @ (x / units) <= high * (1 + 1e-9)).all()
        return costs @ (x / units)

    constraint, bounds = LinearConstraint(matrix / units, low, high), np.outer(units, [1, 20])
    result = zo.minimize(f, 15 * units, bounds=bounds, constraints=constraint, seed=0, tol=1e-8)
    assert result.fun == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"constraints": NonlinearConstraint(lambda x: x @ x, 0, 1)}, "another constraints"),
        ({"constraints": NonlinearConstraint(lambda x: 4 * x @ x, 0, 4)}, "other constraints"),
        ({"limits": {"first": (None, 2)}}, r"limits\['first'\] = \(-inf, 9.0\), not \(-inf, 2.0\)"),
    ],
)
def test_a_checkpoint_refuses_other_constraints_or_limits(tmp_path, changed, cause):
    def solve(**options):
        return zo.minimize(lambda x: (x.sum(), {"first": x[0]}), [0, 0], seed=0, **options)

    options = {
        "constraints": NonlinearConstraint(lambda x: x @ x, 0, 4),
        "limits": {"first": (None, 9)},
        "checkpoint": tmp_path / "run.npz",
    }
    first = solve(**options)
    with pytest.raises(ValueError, match=cause):
        solve(**options | changed)
    assert solve(**options).nfev == first.nfev


@pytest.mark.parametrize("start", [0, 1])
def test_a_limit_is_reached_from_a_million_sizes_away(start):
    costs = np.array([1.0, 2, 4])
    result = zo.minimize(
        lambda p: (costs @ p**2, [p.sum()]), [start] * 3, limits=[(1e6, None)], budget=400, seed=0
    )
    assert (result.success, result.x) == (True, pytest.approx(1e6 / costs / 1.75, rel=1e-4))


def test_variables_that_start_at_0_grow_together_to_a_far_answer():
    matrix, wanted = np.array([np.arange(20, 0, -1) / 800, np.full(20, 2.5e-4)]), [1000, 0]
    least = np.sum((np.linalg.pinv(matrix) @ wanted) ** 2)
    options = {"limits": (0, 0), "budget": 800, "target": 1.00001 * least, "seed": 0}
    result = zo.minimize(lambda u: (u @ u, matrix @ u - wanted), np.zeros(20), **options)
    assert result.status == zo.Status.TARGET


@pytest.mark.parametrize("seed", range(4))
def test_rounded_outputs_do_not_converge_early_along_their_limits(seed):
    """Arora's tension spring, whose least weight is 0.012665, printed with five digits."""

    def spring(x):
        wire, coil, turns = x
        shear = (4 * coil - wire) * coil / (12566 * (coil - wire) * wire**3) + 1 / 5108 / wire**2
        exact = (
            (turns + 2) * coil * wire**2,
            coil**3 * turns / wire**4,
            shear,
            coil**2 * turns / wire,
        )
        weight, *outputs = (float(f"{each:.5g}") for each in exact)
        return weight, outputs

    bounds, limits = [(0.05, 0.2), (0.25, 1.3), (2, 15)], [(71785, None), (None, 1), (None, 140.45)]
    result = zo.minimize(spring, np.mean(bounds, axis=1), bounds=bounds, limits=limits, seed=seed)
    assert result.fun == pytest.approx(0.012665, abs=20e-6)


@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-6])
def test_a_loose_tol_does_not_end_on_a_long_gentle_slope(tol):
    def f(x):
        return zo.Huber(0.5)([2.5, 0.5, 1.7, 1.9] * (x - [0.67, 2.05, 3.86, 3.27]))

    problem = {"bounds": [(0, 4)] * 4, "constraints": {"type": "ineq", "fun": lambda x: 5 - sum(x)}}
    least = optimize.minimize(f, [1, 2, 1, 1], method="SLSQP", tol=1e-14, **problem).fun
    result = zo.minimize(f, [1, 2, 1, 1], tol=tol, seed=0, **problem)
    assert (result.success, result.fun) == (True, pytest.approx(least, rel=3 * tol))
