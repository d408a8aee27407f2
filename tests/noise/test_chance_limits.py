"""Limits on the mean of an output that is mostly level, or noisy beside an exact cost."""

import numpy as np
import pytest
from scipy.stats import binomtest, norm, poisson

import zosmooth as zo
from zosmooth.outputs.meaning import Meaning
from zosmooth.schemes.estimates import Estimate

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
        assert (result.fun < 60, chance < 0.08) == (True, True)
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


def stock(x, seed):
    """A chance of 5% costs 3.70, and one of 0.1% costs 4.42."""
    short = np.random.default_rng(seed).normal(3, 0.5) > x.sum()
    return x[0] + 2 * x[1] ** 2, {"short": float(short)}


def test_a_chance_is_truly_within_its_limit_and_the_result_gives_its_error():
    objectives = [zo.Stochastic(stock), unseeded(stock, 0)] * 3
    results = [zo.minimize(f, [5, 1], limits=LIMITS, seed=i) for i, f in enumerate(objectives)]
    chances = np.array([norm.sf(each.x.sum(), 3, 0.5) for each in results])
    assert (chances <= 0.05).sum() >= 5
    assert np.median([each.fun for each in results]) < 4.3
    for result, chance in zip(results, chances, strict=True):
        error = result.outputs_stderr["short"]
        assert abs(result.outputs["short"] - chance) < 3 * error + 0.015
        assert not error or f"+/- {error:.2g}" in repr(result)


def test_where_the_calls_are_too_few_to_tell_the_message_says_so():
    result = zo.minimize(unseeded(stock, 0), [5, 1], limits=LIMITS, budget=80, seed=0)
    assert "cannot tell whether the limits hold: short is" in result.message


def test_wilsons_interval_is_the_doubt_of_a_yes_or_no():
    meaning = Meaning(low=np.array([-np.inf]), high=np.array([0.05]))
    for yeses in (0, 3, 20):
        rows = np.c_[np.zeros(400), np.arange(400) < yeses]
        estimate = Estimate.of(np.zeros(1), rows, meaning).knowing(np.ones(1))
        upper = binomtest(yeses, 400).proportion_ci(2 * norm.cdf(2) - 1, "wilson").high
        assert estimate.row[1] + estimate.doubts(meaning)[0] == pytest.approx(upper, rel=0.03)
        assert estimate.supported(meaning) == (upper < 0.05)


@pytest.mark.parametrize("seed", range(2))
def test_a_target_is_never_met_by_an_infeasible_answer(seed):
    def f(x, seed):
        return np.abs(x - 1).sum() + np.random.default_rng(seed).normal(0, 0.1), [x.sum()]

    settings = {"bounds": [(0, 4)] * 3, "integrality": [1] * 3, "limits": [(9, None)]}
    result = zo.minimize(unseeded(f, seed), [2, 3, 3], target=7, seed=seed, **settings)
    assert (result.status, result.x.sum() >= 9) == (zo.Status.TARGET, True)


def test_an_infeasible_start_beside_failures_is_left():
    def f(x, seed):
        value = 2 * abs(x[0] - 1.75) + np.random.default_rng(seed).normal(0, 0.1)
        return np.nan if x[0] > 3.7 else (value, [x[0] ** 2])

    for seed in range(3):
        settings = {"bounds": [(0, 4)], "limits": [(None, 6.3)], "budget": 600, "seed": seed}
        assert zo.minimize(unseeded(f, seed), [3], **settings).x == pytest.approx([1.75], abs=0.1)


def test_a_yes_that_was_once_a_no_does_not_hold_the_steps_back():
    def f(x):
        return [2.9 * (x[0] - 1.82), 2.1 * (x[1] - 0.9), 0.3], {"fits": x @ x <= 9.1}

    for seed in range(5):
        settings = {"loss": "l1", "limits": {"fits": True}, "tol": 1e-3, "seed": seed}
        assert zo.minimize(zo.Noisy(f), [3, 2], **settings).fun == pytest.approx(0.3, abs=0.01)


def test_a_run_that_spends_its_budget_says_what_it_gained():
    result = zo.minimize(
        zo.Stochastic(lambda x, seed: x @ x + seed % 7 * x[0]), [9], budget=200, seed=0
    )
    assert (result.status, result.success) == (zo.Status.BUDGET, False)
    assert f"The run gained {result.gain:.4g} +/- {result.gain_stderr:.2g}" in result.message
