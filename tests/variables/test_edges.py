"""Discrete variables at their edges: constraints on them, no bounds, and a start that fails."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint

import zosmooth as zo


def test_a_linear_constraint_counts_a_choice_as_its_value():
    x0 = {"a": zo.Choice([10, 22, 47, 100]), "k": zo.Choice(["p", "q"]), "b": zo.Real(1, 0, 10)}
    at_most_50 = LinearConstraint([1, 0, 1], ub=50)
    result = zo.minimize(lambda x: -x["a"] - x["b"], x0, constraints=at_most_50, seed=0)
    assert (result.x["a"], result.x["b"]) == (47, pytest.approx(3))
    with pytest.raises(ValueError, match="a label is no number"):
        zo.minimize(lambda x: 0.0, x0, constraints=LinearConstraint([1, 1, 1], ub=50))


@pytest.mark.parametrize("f", [lambda n: -n, lambda n: 1 / n])
def test_an_integer_that_runs_off_stays_exact_and_the_run_says_so(f):
    result = zo.minimize(lambda x: f(x["n"]), {"n": zo.Integer(3, 1)}, seed=0)
    assert (result.status, result.x["n"]) == (zo.Status.UNBOUNDED, 2**53)
    assert result.evaluations.points["n"].min() >= 1


def test_an_integer_with_a_step():
    result = zo.minimize(lambda x: abs(x["n"] - 10), {"n": zo.Integer(3, 1, 20, step=2)}, seed=0)
    assert {(type(call["n"]), call["n"] % 2) for call in result.evaluations} == {(int, 1)}
    assert result.fun == 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("kind", "bad"), [(zo.Choice(["a", "b", "c"]), "a"), (zo.Integer(0, 0), 0)]
)
def test_other_settings_are_tried_if_the_first_fails(kind, bad, seed):
    def f(x):
        return math.nan if x["k"] == bad else abs(x["t"] - 2)

    assert zo.minimize(f, {"k": kind, "t": 1.0}, seed=seed, budget=200).fun < 1e-3


def test_arrays_are_no_options():
    with pytest.raises(TypeError, match="cannot be an array"):
        zo.Choice([np.zeros(2), np.ones(2)])


OPTIONS = [None, " a  b", "c"]


def costs(x):
    return abs(x["t"] - 2) + OPTIONS.index(x["k"])


@pytest.mark.parametrize("form", [pd.DataFrame, list, lambda calls: calls.columns, "log"])
def test_known_calls_may_be_any_table(form, tmp_path):
    x0, log = {"k": zo.Choice(OPTIONS, "c"), "t": 1.0}, tmp_path / "calls.csv"
    first = zo.minimize(costs, x0, seed=0, log=log)
    known = log if form == "log" else form(first.evaluations)
    assert zo.minimize(costs, x0, known=known, budget=3).x == first.x


def test_known_calls_with_an_option_that_is_gone_are_passed_over():
    first = zo.minimize(costs, {"k": zo.Choice(OPTIONS, "c"), "t": 1.0}, seed=0)
    with pytest.warns(UserWarning, match="passed over"):
        result = zo.minimize(costs, {"k": zo.Choice(OPTIONS[1:]), "t": 1.0}, known=first, seed=0)
    assert result.fun == pytest.approx(1)


def test_a_budget_too_small_for_a_race_still_gains_under_noise():
    rng = np.random.default_rng(0)
    f = zo.Noisy(lambda x: (x["n"] - 7) ** 2 + (x["t"] - 2) ** 2 + 0.3 * rng.normal())
    x0 = {"n": zo.Integer(1, 0, 12), "t": zo.Real(0, -5, 5), "idle": zo.Choice(["a", "b"])}
    assert np.median([zo.minimize(f, x0, budget=40, seed=s).fun for s in range(5)]) < 20


@pytest.mark.parametrize(
    ("f", "least", "k"),
    [
        (lambda x: 0.7 + np.log10(x["k"] / 3) ** 2, 0.7, zo.Real(0.1, 0.01, 100, log=True)),
        (lambda x: 1 + (x["k"] - 3) ** 2 + max(0, 8 - x["n"]), 1, zo.Real(1, 0, 10)),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_search_among_tied_integers_ends(f, least, k):
    x0 = {"n": zo.Integer(4, 1, 20), "k": k}
    for result in (zo.minimize(f, x0, seed=seed, budget=1500) for seed in range(8)):
        assert (result.status, result.fun) == (zo.Status.CONVERGED, pytest.approx(least, abs=1e-9))


def test_labels_that_each_use_their_own_variable_end_too():
    def f(x):
        return {"a": 2 + (x["p"] - 1) ** 2, "b": 1 + (x["q"] - 3) ** 2}[x["m"]]

    x0 = {"m": zo.Choice(["a", "b"]), "n": zo.Integer(4, 1, 20)}
    x0 |= {name: zo.Real(2, 0, 10) for name in "pq"}
    for result in (zo.minimize(f, x0, seed=seed, budget=3000) for seed in range(8)):
        assert (result.status != zo.Status.BUDGET, result.fun) == (True, pytest.approx(1))
