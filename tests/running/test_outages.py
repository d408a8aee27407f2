"""Calls that fail by chance, singly or in a spell, say nothing about their points."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

import zosmooth as zo
from zosmooth.state import Status

GRID = {"integrality": [1, 1], "bounds": [(0, 30)] * 2, "loss": "linf", "on_error": "skip"}


def cubics(x):
    """Both vanish at (17, 12)."""
    return [(x[0] / 17) ** 3 - 1, (x[1] / 12) ** 3 - x[0] / 17]


def down_for(calls, working=cubics):
    made = itertools.count()

    def f(x):
        if next(made) in calls:
            raise OSError("no licence")
        return working(x)

    return f


@pytest.mark.parametrize("explore", [False, True])
def test_a_discrete_run_tries_again_where_f_failed_by_chance(explore):
    met = []

    def f(x):
        if x.tolist() == [17, 12] and not met:
            met.append(x)
            raise OSError("no licence")
        return cubics(x)

    result = zo.minimize(f, [9, 9], seed=0, explore=explore, **GRID)
    assert (result.success, result.nfail, result.x.tolist()) == (True, 1, [17, 12])


def test_a_setting_that_always_fails_costs_two_calls():
    def f(x):
        return math.nan if x["k"] == "b" else abs(x["n"] - 3) + "cab".index(x["k"])

    result = zo.minimize(f, {"n": zo.Integer(0, 0, 9), "k": zo.Choice([*"abc"])}, seed=0)
    tries = Counter(row["n"] for row in result.evaluations if row["k"] == "b")
    assert (result.x, tries[3], max(tries.values())) == ({"n": 3, "k": "c"}, 2, 2)


@pytest.mark.parametrize(("first", "last"), [(5, 35), (5, 71), (14, 20), (14, 28), (18, 48)])
@pytest.mark.parametrize("stop", ["budget", "callback", None])
def test_an_outage_hides_no_setting_however_it_ends(tmp_path, first, last, stop):
    options = GRID | {"seed": 0, "checkpoint": tmp_path / "run.npz"}
    ending = {stop: last if stop == "budget" else lambda r: r.nfev >= last} if stop else {}
    zo.minimize(down_for(range(first, last)), [9, 9], **options, **ending)
    result = zo.minimize(cubics, [9, 9], **options)
    assert (result.success, result.x.tolist()) == (True, [17, 12])


@pytest.mark.parametrize("wrap", [zo.Noisy, lambda f: f], ids=["declared", "found"])
def test_an_outage_keeps_the_answer_of_a_noisy_discrete_run(tmp_path, wrap):
    rng, made, points = np.random.default_rng(0), itertools.count(), []

    def f(x):
        points.append(x)
        return math.nan if 150 <= next(made) < 400 else ((x - [7, 3]) ** 2).sum() + rng.normal()

    options = {"integrality": [1, 1], "bounds": [(0, 10)] * 2, "checkpoint": tmp_path / "run.npz"}
    result = zo.minimize(wrap(f), [0, 0], budget=400, seed=0, **options)
    assert (result.status, result.x) == (Status.FAILED, pytest.approx([7, 3], abs=1))
    made, points = itertools.count(400), []
    resumed = zo.minimize(wrap(f), [0, 0], budget=1500, **options)
    assert (points[0].tolist(), resumed.x.tolist()) == (result.x.tolist(), [7, 3])


@pytest.mark.parametrize("calls", [5, 14])
@pytest.mark.parametrize(
    "options",
    [{"integrality": [1, 1], "bounds": [(0, 30)] * 2}, {}],
    ids=["integers", "reals"],
)
def test_an_outage_is_no_convergence_and_the_run_goes_on_after_it(tmp_path, calls, options):
    options = options | {"loss": "linf", "on_error": "skip", "checkpoint": tmp_path / "run.npz"}
    result = zo.minimize(down_for(range(calls, 10**6)), [9, 9], seed=0, **options)
    assert (result.status, "no licence" in result.message) == (Status.FAILED, True)
    resumed = zo.minimize(cubics, [9, 9], **options)
    assert (resumed.success, resumed.x) == (True, pytest.approx([17, 12]))


def test_the_second_chance_waits_until_the_outage_is_over():
    costs = {"a": 3, "b": 2, "c": 1, "d": 2.5}
    f = down_for(range(7, 27), lambda x: costs[x["m"]] + costs[x["p"]])
    x0 = {name: zo.Choice(list(costs)) for name in "mp"}
    result = zo.minimize(f, x0, seed=0, on_error="skip")
    assert (result.success, result.x) == (True, {"m": "c", "p": "c"})


def test_a_known_optimum_is_not_lost_to_an_outage_at_the_start():
    def f(x):
        return 1 + np.abs(x - [7, -3, 12]).sum()

    options = {"integrality": [1] * 3, "bounds": [(-20, 20)] * 3, "seed": 0, "on_error": "skip"}
    known = zo.minimize(f, [0, 0, 0], **options)
    assert zo.minimize(down_for(range(14), f), [0, 0, 0], known=known, **options).fun == 1


def test_a_run_resumed_after_an_outage_costs_about_as_much_as_a_new_one(tmp_path):
    def f(x):
        return 1 + np.abs(x - [1, -2, 3]).sum()

    options = {"seed": 1, "on_error": "skip", "checkpoint": tmp_path / "run.npz"}
    failed = zo.minimize(down_for(range(2, 10**6), f), np.zeros(3), **options)
    resumed = zo.minimize(f, np.zeros(3), **options)
    assert (failed.status, resumed.status) == (Status.FAILED, Status.CONVERGED)
    assert resumed.nfev - failed.nfev < 2 * zo.minimize(f, np.zeros(3), seed=1).nfev


def noisy_bowl():
    rng = np.random.default_rng(0)
    return lambda x: 1 + ((x - [1, -2]) ** 2).sum() + rng.normal(0, 0.3)


@pytest.mark.parametrize(("first", "status"), [(950, Status.BUDGET), (880, Status.FAILED)])
def test_an_outage_in_the_closing_calls_keeps_a_noisy_answer(first, status):
    f = zo.Noisy(down_for(range(first, 1000), noisy_bowl()))
    result = zo.minimize(f, [0, 0], seed=0, budget=1000, on_error="skip")
    assert (result.status, result.x) == (status, pytest.approx([1, -2], abs=0.2))
    assert "closing calls at the answer failed" in result.message


@pytest.mark.parametrize("calls", [[0], [1], range(1, 11), [0, 1, 18, 19]])
def test_failures_at_the_start_hide_no_noise_and_end_no_run(calls):
    f = down_for(calls, noisy_bowl())
    result = zo.minimize(f, [0, 0], seed=0, budget=600, on_error="skip")
    assert (result.status, result.gain) == (Status.BUDGET, pytest.approx(5, abs=0.5))


def test_an_outage_does_not_make_a_feasible_answer_infeasible():
    def f(x):
        return np.abs(x - 3).sum() + x[0] ** 2, {"size": 1e3 * (x @ x)}

    options = {"limits": {"size": (2e3, 2e3)}, "seed": 0, "on_error": "skip"}
    whole = zo.minimize(f, [1, 0, 0.5], **options)
    first = 1 + next(i for i, call in enumerate(whole.evaluations) if call["value"] == whole.fun)
    result = zo.minimize(down_for(range(first, 10**6), f), [1, 0, 0.5], **options)
    assert (result.status, result.broken, result.maxcv > 0) == (Status.FAILED, {}, True)
