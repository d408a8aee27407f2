"""The loop: seeds, history, callbacks, time limits, interruptions, and ask/tell."""

import itertools
import pickle
import subprocess
import sys
import tracemalloc
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import OptimizeResult

import zosmooth as zo


def f(x):
    return np.abs(x - 0.3).sum()


def test_every_way_in_makes_the_same_run(run, method):
    ours = run(f, [1, 2, 3], budget=300, method=method, seed=7)
    reference = zo.minimize(f, [1, 2, 3], budget=300, method=method, seed=7)
    assert isinstance(ours, OptimizeResult)
    for field in ("x", "fun", "nfev", "nit", "rounds", "status"):
        np.testing.assert_array_equal(ours[field], reference[field])


def test_the_reported_seed_repeats_a_run_and_global_state_is_untouched():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, other = (zo.minimize(f, [1, 2], budget=40) for _ in range(2))
    assert zo.minimize(f, [1, 2], budget=40, seed=first.seed).fun == first.fun != other.fun
    np.testing.assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_a_method_object_remembers_nothing(method):
    fresh = zo.minimize(f, [1, 2], budget=200, method=method, seed=0)
    zo.minimize(np.linalg.norm, np.ones(7), budget=200, method=method, seed=1)
    np.testing.assert_array_equal(
        zo.minimize(f, [1, 2], budget=200, method=method, seed=0).x, fresh.x
    )


def test_a_vectorised_f_gets_each_round_as_one_array(method):
    sizes = []
    result = zo.minimize(
        lambda X: sizes.append(len(X)) or np.abs(X - 0.3).sum(axis=1),
        np.zeros(20),
        budget=500,
        vectorized=True,
        method=method,
    )
    assert result.history["nfev"].tolist() == np.cumsum(sizes).tolist()
    assert result.history["rounds"].tolist() == list(range(1, result.rounds + 1))


def test_a_large_round_comes_in_slices():
    method = zo.Smoothing(zo.methods.Adam(), batch=500)
    tracemalloc.start()
    result = zo.minimize(
        lambda X: X[:, 0], np.zeros(30_000), budget=1004, vectorized=True, method=method
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.nfev, result.rounds) == (1004, 3)
    assert peak < 1000 * 30_000 * 8 / 2


def test_history_and_callbacks_show_only_true_values(method):
    values, shown = [], []
    result = zo.minimize(
        lambda x: values.append(f(x)) or values[-1],
        [1, 2],
        budget=300,
        method=method,
        callback=shown.append,
    )
    assert [each.nit for each in shown] == list(range(1, result.nit + 1))
    assert all(each.fun == f(each.x) for each in shown)
    history = result.history
    assert history["fun"].tolist() == np.minimum.accumulate(values)[history["nfev"] - 1].tolist()
    assert history["probe_mean"][1] == pytest.approx(np.mean(values[2 : history["nfev"][1]]))


def test_a_noisy_f_has_no_value_until_it_is_measured():
    rng, shown = np.random.default_rng(0), []
    result = zo.minimize(
        zo.Noisy(lambda x: f(x) + rng.normal(0, 0.1)),
        [1, 2],
        method=zo.Smoothing(zo.methods.Adam(0.01), gamma=0.1),
        callback=lambda r: shown.append(r.fun) or r.nit == 500,
        seed=0,
    )
    assert np.isnan([*shown, *result.history["fun"]]).all()
    assert (result.status, result.estimated) == (zo.Status.CALLBACK, True)
    assert result.stderr == pytest.approx(0.1 / 32**0.5, rel=0.4)
    assert abs(result.fun - f(result.x)) < 4 * result.stderr


def test_noise_that_is_absent_at_x0_is_noticed_at_the_end():
    rng = np.random.default_rng(0)
    result = zo.minimize(lambda x: f(x) + x[0] * rng.normal(0, 0.1), [0, 0], budget=3000, seed=0)
    assert result.estimated
    assert "noisy" in result.message
    assert np.isnan(result.history["fun"]).all()
    assert f(result.x) < 0.1


@pytest.mark.parametrize("stop", [lambda r: r.nit == 3, lambda r: r.nit == 3 and next(iter(()))])
def test_a_callback_can_end_the_run(method, stop):
    result = zo.minimize(f, [1, 2], method=method, callback=stop)
    assert (result.nit, result.status, result.success) == (3, 99, False)


def test_max_time_ends_the_run_within_a_round(monkeypatch):
    calls = []
    monkeypatch.setattr("time.monotonic", lambda: float(len(calls)))
    result = zo.minimize(lambda x: calls.append(x) or f(x), np.zeros(50), max_time=10.5)
    assert (result.status, result.nfev) == (zo.Status.TIME, 11)
    assert result.fun == min(map(f, calls))


def failing_at(call, error):
    count = itertools.count(1)

    def wrapped(x):
        if next(count) == call:
            raise error
        return f(x)

    return wrapped


def test_ctrl_c_returns_the_result_so_far(method):
    result = zo.minimize(failing_at(200, KeyboardInterrupt), np.ones(9), method=method, seed=0)
    assert (result.status, result.nfev) == (zo.Status.INTERRUPTED, 199)
    assert result.fun == f(result.x) < f(np.ones(9))


def test_the_progress_bar_goes_to_standard_error(capsys):
    result = zo.minimize(f, [1, 2], budget=50, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert f"{result.nfev}/50 calls" in err


def test_a_mistaken_tell_loses_nothing():
    optimizer = zo.Optimizer([1, 2], budget=100, seed=0)
    with pytest.raises(RuntimeError, match="ask"):
        optimizer.tell([1.0])
    while not optimizer.done:
        optimizer.ask()[:] = np.nan
        with pytest.raises(ValueError, match="shape"):
            optimizer.tell([1.0] * 99)
        optimizer.tell([f(x) for x in optimizer.ask()])
    assert optimizer.result.fun == zo.minimize(f, [1, 2], budget=100, seed=0).fun
    with pytest.raises(RuntimeError, match="has ended"):
        optimizer.ask()


def test_ask_and_tell_hands_out_the_seeds_of_a_stochastic_f():
    def noisy(x, seed):
        return f(x) + seed % 7

    optimizer = zo.Optimizer([1, 2], objective=zo.Stochastic(noisy), budget=300, seed=0)
    while not optimizer.done:
        optimizer.tell(list(map(noisy, optimizer.ask(), optimizer.samples)))
    assert optimizer.result.fun == zo.minimize(zo.Stochastic(noisy), [1, 2], budget=300, seed=0).fun


def test_a_method_of_the_users_own():
    @dataclass(frozen=True, kw_only=True)
    class Rolling(zo.methods.State):
        velocity: np.ndarray

    class HeavyBall:
        def start(self, x0):
            return Rolling(x=x0, velocity=0 * x0)

        def step(self, state, geometry):
            velocity = 0.5 * state.velocity + (yield state.x)
            return Rolling(x=geometry.mirror(state.x, velocity, 0.1), velocity=velocity)

    method = zo.Smoothing(HeavyBall(), estimator="central-coordinate", steps=100)
    result = zo.minimize(lambda x: ((x - 0.3) ** 2).sum(), [1, 2], method=method)
    assert (result.status, result.nit) == (zo.Status.COMPLETED, 100)
    np.testing.assert_allclose(result.iterate, 0.3, atol=1e-9)


def test_pickling_an_optimizer_points_to_checkpoints():
    with pytest.raises(TypeError, match="checkpoint="):
        pickle.dumps(zo.Optimizer([0]))


def test_a_named_method_is_described_in_a_few_words():
    stage = zo.Smoothing(zo.methods.Clipped(zo.methods.SSTM(lr=0.1), length=1), steps=2)
    names = [zo.minimize(np.sum, [0], method=m).method for m in (stage, zo.Restarts([stage] * 9))]
    assert names == [
        "Clipped SSTM on central estimates",
        "Clipped SSTM on central estimates, restarted in 9 stages",
    ]


def test_importing_the_package_loads_no_extra():
    code = "import sys; from zosmooth import *; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    extras = "matplotlib sklearn pandas networkx mpi4py dask distributed torch gymnasium rich loky"
    assert not set(extras.split()) & set(loaded.stdout.split())
