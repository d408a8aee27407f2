"""The plan's price, and its guarantee on sharp and on hard functions."""

import math

import numpy as np
import pytest
from numpy.linalg import norm

import zosmooth as zo
from zosmooth.methods import SAPD, SSTM, Clipped, MirrorProx, Varag
from zosmooth.planning.constants import smoothness_factor

DIM, EPS = 10, 0.1
UNIT = {"dim": DIM, "lipschitz": 1.0, "radius": 1.0}
RAMP = np.arange(1.0, DIM + 1) * (-1) ** np.arange(DIM)
TWO, ONE, WEIGHTS = RAMP / norm(RAMP), RAMP / norm(RAMP, 1), np.eye(DIM)[0] * 0.8 + 0.02
L1 = {"p": 1, "lipschitz2": 1.0}
ENTROPY = {**L1, "radius": 2.0, "domain": zo.Simplex()}

# Functions of rows whose least value is 0, with the arguments of their plans.
FUNCTIONS = {
    "l2 norm": (lambda x: norm(x - TWO, axis=-1), {}),
    "scaled l1 norm": (lambda x: norm(x - TWO, 1, axis=-1) / DIM**0.5, {}),
    "max norm": (lambda x: norm(x - TWO, np.inf, axis=-1), {}),
    "shallow cone": (lambda x: 1.5 * EPS * norm(x - TWO, axis=-1), {}),
    "linear on a ball": (lambda x: 1 - x @ TWO, {"domain": zo.Ball()}),
    "linear on a ball, probed outside": (
        lambda x: 1 - x @ TWO,
        {"domain": zo.Ball(), "probe_outside": True},
    ),
    "p=1 sharp": (lambda x: norm(x - ONE, axis=-1), L1),
    "p=1 shallow cone": (lambda x: 1.5 * EPS * norm(x - ONE, 1, axis=-1), L1),
    "p=1 linear on an l1 ball": (
        lambda x: np.abs(TWO).max() - x @ TWO,
        {**L1, "lipschitz": np.abs(TWO).max(), "domain": zo.L1Ball(), "probe_outside": True},
    ),
    "entropy sharp": (lambda x: norm(x - WEIGHTS, axis=-1), ENTROPY),
    "entropy linear": (lambda x: x @ TWO - TWO.min(), ENTROPY),
}


def mean_errors(name, disturbed=lambda f, plan: f, seeds=3):
    """The mean errors of the method's own answer and of the point that is returned."""
    f, changes = FUNCTIONS[name]
    plan, domain = zo.plan(eps=EPS, **{**UNIT, **changes}), changes.get("domain")
    x0 = np.full(DIM, 1 / DIM if "entropy" in name else 0.0)
    assert plan.proved
    assert f(x0) > 1.4 * EPS
    errors = []
    for seed in range(1 if "l1 ball" in name else seeds):  # its exact p-norm step is slow
        options = {"domain": domain, "method": plan, "vectorized": True, "seed": seed}
        result = zo.minimize(disturbed(f, plan), x0, **options)
        assert result.success
        assert result.nfev <= plan.calls
        assert ("entropy" in result.method) == ("entropy" in name)
        errors.append([f(result.iterate), f(result.x)])
    return np.mean(errors, axis=0)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_mean_error_is_at_most_eps(name):
    assert mean_errors(name).max() <= EPS


@pytest.mark.parametrize("name", FUNCTIONS)
def test_so_it_is_under_adversarial_noise_at_the_limit(name):
    def misleading(f, plan):
        """Raises the better point of each pair and lowers the worse one."""

        def values(points):
            true = f(points)
            worse = np.sign(true[0::2] - true[1::2])
            return true - plan.max_noise * np.column_stack([worse, -worse]).ravel()

        return values

    assert mean_errors(name, misleading, seeds=1).max() <= EPS


def test_so_it_is_under_noise_that_no_two_calls_share():
    f, rng = FUNCTIONS["l2 norm"][0], np.random.default_rng(0)
    plan = zo.plan(eps=0.2, feedback="noisy", noise=0.2, **UNIT)
    noisy = zo.Noisy(lambda x: f(x) + rng.normal(0, 0.2, len(x)))
    result = zo.minimize(noisy, np.zeros(DIM), method=plan, vectorized=True, seed=0)
    assert f(result.x) <= 0.2
    assert result.nfev == plan.calls


def test_the_worked_example():
    plan = zo.plan(eps=0.05, **UNIT)
    assert (plan.gamma, plan.rounds, plan.batch) == (0.025, 129 + 2, 210)
    assert plan.calls == 2 * 129 * 210 + 4
    assert plan.max_noise == pytest.approx(0.05**2 / (8 * smoothness_factor(DIM) * 2))


@pytest.mark.parametrize(("dim", "factor"), [(1, 1.0), (2, 4 / math.pi), (3, 1.5)])
def test_the_smoothness_factor_is_the_curvature_that_a_kink_gets(dim, factor):
    """It is twice the density, at 0, of one coordinate of a uniform point in the unit ball."""
    assert smoothness_factor(dim) == pytest.approx(factor)


@pytest.mark.parametrize(
    ("changes", "rounds", "calls"),
    [
        ({}, 1, 2),
        ({"feedback": "stochastic"}, 1, 2),
        ({"feedback": "noisy", "noise": 1.0}, 1, 4),
        ({"mu": 1.0}, 0.5, 1),
        ({"mu": 1.0, "feedback": "stochastic"}, 0.5, 1),
        ({"feedback": "stochastic", "method": Varag(64)}, 1, 2),
        ({"dim": (5, 5)}, 2, 2),
        ({"dim": (5, 5), "mu": 1.0}, 1, 1),
    ],
)
def test_the_price_grows_as_the_papers_power_of_eps(changes, rounds, calls):
    loose, tight = (zo.plan(**{**UNIT, **changes}, eps=eps) for eps in (1e-5, 1e-9))
    assert math.log(tight.rounds / loose.rounds, 1e4) == pytest.approx(rounds, abs=0.02)
    assert math.log(tight.calls / loose.calls, 1e4) == pytest.approx(calls, abs=0.02)


@pytest.mark.parametrize("dim", [DIM, (5, 5)])
@pytest.mark.parametrize("mu", [1e-9, 0.09, 0.2, 5.0])
def test_knowing_mu_never_raises_the_price(dim, mu):
    constants = {**UNIT, "dim": dim, "eps": 0.01}
    assert zo.plan(mu=mu, **constants).calls <= zo.plan(**constants).calls


def test_rounds_grow_as_the_fourth_root_of_the_dimension():
    small, huge = (zo.plan(**{**UNIT, "dim": dim}, eps=1e-3) for dim in (10**4, 10**12))
    assert huge.rounds / small.rounds == pytest.approx(100, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "proved"),
    [
        ({"method": SSTM(), "mu": 1.0}, True),
        ({"method": Clipped(SSTM()), "mu": 1.0}, False),
        ({"method": Varag(8), "feedback": "stochastic"}, False),
        ({"method": MirrorProx(), "dim": (3, 4), "lipschitz": (1, 2)}, True),
        ({"method": SAPD(), "dim": (3, 4), "mu": 1.0}, False),
    ],
)
def test_a_plan_says_whether_it_is_proved(changes, proved):
    assert zo.plan(**{**UNIT, **changes}, eps=0.01).proved is proved


@pytest.mark.parametrize("mu", [0.0, 1.0])
def test_on_a_domain_that_it_was_not_priced_for_it_keeps_to_its_calls(mu):
    def f(x):
        assert x.min() >= 0
        return norm(x - 0.5, axis=-1) ** 2 / 2

    plan = zo.plan(dim=4, eps=0.05, lipschitz=1.0, radius=1.0, mu=mu)
    with pytest.warns(UserWarning, match="rounds, not the plan's"):
        result = zo.minimize(
            f, np.zeros(4), bounds=[(0, 1)] * 4, method=plan, vectorized=True, seed=0
        )
    assert result.success
    assert result.nfev <= plan.calls
    assert f(result.iterate) <= 0.05


@pytest.mark.parametrize(
    ("assumed", "deviation", "status"),
    [
        ({}, 1.0, zo.Status.TOO_NOISY),
        ({}, 1e-7, zo.Status.COMPLETED),  # within `max_noise`
        ({"feedback": "noisy", "noise": 0.02}, 0.02, zo.Status.COMPLETED),
        ({"feedback": "noisy", "noise": 0.02}, 0.2, zo.Status.TOO_NOISY),
    ],
)
def test_more_noise_than_was_planned_for_voids_the_guarantee(assumed, deviation, status):
    rng, plan = np.random.default_rng(0), zo.plan(eps=0.2, **UNIT, **assumed)

    def f(x):
        return norm(x - TWO, axis=-1) + rng.normal(0, deviation, len(x))

    result = zo.minimize(f, np.zeros(DIM), method=plan, vectorized=True, seed=0)
    assert result.status == status
    assert ("guarantee is void" in result.message) != result.success


def test_noise_that_begins_after_the_opening_voids_it_too():
    rng, sizes = np.random.default_rng(0), []

    def f(x):
        sizes.append(len(x))
        return norm(x - TWO, axis=-1) + rng.normal(size=len(x)) * (len(sizes) > 1)

    plan = zo.plan(eps=0.2, **UNIT)
    result = zo.minimize(f, np.zeros(DIM), method=plan, vectorized=True, seed=0)
    assert result.status == zo.Status.TOO_NOISY


def test_failed_calls_are_pointed_out():
    def f(x):
        return np.where(np.arange(len(x)) == 5, np.nan, norm(x - TWO, axis=-1))

    result = zo.minimize(f, np.zeros(DIM), method=zo.plan(eps=0.2, **UNIT), vectorized=True)
    assert "the guarantee does not allow for" in result.message


@pytest.mark.parametrize(("times", "holds"), [(1, True), (16, False)])
def test_an_error_of_any_size_is_borne_if_it_changes_slowly(times, holds):
    """It tilts a shallow slope, which 16 times the limit turns round."""
    plan = zo.plan(eps=EPS, domain=zo.Ball(), probe_outside=True, **UNIT)
    assert plan.max_noise_slope == pytest.approx(EPS / 8)

    def f(x):
        return 1.5 * EPS * (1 - x @ TWO)

    def tilted(x):
        return f(x) + 100 + times * plan.max_noise_slope * x @ TWO

    result = zo.minimize(tilted, np.zeros(DIM), domain=zo.Ball(), method=plan, vectorized=True)
    assert (f(result.iterate) <= EPS) == holds


def test_sapd_is_priced_by_each_players_own_constants():
    dims, slopes, moduli, eps = (3, 5), np.array([1.0, 10.0]), (0.01, 1.0), 0.1
    sharpness = [smoothness_factor(dim) for dim in dims] * (4 * slopes / eps)
    (xx, yy), xy = sharpness * slopes, (sharpness * slopes[::-1]).min()
    plan = zo.plan(dim=dims, eps=eps, lipschitz=(1, 10), radius=1, mu=moduli, method=SAPD())
    assert plan._stages[0].scheme.method.condition == pytest.approx(
        1 + 2 * max(xx / 0.01, 2 * yy) + 2 * xy / 0.1
    )
