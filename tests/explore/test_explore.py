"""`explore=True`, on functions whose minima are known."""

import math

import numpy as np
import pytest

import zosmooth as zo
from tests.running.support import Counted

BOX = [(-5, 5)] * 2
HIMMELBLAU_MINIMA = [[3, 2], [-2.805118, 3.131312], [-3.779310, -3.283186], [3.584428, -1.848126]]


def residuals(x):
    return np.array([x[0] ** 2 + x[1] - 11, x[0] + x[1] ** 2 - 7])


def himmelblau(x):
    return np.sum(residuals(x) ** 2)


def rastrigin(x):
    z = np.asarray(x) - 1.3
    return np.sum(z**2 + 10 * (1 - np.cos(2 * np.pi * z)))


def two_wells(x):
    """The deep one, of depth 1 at (3, 3), is far from x0."""
    return min(np.abs(x + 2).sum(), np.abs(x - 3).sum() - 1)


def test_it_lists_each_of_four_minima_once():
    result = zo.minimize(himmelblau, [0, 0], bounds=BOX, explore=True, seed=0)
    found = sorted(each["x"].tolist() for each in result.minima)
    np.testing.assert_allclose(found, sorted(HIMMELBLAU_MINIMA), atol=0.03)
    assert [each["fun"] for each in result.minima] == sorted(himmelblau(x) for x in found)
    assert (result.status, result.success) == (zo.Status.COMPLETED, True)
    assert "4 distinct minima" in result.message
    assert "minima  4, with the values" in repr(result)


def test_ripples_average_out():
    x0, box = np.full(3, -3.0), [(-5, 5)] * 3
    results = [
        zo.minimize(rastrigin, x0, bounds=box, budget=6000, explore=True, seed=s) for s in range(3)
    ]
    assert np.median([each.fun for each in results]) < 1e-8


@pytest.mark.parametrize("seed", range(3))
def test_a_convex_function_has_one_minimum_at_no_more_than_twice_the_calls(seed):
    A = np.random.default_rng(seed).normal(size=(12, 4)) * [1, 3, 10, 30]

    def run(**options):
        return zo.minimize(lambda x: np.abs(A @ (x - 1)).sum(), np.zeros(4), seed=seed, **options)

    assert run(explore=True, target=1e-7).nfev <= 2 * run(target=1e-7).nfev
    assert len(run(explore=True, budget=2000).minima) == 1


def test_a_run_that_converges_early_mentions_it_and_can_go_on_with_it(tmp_path):
    options = {"bounds": BOX, "seed": 0, "checkpoint": tmp_path / "run.npz"}
    plain = zo.minimize(two_wells, [-2, -2], **options)
    assert plain.fun == pytest.approx(0, abs=1e-9)
    assert "explore" in plain.message
    assert "explore" not in zo.minimize(two_wells, [-2, -2], budget=plain.nfev + 9, seed=0).message
    result = zo.minimize(two_wells, [-2, -2], explore=True, **options)
    assert [each["fun"] for each in result.minima] == pytest.approx([-1, 0], abs=1e-3)
    assert result.history["nfev"][plain.rounds - 1] == plain.nfev


def test_a_resumed_run_is_the_same_run(tmp_path):
    options = {"bounds": BOX, "explore": True, "seed": 1, "budget": 1500}
    whole, f = zo.minimize(rastrigin, [4, 4], **options), Counted(rastrigin)
    options["checkpoint"] = tmp_path / "run.npz"
    for stop in 100, 500, 900, math.inf:
        zo.minimize(f, [4, 4], callback=lambda r, stop=stop: r.nfev >= stop, **options)
    stored = zo.Result.load(options["checkpoint"])
    assert (stored.fun, stored.nfev, len(f.points)) == (whole.fun, whole.nfev, whole.nfev)
    assert [each["fun"] for each in stored.minima] == [each["fun"] for each in whole.minima]


def test_with_a_loss_and_a_limit():
    result = zo.minimize(
        lambda x: (np.append(residuals(x), 0.1 * (x[0] + 4)), [x[1]]),
        [3, 3],
        loss="l1",
        limits=[(0, None)],
        bounds=BOX,
        explore=True,
        seed=0,
    )
    np.testing.assert_allclose(result.x, HIMMELBLAU_MINIMA[1], atol=1e-5)
    assert min(each["x"][1] for each in result.minima) > -1e-6


def test_with_integers_and_no_point_paid_for_twice(tmp_path):
    x0 = {"n": zo.Integer(0, 0, 20), "m": zo.Integer(0, 0, 9), "k": zo.Choice([min, max])}

    def f(x):
        return x["k"](x["n"] + x["m"], 3 * abs(x["n"] - 17) + abs(x["m"] - 8) - 1)

    result = zo.minimize(f, x0, explore=True, seed=0)
    assert (result.x, result.success) == ({"n": 17, "m": 8, "k": min}, True)
    assert result.nfev <= 21 * 10 * 2 + 3
    result.save(tmp_path / "r.npz")
    assert zo.Result.load(tmp_path / "r.npz").minima[0]["x"]["k"] == "min"


def test_where_most_of_the_box_fails():
    def f(x):
        return two_wells(x) if np.abs(x).max() < 4 else math.nan

    result = zo.minimize(f, [-2.5, -2.5], bounds=[(-50, 50)] * 2, explore=True, seed=0, budget=4000)
    assert (result.fun, result.status) == (pytest.approx(-1), zo.Status.COMPLETED)


@pytest.mark.parametrize("domain", [None, zo.Ball(6.0)])
def test_without_a_box(domain):
    result = zo.minimize(two_wells, [-2.5, -2.5], domain=domain, explore=True, seed=0)
    assert result.fun == pytest.approx(-1)


def test_on_a_simplex():
    depths = np.array([1.0, 2.0, 3.0])
    result = zo.minimize(
        lambda x: -depths @ x**2, [0.9, 0.05, 0.05], domain=zo.Simplex(), explore=True, seed=0
    )
    assert [each["fun"] for each in result.minima] == pytest.approx([-3, -2, -1], abs=1e-3)


def test_workers_are_kept_busy_with_searches_side_by_side():
    narrow, wide = (
        zo.minimize(himmelblau, [0, 0], bounds=BOX, explore=True, seed=0, width=w, budget=15000)
        for w in (1, 48)
    )
    assert wide.rounds < narrow.rounds / 2
    assert len(wide.minima) == 4


def test_a_named_method_is_refused():
    with pytest.raises(ValueError, match="the default method"):
        zo.minimize(himmelblau, [0, 0], explore=True, method=zo.Smoothing(zo.methods.Adam(lr=0.1)))


def test_a_run_that_finds_f_noisy_lists_its_answer_and_no_lucky_call():
    rng = np.random.default_rng(0)
    result = zo.minimize(lambda x: x @ x + rng.normal(), [1, 1], explore=True, budget=60, seed=0)
    assert [each["fun"] for each in result.minima] == [result.fun]
