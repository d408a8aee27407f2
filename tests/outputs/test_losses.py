import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import zosmooth as zo
from tests.outputs.problems import TRUTH, Recorded, decay, residuals, table
from zosmooth.outputs.losses import as_loss

A, B = table()
M, D = A.shape
EYE, ONES = np.eye(M), np.ones((M, 1))


def linear(x):
    return A @ x - B


def least(cost, *rows, bounds=(None, None), free=0):
    """The least `cost @ t` with `slope * r <= columns @ t` for each (slope, columns)."""
    return optimize.linprog(
        np.r_[np.zeros(D), cost],
        A_ub=np.vstack([np.hstack([slope * A, -columns]) for slope, columns in rows]),
        b_ub=np.concatenate([slope * B for slope, _ in rows]),
        bounds=[bounds] * D + [(None, None)] * free + [(0, None)] * (len(cost) - free),
    ).fun


LINEAR_PROGRAMS = {
    "l1": (np.ones(M), (1, EYE), (-1, EYE)),
    "linf": ([1], (1, ONES), (-1, ONES)),
    "hinge": (np.ones(M), (1, EYE)),
    "max": ([1], (1, ONES)),
    zo.Quantile(0.8): (np.ones(M), (0.8, EYE), (-0.2, EYE)),
    zo.CVaR(0.83): (np.r_[1, np.full(M, 1 / (0.17 * M))], (1, np.hstack([ONES, EYE]))),
}


@pytest.mark.parametrize("bounds", [(None, None), (-0.3, 0.2)])
@pytest.mark.parametrize("loss", LINEAR_PROGRAMS, ids=str)
def test_a_piecewise_linear_loss_reaches_the_linear_programs_minimum(loss, bounds):
    free = int(loss == "max" or isinstance(loss, zo.CVaR))
    result = zo.minimize(linear, np.zeros(D), loss=loss, bounds=[bounds] * D, seed=0)
    assert result.fun == pytest.approx(
        least(*LINEAR_PROGRAMS[loss], bounds=bounds, free=free), 1e-8
    )
    assert result.success
    assert (result.terms == linear(result.x)).all()


def test_the_largest_of_many_terms_is_found_from_a_few():
    t = np.cos(np.linspace(0, np.pi, 3001))
    result = zo.minimize(lambda c: t**3 - np.polyval(c, t), np.zeros(3), loss="linf", seed=0)
    assert result.fun == pytest.approx(1 / 4, rel=1e-9)  # Chebyshev's


def test_squares_and_huber_match_scipy():
    plain = zo.minimize(linear, np.zeros(D), loss="squares", seed=0)
    assert plain.x == pytest.approx(np.linalg.lstsq(A, B, rcond=None)[0], abs=1e-6)
    robust = zo.minimize(linear, np.zeros(D), loss=zo.Huber(0.5), seed=0)
    peer = optimize.least_squares(linear, np.zeros(D), loss="huber", f_scale=0.5, ftol=1e-15)
    assert robust.fun == pytest.approx(peer.cost, rel=1e-9)


@given(st.lists(st.floats(-10, 10), min_size=1, max_size=6), st.floats(0.05, 0.95))
def test_each_loss_equals_its_dual_form(terms, level):
    for loss in map(as_loss, ["l1", "linf", "max", "hinge", zo.Quantile(level), zo.CVaR(level)]):
        dual = loss.dual(len(terms))
        r = np.r_[terms, np.negative(terms)] if dual.mirrored else np.array(terms)
        total = {"A_eq": [np.ones(len(r))], "b_eq": [1]} if dual.averaged else {}
        largest = -optimize.linprog(-r, bounds=(dual.low, dual.high), **total).fun
        assert loss(terms) == pytest.approx(largest, abs=1e-5)


@pytest.mark.parametrize("loss", ["squares", "l1", "linf"])
def test_the_terms_save_most_of_the_calls(loss):
    scalar = as_loss(loss)
    settings = {"x0": [1, 2, 0.1], "target": 1e-9, "seed": 0}
    blind = zo.minimize(lambda x: scalar(residuals(x)), **settings)
    shown = zo.minimize(residuals, loss=loss, **settings)
    assert shown.x == pytest.approx(TRUTH, abs=1e-4)
    assert shown.nfev < blind.nfev / 2


@pytest.mark.parametrize("units", [[1e6, 1e-6, 1], [1e-8, 1e3, 1e5]])
@pytest.mark.parametrize("size", [1e-12, 1e12])
def test_units_do_not_matter(units, size):
    start = np.multiply([1, 2, 0.1], units)
    result = zo.minimize(lambda x: size * residuals(x / units), start, loss="l1", seed=0)
    assert result.x / units == pytest.approx(TRUTH, rel=1e-8)
    assert result.success
    assert result.nfev < 2 * zo.minimize(residuals, [1, 2, 0.1], loss="l1", seed=0).nfev


@pytest.mark.parametrize("loss", ["squares", "l1"])
def test_a_start_at_zero_gets_its_sizes_from_the_slopes(loss):
    units = np.array([1e-7, 1, 1e6, 30])
    result = zo.minimize(lambda x: linear(x / units), np.zeros(D), loss=loss, seed=0)
    assert result.fun == pytest.approx(zo.minimize(linear, np.zeros(D), loss=loss, seed=0).fun)


def test_the_lasso_meets_its_conditions_of_optimality():
    result = zo.minimize(zo.composite(linear, l1=30, l2=2), np.zeros(D), loss="squares", seed=0)
    gradient, zero = 2 * A.T @ linear(result.x) + 2 * result.x, np.abs(result.x) < 1e-9
    assert 0 < zero.sum() < D
    assert (np.abs(gradient[zero]) < 30).all()
    assert gradient[~zero] == pytest.approx(-30 * np.sign(result.x[~zero]), rel=1e-5)


@pytest.mark.parametrize("domain", [zo.Ball(0.5), zo.L1Ball(0.5), zo.Simplex()], ids=repr)
def test_a_loss_on_a_domain_agrees_with_the_scalar_default(domain):
    f, x0 = Recorded(linear), domain.project(np.full(D, 0.1))
    result = zo.minimize(f, x0, loss="l1", domain=domain, seed=0)
    blind = zo.minimize(lambda x: np.abs(linear(x)).sum(), x0, domain=domain, seed=0)
    assert result.fun == pytest.approx(blind.fun, rel=1e-6)
    assert result.nfev < blind.nfev
    assert np.abs(domain.project(np.array(f.points)) - f.points).max() < 1e-12


def test_a_hinge_loss_of_zero_is_a_success():
    result = zo.minimize(lambda x: [3 - x[0], x[0] - x[1]], [0, 0], loss="hinge", seed=0)
    assert (result.fun, result.status) == (0, zo.Status.CONVERGED)


ROUGH = {
    "digits": lambda x: np.array([float(f"{y:.5g}") for y in decay(x)]) - decay(TRUTH),
    "single precision": lambda x: decay(x).astype(np.float32) - decay(TRUTH),
    "ripple": lambda x: residuals(x) + 1e-3 * np.sin(2000 * x.sum() + np.arange(15)),
    "kinks": lambda x: np.abs(residuals(x)).reshape(3, 5).max(axis=1),
    "failures": lambda x: residuals(x) * (np.nan if hash(x.sum()) % 7 == 3 else 1),
}


@pytest.mark.parametrize("loss", ["squares", "l1"])
@pytest.mark.parametrize("kind", ROUGH)
def test_terms_that_are_rough_themselves(kind, loss):
    ends = [
        zo.minimize(ROUGH[kind], [1, 2, 0.1], loss=loss, budget=600, seed=s).x for s in range(3)
    ]
    assert np.median(ends, axis=0) == pytest.approx(TRUTH, abs=1e-2)


@pytest.mark.parametrize("budget", range(1, 14))
def test_any_budget_is_kept(budget):
    result = zo.minimize(linear, np.zeros(D), loss="l1", budget=budget, seed=0)
    assert result.nfev <= budget
    assert result.fun < np.abs(B).sum() or budget < 7


def test_a_start_at_which_no_term_has_a_slope():
    assert zo.minimize(lambda x: [x[0] * x[1] - 1], [0, 0], loss="squares", seed=0).fun < 1e-12


def test_a_wall_of_huge_terms():
    def f(x):
        return x + np.array([1, -1]) if x[0] >= 0 else [1e300, 0]

    assert zo.minimize(f, [5, 2], loss="squares", seed=0).fun == pytest.approx(1, abs=1e-3)


def test_a_loss_without_a_minimum():
    assert zo.minimize(lambda x: -x, [1, 2], loss="max", seed=0).status == zo.Status.UNBOUNDED


def test_wide_rounds_save_rounds():
    settings = {"x0": [1, 2, 0.1], "loss": "l1", "target": 1e-9, "seed": 0}
    assert (
        zo.minimize(residuals, width=16, **settings).rounds
        < zo.minimize(residuals, **settings).rounds
    )


@pytest.mark.parametrize(
    "method",
    [
        zo.Smoothing(zo.methods.Adam(lr=0.05), gamma=1e-3),
        zo.plan(dim=D, eps=30, lipschitz=60, radius=3),
    ],
)
def test_a_named_method_or_a_plan_sees_each_rows_loss(method):
    settings = {"x0": np.zeros(D), "method": method, "seed": 0}
    shown = zo.minimize(linear, loss="l1", **settings)
    assert (shown.x == zo.minimize(lambda x: np.abs(linear(x)).sum(), **settings).x).all()


def test_a_random_f_takes_a_loss():
    def f(x, seed):
        return x - 1 + 0.1 * np.random.default_rng(seed).standard_normal(2)

    result = zo.minimize(zo.Stochastic(f), [0, 0], loss="squares", budget=1000, seed=0)
    assert result.x == pytest.approx([1, 1], abs=0.05)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: zo.minimize(linear, np.zeros(D), loss="l3"), "loss must be one of 'squares'"),
        (lambda: zo.Huber(0), "delta"),
        (lambda: zo.Quantile(1), "between 0 and 1"),
        (lambda: zo.CVaR(1), "below 1"),
    ],
)
def test_bad_losses(make, message):
    with pytest.raises(ValueError, match=message):
        make()
