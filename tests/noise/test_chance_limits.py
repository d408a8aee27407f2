"""Limits on the mean of an output that is mostly level, or noisy beside an exact cost."""

import numpy as np
import pytest
from scipy.stats import norm, poisson

import zosmooth as zo

LIMITS = {"short": (None, 0.05)}


def staffing(x, seed):
    """The least cost at which Poisson demand is met 95% of the time is 42, at a = 14 and b = 0."""
    demand = np.random.default_rng(seed).poisson(20)
    return 3 * x["a"] + 2 * x["b"], {"short": float(demand > 2 * x["a"] + x["b"])}


def unseeded(f, seed):
    rng = np.random.default_rng(seed)
    return zo.Noisy(lambda x: f(x, rng.integers(2**31)))


@pytest.mark.parametrize("start", [15, 2], ids=["never short", "always short"])
@pytest.mark.parametrize("kind", [zo.Real, zo.Integer])
def test_a_limit_on_a_probability_is_found_from_either_plateau(kind, start):
    x0 = {name: kind(start, 0, 30) for name in "ab"}
    objectives = zo.Stochastic(staffing), unseeded(staffing, 0)
    for seed, f in enumerate(objectives):
        result = zo.minimize(f, x0, limits=LIMITS, seed=seed)
        chance = poisson.sf(2 * result.x["a"] + result.x["b"], 20)
        assert (result.fun < 60, chance < 0.2) == (True, True)
        assert chance < 0.06 or not result.success


def test_an_exact_cost_does_not_hide_the_noise_of_a_limit_that_is_still_far_off():
    def f(x, seed):
        return x.sum(), {"size": x @ x + np.random.default_rng(seed).normal(0, 1)}

    result = zo.minimize(unseeded(f, 0), [0.1, 0.2], limits={"size": (None, 50)}, seed=0)
    assert result.x == pytest.approx([-5, -5], abs=0.3)


def test_a_label_may_change_while_real_variables_hold_an_output_on_its_limit():
    def f(x, seed):
        load = np.random.default_rng(seed).normal(3, 0.5)
        return x["t"] + (x["paint"] == "dear"), {"short": float(load > x["t"])}

    x0 = {"t": zo.Real(5, 0, 9), "paint": zo.Choice(["dear", "cheap"])}
    result = zo.minimize(zo.Stochastic(f), x0, limits=LIMITS, seed=0)
    assert result.x == {"t": pytest.approx(norm.isf(0.05, 3, 0.5), abs=0.4), "paint": "cheap"}


def test_a_broken_limit_is_reported_when_no_variable_is_free():
    result = zo.minimize(
        zo.Stochastic(staffing), {name: zo.Real(1, 1, 1) for name in "ab"}, limits=LIMITS, seed=0
    )
    assert (result.status, result.broken) == (zo.Status.INFEASIBLE, {"short": pytest.approx(0.95)})
