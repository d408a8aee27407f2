"""Calls that fail by chance, singly or in a spell, say nothing about their points."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

import zosmooth as zo
from zosmooth.run import diagnosis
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


def on_a_grid(x):
    return 1 + np.abs(x - [7, 7]).sum()


def test_reopening_for_each_round_does_not_hide_an_outage(tmp_path):
    options = {"integrality": [1, 1], "bounds": [(-30, 30)] * 2, "seed": 0}
    f, done = down_for(range(6, 10**6), on_a_grid), False
    whole = zo.minimize(down_for(range(6, 10**6), on_a_grid), [20, 20], on_error="skip", **options)
    while not done:
        with zo.Optimizer([20, 20], checkpoint=tmp_path / "run.npz", **options) as optimizer:
            optimizer.tell([nan_if_it_raises(f, x) for x in optimizer.ask()])
            done = optimizer.done
    assert (optimizer.result.status, optimizer.result.nfev) == (Status.FAILED, whole.nfev)


def nan_if_it_raises(f, x):
    try:
        return f(x)
    except OSError:
        return math.nan


@pytest.mark.parametrize("explore", [False, True])
def test_the_bounds_are_searched_for_a_start_where_f_works(explore):
    def f(x):
        return math.nan if x[0] > 6 else ((x - 2) ** 2).sum()

    options = {"bounds": [(0, 10)] * 3, "budget": 600, "explore": explore}
    assert max(zo.minimize(f, [9, 5, 5], seed=seed, **options).fun for seed in range(20)) < 1e-6


def test_a_broken_program_is_refused_quickly_even_with_bounds():
    options = {"bounds": [(0, 10)] * 2, "budget": 10**5, "on_error": "skip"}
    result = zo.minimize(down_for(range(10**6)), [9, 5], seed=0, **options)
    assert (result.status, result.nfev < 40) == (Status.FAILED, True)


def test_a_search_that_strays_where_f_fails_is_no_outage(monkeypatch):
    monkeypatch.setattr(diagnosis, "HOPELESS_ROUNDS", 3)
    monkeypatch.setattr(diagnosis, "HOPELESS_CALLS", 20)

    def f(x):
        return ((x - 1) ** 2).sum() if np.abs(x).max() < 12 else math.nan

    options = {"bounds": [(-50, 50)] * 2, "explore": True, "budget": 3000}
    result = zo.minimize(f, [-1.0, -1], seed=0, **options)
    assert (result.status, result.fun < 1e-9) == (Status.COMPLETED, True)


def test_a_noisy_run_that_met_its_target_keeps_that_verdict_in_an_outage():
    options = {"seed": 0, "target": 2.0, "on_error": "skip"}
    whole = zo.minimize(zo.Noisy(noisy_bowl()), [0, 0], **options)
    closing = range(int(whole.history["nfev"][-2]), 10**6)
    result = zo.minimize(zo.Noisy(down_for(closing, noisy_bowl())), [0, 0], **options)
    assert (whole.status, result.status, result.nfail > 0) == (Status.TARGET, Status.TARGET, True)


def test_calls_that_fail_by_chance_bring_no_false_success_with_discrete_variables():
    x0 = {"n": zo.Integer(2, 0, 12), "k": zo.Real(1, 0, 10), "m": zo.Choice([*"abc"])}
    for seed in range(25):
        rng = np.random.default_rng(seed)

        def f(x, rng=rng):
            value = 1 + abs(x["n"] - 7) + (x["k"] - 3) ** 2 + "cab".index(x["m"])
            return math.nan if rng.random() < 0.15 else value

        result = zo.minimize(f, x0, seed=seed, budget=1000)
        assert not result.success or result.fun < 1 + 1e-4
