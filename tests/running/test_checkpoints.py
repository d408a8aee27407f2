import errno
import gc
import os
import resource
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest

import zosmooth as zo
from tests.running.strikes import Countdown, counted, runs
from tests.running.support import (
    CALLING_WAYS,
    STEADY,
    WAYS,
    X0,
    Counted,
    bits,
    by_function,
    by_minimax,
    kinked,
    python,
    raising,
    rewrite,
)
from zosmooth import Status
from zosmooth.calls.entry import Entry
from zosmooth.run import checkpoint
from zosmooth.state import State


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.npz"


def interrupt_at(call, f=None):
    return Counted(f, at=call, action=raising(KeyboardInterrupt))


def test_killed_at_20_random_moments_a_run_ends_bit_for_bit_the_same(tmp_path):
    assert python("-m", "tests.running.strikes", tmp_path).wait() == 0
    assert {file.name for file in tmp_path.iterdir()} == set(runs())


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("real", [True, False], ids=["signal", "exception"])
def test_interrupted_at_random_moments_a_run_ends_bit_for_bit_the_same(real, path):
    run = partial(by_function, seed=0, budget=600)
    expected, moments = counted(partial(run, kinked()))
    strike = partial(signal.raise_signal, signal.SIGINT) if real else raising(KeyboardInterrupt)
    interrupted = 0
    for moment in np.random.default_rng(0).integers(1, moments // 25, 20):
        f = Counted(at=1, action=Countdown(moment, strike).start)
        with suppress(KeyboardInterrupt):
            result = run(f, checkpoint=path)
            interrupted += result.status == Status.INTERRUPTED
        sys.setprofile(None)
    gc.collect()  # a zip file that was struck complains when it goes
    assert interrupted >= 5
    assert bits(run(kinked(), checkpoint=path)) == bits(expected)


def test_ctrl_c_inside_the_bookkeeping_loses_no_value(path, monkeypatch):
    fill = Entry.fill

    def fill_and_interrupt(entry, places, values):
        calls = fill(entry, places, values)
        signal.raise_signal(signal.SIGINT)
        return calls

    f, options = Counted(), {"seed": 0, "budget": 60, "method": STEADY}
    with monkeypatch.context() as patch:
        patch.setattr(Entry, "fill", fill_and_interrupt)
        for _ in range(3):
            assert by_function(f, checkpoint=path, **options).nfev == len(f.points)
    result = by_function(f, checkpoint=path, **options)
    assert (result.nfev, bits(result)) == (len(f.points), bits(by_function(kinked(), **options)))


@pytest.mark.parametrize("way", CALLING_WAYS)
@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError, SystemExit])
def test_no_value_is_paid_for_twice(way, error, path):
    whole, f = Counted(), Counted(at=46, action=raising(error))
    expected = way(whole, seed=0, budget=100)
    with suppress(error):
        way(f, seed=0, budget=100, checkpoint=path)
    assert len(f.points) == 45
    assert bits(way(f, seed=0, budget=100, checkpoint=path)) == bits(expected)
    assert np.array_equal(f.points, whole.points)


def test_values_are_saved_while_a_slow_call_of_their_round_goes_on(path):
    points = Counted()
    by_function(points, method=STEADY, seed=0, budget=12)

    def f(x):
        deadline = time.monotonic() + 30
        while (x == points.points[2]).all() and zo.Result.load(path).nfev < 9:
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return kinked()(x)

    with ThreadPoolExecutor(8) as threads:
        result = by_function(f, method=STEADY, seed=0, budget=12, workers=threads, checkpoint=path)
    assert result.nfev == 12


@dataclass(frozen=True, kw_only=True)
class Momentum(State):
    velocity: np.ndarray
    rate: np.float32


@dataclass(frozen=True)
class HeavyBall:
    extra: object = None

    def start(self, x0):
        return Momentum(x=x0, velocity=0 * x0, rate=self.extra or np.float32(0.1))

    def step(self, state, geometry):
        velocity = 0.5 * state.velocity + (yield state.x)
        x = state.x - state.rate * velocity
        return Momentum(x=x, velocity=velocity, rate=state.rate * np.float32(0.99))


@pytest.mark.parametrize(
    "method",
    [
        None,
        zo.Smoothing(zo.methods.ACSA(lr=0.01), batch=4),
        zo.Smoothing(zo.methods.Adam(lr=0.1), estimator="forward", batch=3),
        zo.Smoothing(HeavyBall(), batch=2),
        zo.plan(dim=4, eps=4.0, lipschitz=2.0, radius=4.0, feedback="noisy", noise=0.01),
    ],
    ids=["default", "acsa", "adam", "own", "plan"],
)
@pytest.mark.parametrize("kind", [lambda f: f, zo.Noisy], ids=["exact", "noisy"])
def test_every_method_resumes(method, kind, path):
    options = {"method": method, "seed": 0, "budget": getattr(method, "calls", 200)}
    for _ in range(2):
        stopped = by_function(kind(interrupt_at(24)), checkpoint=path, **options)
        assert stopped.status == Status.INTERRUPTED
    resumed = by_function(kind(kinked()), checkpoint=path, **options)
    assert bits(resumed) == bits(by_function(kind(kinked()), **options))


def test_a_state_that_is_not_data_is_an_error(path):
    with pytest.raises(TypeError, match="A set cannot be stored"):
        by_function(kinked(), method=zo.Smoothing(HeavyBall({1})), budget=3, checkpoint=path)


@pytest.mark.parametrize("way", WAYS)
def test_a_finished_run_makes_no_call_and_a_larger_budget_continues_it(way, path):
    first = way(kinked(), method=STEADY, budget=100, checkpoint=path)
    f = Counted()
    assert bits(way(f, method=STEADY, budget=100, checkpoint=path)) == bits(first)
    assert not f.points
    longer = way(f, method=STEADY, budget=300, checkpoint=path)
    assert 280 < longer.nfev == first.nfev + len(f.points) <= 300
    straight = way(kinked(), method=STEADY, seed=first.seed, budget=longer.nfev - 2)
    assert longer.nit == straight.nit
    assert bits(longer)["iterate"] == bits(straight)["iterate"]
    assert bits(zo.Result.load(path)) == bits(longer)
    assert os.listdir(path.parent) == [path.name]


def test_a_smaller_budget_loses_nothing(path):
    by_function(interrupt_at(100), seed=0, budget=200, checkpoint=path)
    f = Counted()
    assert by_function(f, budget=10, checkpoint=path).status == Status.BUDGET
    resumed = by_function(f, budget=200, checkpoint=path)
    assert bits(resumed) == bits(by_function(kinked(), seed=0, budget=200))
    assert len(f.points) == resumed.nfev - 99


def test_workers_callback_and_max_time_may_change(path):
    by_function(kinked(), seed=0, budget=200, checkpoint=path, callback=lambda r: r.nit == 3)
    with ThreadPoolExecutor(3) as threads:
        resumed = by_function(kinked(), budget=200, checkpoint=path, workers=threads, max_time=99)
    assert bits(resumed) == bits(by_function(kinked(), seed=0, budget=200))
    assert (np.diff(resumed.history["time"]) >= 0).all()


def test_an_optimizer_that_is_dropped_is_saved_and_frees_its_file(path):
    for _ in range(3):
        optimizer = zo.Optimizer(X0, seed=0, budget=200, checkpoint=path)
        for _ in range(2):
            optimizer.tell(kinked()(optimizer.ask()))
        asked = optimizer.ask()
        del optimizer
    with zo.Optimizer(X0, budget=200, checkpoint=path) as optimizer:
        assert np.array_equal(optimizer.ask(), asked)
    assert optimizer.done
    resumed = by_function(kinked(), budget=200, checkpoint=path)
    assert bits(resumed) == bits(by_function(kinked(), seed=0, budget=200))


def test_two_live_runs_on_one_file_are_refused(path):
    code = f"import zosmooth as zo; zo.minimize(abs, [0] * 4, checkpoint={str(path)!r})"
    (alias := path.with_name("alias")).symlink_to(path)
    with zo.Optimizer(X0, checkpoint=path):
        with pytest.raises(RuntimeError, match="in use by another run"):
            by_function(kinked(), checkpoint=alias)
        assert "in use by another" in python("-c", code, stderr=subprocess.PIPE).communicate()[1]
    assert by_function(kinked(), budget=2, checkpoint=alias).nfev == 2


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"x0": np.zeros(5), "bounds": None}, r"shape = \(4,\), not \(5,\)"),
        ({"x0": np.zeros((2, 2))}, "shape"),
        ({"x0": np.ones(4)}, "another x0"),
        ({"bounds": [(-5, 6)] * 4}, "another domain.hi"),
        ({"bounds": None, "domain": zo.Ball()}, "domain = Box, not Ball"),
        ({"f": zo.Noisy(abs)}, "objective = exact, not noisy"),
        ({"method": None}, "method = Smoothing, not the default"),
        ({"method": replace(STEADY, batch=5)}, "method.batch = 4, not 5"),
        ({"method": replace(STEADY, method=zo.methods.MirrorDescent(1))}, r"lr = 0\.05, not 1"),
        ({"seed": 1}, "seed = 0, not 1"),
    ],
)
def test_the_checkpoint_of_another_problem_is_refused_and_left_alone(change, text, path):
    call = {"f": kinked(), "x0": X0, "bounds": [(-5, 5)] * 4, "method": STEADY, "seed": 0}
    zo.minimize(**call, budget=20, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=text):
        zo.minimize(**call | change, checkpoint=path)
    assert path.read_bytes() == before
    assert os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize("way", WAYS)
def test_every_way_in_refuses_a_file_that_is_cut_short_foreign_or_newer(way, path):
    def refused(text):
        before = path.read_bytes()
        with pytest.raises(ValueError, match=text):
            way(lambda x: pytest.fail("f was called"), checkpoint=path)
        assert path.read_bytes() == before

    (by_function if way is by_minimax else by_minimax)(kinked(), budget=20, checkpoint=path)
    refused("shape")
    rewrite(path, lambda header: header.update(format=99, release="9.0"))
    refused(r"format 99, from zosmooth 9\.0.*Upgrade")
    path.write_bytes(path.read_bytes()[:-30])
    refused("cut short")


@pytest.mark.parametrize("change", ["scheme", "state"])
def test_a_later_release_with_another_default_goes_on_from_the_answer(change, path):
    def earlier(header):
        header["release"] = "0.0.1"
        if change == "scheme":
            header["scheme"]["scheme"] = "Retired"
        else:
            header["state"]["state"][1] = "RetiredState"

    first = by_function(kinked(), seed=0, budget=100, checkpoint=path)
    rewrite(path, earlier)
    f = Counted()
    with pytest.warns(UserWarning, match="default method has changed"):
        result = by_function(f, budget=400, checkpoint=path)
    assert result.fun < first.fun
    assert kinked()(f.points[0]) < kinked()(X0) / 2
    assert result.nfev == first.nfev + len(f.points) <= 400
    assert result.history[: first.rounds].tobytes() == first.history.tobytes()


def test_a_full_disk_loses_neither_the_run_nor_the_last_checkpoint(path):
    by_function(interrupt_at(50), seed=0, budget=200, checkpoint=path)
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.warns(UserWarning, match="could not be saved") as caught:  # noqa: PT031
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))  # writes then really fail
        try:
            result = by_function(kinked(), budget=200, checkpoint=path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (len(caught), path.read_bytes(), os.listdir(path.parent)) == (1, before, [path.name])
    expected = bits(by_function(kinked(), seed=0, budget=200))
    assert bits(result) == bits(by_function(kinked(), budget=200, checkpoint=path)) == expected


def test_saving_resumes_when_the_disk_has_room_again(path, monkeypatch):
    def disk(result):
        full = lambda _: raising(OSError(errno.ENOSPC, "full"))()  # noqa: E731
        monkeypatch.setattr(os, "fsync", full if result.nit == 1 else fsync)

    fsync = os.fsync
    monkeypatch.setattr(checkpoint, "REST", 0)
    with pytest.warns(UserWarning, match="full"):
        result = by_function(kinked(), method=STEADY, budget=50, checkpoint=path, callback=disk)
    assert bits(zo.Result.load(path)) == bits(result)


def test_a_cheap_f_is_not_saved_after_every_round(path, monkeypatch):
    saves, save = [], checkpoint.save_run
    monkeypatch.setattr(checkpoint, "save_run", lambda *args: saves.append(save(*args)))
    result = by_function(kinked(), method=STEADY, budget=4000, checkpoint=path)
    assert 3 <= len(saves) < result.rounds / 10
