"""How a plan's price grows, and the plans for the other estimators."""

import math

import numpy as np
import pytest
from numpy.linalg import norm

import zosmooth as zo
from tests.methods.test_constants import smoothed_slopes
from zosmooth.estimators import Probe, estimator_named
from zosmooth.planning.constants import l1_variance

UNIT = {"lipschitz": 1.0, "radius": 1.0}
NOISY = {"feedback": "noisy", "noise": 1.0}


def exponents(name, low, high, **known):
    """Of the rounds and of the calls, between two values of one argument."""
    first, last = (zo.plan(**UNIT | known | {name: each}) for each in (low, high))
    ratios = last.rounds / first.rounds, last.calls / first.calls
    return np.log(ratios) / math.log(high / low)


@pytest.mark.parametrize(
    ("where", "rounds", "noisy_calls"),
    [
        ({}, 1 / 4, 2),
        ({"domain": zo.Ball()}, 1 / 4, 2),
        ({"domain": zo.Box(0, 1)}, 1 / 2, 3),
        ({"domain": zo.L1Ball()}, 1 / 2, 3),
        ({"domain": zo.Simplex()}, 3 / 4, 4),
        ({"domain": zo.Box(0, 1), "probe_outside": True}, 1 / 4, 2),
        ({"domain": zo.Simplex(), "probe_outside": True}, 1 / 4, 2),
    ],
    ids=str,
)
def test_the_growth_with_the_dimension(where, rounds, noisy_calls):
    for feedback, calls in ({"feedback": "stochastic"}, 1), (NOISY, noisy_calls):
        found = exponents("dim", 10**4, 10**5, eps=1e-3, **where, **feedback)
        assert found == pytest.approx([rounds, calls], abs=0.02)


@pytest.mark.parametrize(
    ("known", "rounds", "calls"),
    [
        ({}, 1, 2),
        (NOISY, 1, 4),
        ({"mu": 1}, 1 / 2, 1),
        ({"method": zo.methods.MirrorDescent()}, 2, 2),
        ({"dim": (50, 50)}, 2, 2),
        ({"dim": (50, 50), "mu": 1}, 1, 1),
        ({"estimator": "l1-sphere"}, 1, 2),
        ({"estimator": "one-point", "domain": zo.Ball()}, 1, 4),
    ],
    ids=str,
)
def test_the_growth_with_the_accuracy(known, rounds, calls):
    found = exponents("eps", 4.0**-6, 4.0**-9, **{"dim": 100, "feedback": "exact"} | known)
    assert -found == pytest.approx([rounds, calls], abs=0.05)


@pytest.mark.parametrize("deviation", [0, 0.1])
@pytest.mark.parametrize(("estimator", "eps"), [("l1-sphere", 0.15), ("one-point", 0.6)])
def test_another_estimator_reaches_its_eps_at_its_price(estimator, eps, deviation):
    """The constant would swamp a one-point estimate, if it were not subtracted."""
    goal, rng = np.array([0.6, -0.48, 0.64]), np.random.default_rng(0)

    def f(X):
        return 1e3 + norm(X - goal, axis=1) + deviation * rng.standard_normal(len(X))

    known = NOISY | {"noise": deviation} if deviation else {}
    plan = zo.plan(dim=3, eps=eps, domain=zo.Ball(), estimator=estimator, **UNIT, **known)
    settings = {"domain": zo.Ball(), "method": plan, "vectorized": True, "seed": 0}
    result = zo.minimize(zo.Noisy(f) if deviation else f, np.zeros(3), **settings)
    assert plan.proved
    assert estimator in result.method
    assert norm(result.iterate - goal) <= eps
    assert 0.99 * plan.calls <= result.nfev <= plan.calls


@pytest.mark.parametrize("dim", [2, 10])
def test_the_smoothness_over_an_l1_ball_is_attained_at_a_kink(dim):
    eps = 0.2
    gamma = zo.plan(dim=dim, eps=eps, estimator="l1-sphere", **UNIT).gamma
    places = gamma * np.append(0, np.geomspace(0.01 / dim, 1, 15))
    slopes, problem = smoothed_slopes(lambda x: np.abs(x[:, 0]), dim, places, eps, "l1-sphere")
    assert slopes[1] / places[1] == pytest.approx(problem.smoothness, rel=0.03)


@pytest.mark.parametrize("dim", [1, 3, 30])
def test_the_bias_over_an_l1_ball_is_nearly_attained_at_the_tip_of_a_cone(dim):
    draws = np.random.default_rng(0).exponential(size=(20_000, dim + 1))
    in_ball = (draws / draws.sum(axis=1, keepdims=True))[:, :dim]  # but for the signs
    gamma = zo.plan(dim=dim, eps=0.2, estimator="l1-sphere", **UNIT).gamma
    assert 0.085 < gamma * norm(in_ball, axis=1).mean() < 0.1005


@pytest.mark.parametrize(("p", "q"), [(2, 2), (1, np.inf)])
@pytest.mark.parametrize("dim", [2, 200])
def test_the_variance_on_the_l1_sphere_is_within_its_bound(dim, p, q):
    """At a linear f, which has the largest that is known: a sixth of the Euclidean bound."""
    rng, errors = np.random.default_rng(0), []
    for _ in range(200):
        probe = Probe(estimator_named("l1-sphere"), np.zeros(dim), 1.0, 10, rng)
        gradient = probe.gradient(probe.round.values_of(lambda X: X[:, 0]))
        errors.append(10 * norm(gradient - np.eye(dim)[0], q) ** 2)
    assert np.mean(errors) < l1_variance(dim, p, 0.0) / 4


@pytest.mark.parametrize(
    ("known", "reason"),
    [
        ({"estimator": "forward"}, "l1-sphere"),
        ({"estimator": "l1-sphere", "dim": (2, 2)}, "central"),
        ({"estimator": "one-point"}, "bounded domain"),
        ({"estimator": "one-point", "domain": zo.Ball(), "feedback": "stochastic"}, "'noisy'"),
    ],
)
def test_an_estimator_that_has_no_price_is_refused(known, reason):
    with pytest.raises(ValueError, match=reason):
        zo.plan(**{"dim": 2, "eps": 0.1} | UNIT | known)
