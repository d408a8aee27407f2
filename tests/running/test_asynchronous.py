"""Runs in which a free worker gets a new point at once."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import zosmooth as zo
from benchmarks.clock import Simulated

BEST = np.array([1.0, -2.0, 3.0])
BOX = [(-5, 5)] * 3


def kinked(x):
    return np.abs(x - BEST).sum()


def bowl(x):
    return (x - BEST) ** 2 @ [1, 3, 9]


def solve(f, x0=(0, 0, 0), workers=8, seed=0, **options):
    site = Simulated(workers, seed)
    return zo.minimize(f, x0, workers=site, seed=seed, **{"asynchronous": True} | options), site


@pytest.mark.parametrize("workers", [1, 8, 32])
def test_it_converges_with_its_workers_busy_and_every_value_at_its_point(workers):
    result, site = solve(kinked, workers=workers, tol=1e-6, budget=6000)
    assert (result.status, result.nfail) == (zo.Status.CONVERGED, 0)
    assert result.x == pytest.approx(BEST, abs=1e-4)
    assert site.busy > 0.9
    calls = result.evaluations
    assert calls.values.tolist() == [kinked(x) for x in calls.points]
    assert result.fun == calls.values.min()


def test_it_takes_far_less_time_than_waiting():
    def time_to_target(asynchronous, seed):
        options = {"bounds": BOX, "budget": 300, "target": 1e-2, "asynchronous": asynchronous}
        result, site = solve(bowl, seed=seed, **options)
        assert result.success
        return site.now

    ratios = [time_to_target(True, seed) / time_to_target(False, seed) for seed in range(5)]
    assert np.median(ratios) < 0.6


@pytest.mark.parametrize("budget", [1, 2, 5, 9, 40, 150])
def test_every_call_that_is_made_is_counted_and_within_the_budget(budget):
    made = []
    result, _ = solve(lambda x: made.append(x) or kinked(x), budget=budget)
    assert budget - 2 <= len(made) == result.nfev == result.history["nfev"][-1] <= budget
    assert result.fun == min(map(kinked, made))
    assert len(set(map(bytes, made))) >= len(made) - 2  # x0 and the answer are called twice


def test_limits_kinds_and_failures():
    def f(v):
        if v["a"] > 4:
            return np.nan
        cost = (v["a"] - 3) ** 2 + abs(v["n"] - 7) + (v["kind"] != "b")
        return cost, {"size": v["a"] ** 2}

    x0 = {"a": zo.Real(0, -5, 5), "n": zo.Integer(2, 1, 20), "kind": zo.Choice(["a", "b", "c"])}
    result, _ = solve(f, x0, limits={"size": (None, 4)}, budget=200)
    assert result.x == {"a": pytest.approx(2, abs=0.01), "n": 7, "kind": "b"}


def test_too_many_variables_for_the_models():
    result, site = solve(lambda x: np.abs(x - 1).sum(), np.zeros(80), budget=4000, target=1e-2)
    assert result.success
    assert site.busy > 0.9


@pytest.mark.parametrize("budget", [150, 3000])
@pytest.mark.parametrize("shared", [True, False])
def test_under_noise(shared, budget):
    def f(x, seed=None):
        return bowl(x) + 0.1 * (np.random.default_rng(seed) if shared else rng).normal()

    rng = np.random.default_rng(0)
    result, site = solve((zo.Stochastic if shared else zo.Noisy)(f), bounds=BOX, budget=budget)
    assert bowl(result.x) < (0.5 if budget < 1000 else 0.05)
    assert result.nfev <= budget
    assert site.busy > 0.7


def test_a_front():
    def f(x):
        return [x @ x, (x - 1) @ (x - 1)]

    site = Simulated(8, 0)
    front = zo.pareto(f, [2, -1], budget=400, workers=site, asynchronous=True, seed=0)
    assert np.median(np.sqrt(front.fun).sum(axis=1)) == pytest.approx(2**0.5, abs=0.01)
    assert len(front.fun) > 50
    assert site.busy > 0.9


def test_a_descent_does_not_vouch_for_a_better_point_that_it_never_saw():
    def wells(x):
        return min(abs(x[0]) + 1, 3 * abs(x[0] - 50))

    with zo.Optimizer([1.0], asynchronous=True, seed=0) as optimizer:
        while not optimizer.done:
            optimizer.tell([wells(x) for x in optimizer.ask(1)])
            if optimizer.result.nfev == 45:
                optimizer.tell(wells([50.2]), [50.2])
    assert (optimizer.result.status, optimizer.result.x) == (0, pytest.approx([50], abs=1e-6))


def test_on_processes():
    def f(x):
        time.sleep(0.02 * (hash(x.tobytes()) % 7 == 0))
        return np.abs(x - BEST).sum()

    result = zo.minimize(f, 0 * BEST, workers=3, asynchronous=True, target=1e-2, seed=0)
    assert result.success
    assert "will not repeat" in result.message


def test_a_call_that_takes_very_long_holds_up_only_its_worker():
    released, calls = threading.Event(), iter(range(10**6))

    def f(x):
        if (number := next(calls)) == 0:
            assert released.wait(30)
        if number == 70:
            released.set()
        return bowl(x)

    with ThreadPoolExecutor(4) as threads:
        options = {"workers": threads, "asynchronous": True, "budget": 80, "seed": 0}
        assert zo.minimize(f, 0 * BEST, bounds=BOX, **options).fun < 0.1


@pytest.mark.parametrize("asynchronous", [True, False])
def test_an_interrupted_run_goes_on_and_makes_the_calls_that_were_out(tmp_path, asynchronous):
    made, options = [], {"budget": 120, "checkpoint": tmp_path / "run.npz"}

    def f(x):
        if len(made) in stops:
            stops.remove(len(made))
            raise KeyboardInterrupt
        made.append(x)
        return kinked(x)

    stops = {1, 7, 50, 116}
    first, _ = solve(f, **options)
    while first.status == zo.Status.INTERRUPTED:
        first, _ = solve(f, asynchronous=asynchronous, **options)
    assert 118 <= first.nfev == len(made) <= 120
    assert len(set(map(bytes, made))) >= len(made) - 2


def test_ask_always_gives_points_until_the_budget_is_out():
    rng, out = np.random.default_rng(0), []
    optimizer = zo.Optimizer(0 * BEST, bounds=BOX, budget=100, asynchronous=True, seed=0)
    asked = 0
    while not optimizer.done:
        points = optimizer.ask(6 - len(out) or 1)
        assert len(points) == (6 - len(out) or 1) or asked + len(points) >= 99
        asked, out = asked + len(points), [*out, *points]
        x = out.pop(rng.integers(len(out)))
        optimizer.tell(bowl(x), x)
    assert (optimizer.result.nfev, out) == (asked, [])
    assert optimizer.result.fun < 1e-3


def test_an_apparatus_that_reaches_only_nearby_settings():
    rng = np.random.default_rng(0)
    optimizer = zo.Optimizer([5, 0, 0], bounds=BOX, budget=80, asynchronous=True, seed=0)
    while not optimizer.done:
        reached = optimizer.ask(2) + rng.normal(0, 0.02, 3)
        optimizer.tell([bowl(x.clip(-5, 5)) for x in reached], reached)
    calls = optimizer.result.evaluations
    assert calls.values == pytest.approx([bowl(x) for x in calls.points])
    assert (optimizer.result.fun, optimizer.result.estimated) == (pytest.approx(0, abs=0.03), False)


def test_points_that_were_out_are_told_in_another_process(tmp_path):
    options = {"bounds": BOX, "asynchronous": True, "checkpoint": tmp_path / "run.npz"}
    with zo.Optimizer(0 * BEST, **options) as optimizer:
        points = optimizer.ask(5)
    with zo.Optimizer(0 * BEST, **options) as optimizer:
        assert optimizer.ask().tolist() == points.tolist()
        assert not set(map(bytes, optimizer.ask(3))) & set(map(bytes, points))
        optimizer.tell([bowl(x) for x in points[::-1]], points[::-1])
        assert (optimizer.result.nfev, len(optimizer.ask())) == (5, 3)
        with pytest.raises(ValueError, match="not a value that the variables can take"):
            optimizer.tell(1.0, [50, 0, 0])


def test_a_named_method_is_refused():
    with pytest.raises(ValueError, match="need whole rounds"):
        zo.minimize(kinked, BEST, asynchronous=True, method=zo.Smoothing(zo.methods.Adam(1)))
