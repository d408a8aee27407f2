"""Going on without the slowest calls, and workers that are forked."""

import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import active_children

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zosmooth as zo
from zosmooth.domains import Everywhere
from zosmooth.models.hedging import hedged
from zosmooth.rounds import Round
from zosmooth.schemes.base import Task

BEST = np.array([1.0, -2.0, 3.0, 0.5, 2.0])


@given(st.sets(st.integers(0, 12), max_size=3))
def test_spares_determine_whichever_values_of_a_linear_map_are_missing(lost):
    rng = np.random.default_rng(0)
    points, matrix = rng.standard_normal((10, 9)), rng.standard_normal((9, 2))
    task = Task(domain=Everywhere(), dim=9, feedback="exact", rng=rng, calls_left=99, slack=0.3)

    def asked(round):
        return (yield round)

    rounds = hedged(Round.of(points), np.arange(10)[None], asked, task)
    round = next(rounds)
    assert (round.size, round.spares[0][1]) == (13, 3)
    rows = round.values_of(lambda X: X @ matrix + 7)
    rows[list(lost)] = np.nan
    with pytest.raises(StopIteration) as end:
        rounds.send(rows)
    np.testing.assert_allclose(end.value.value, points @ matrix + 7)


@pytest.mark.parametrize(("options", "endless"), [({}, 60), ({"loss": "l1"}, 16)], ids=["f", "l1"])
def test_a_run_does_not_wait_for_a_call_that_never_ends(options, endless):
    released, calls = threading.Event(), iter(range(10**6))

    def f(x):
        if next(calls) == endless:  # in a round that has spares
            released.wait(20)
            released.set()
        return x - BEST if options else np.abs(x - BEST).sum()

    with ThreadPoolExecutor(8) as threads:
        result = zo.minimize(
            f, 0 * BEST, workers=threads, stragglers="skip", target=1e-4, seed=0, **options
        )
        waited = released.is_set()
        released.set()
    assert not waited
    assert result.status == zo.Status.TARGET
    assert "will not repeat" in result.message
    assert not result.nfail


def test_late_values_from_processes_never_meet_the_wrong_points():
    def f(x):
        time.sleep(0.02 * (hash(x.tobytes()) % 7 == 0))
        return np.abs(x - BEST).sum()

    result = zo.minimize(f, 0 * BEST, workers=6, stragglers="skip", target=1e-3, seed=0)
    calls, known = result.evaluations, np.isfinite(result.evaluations.values)
    assert result.success
    np.testing.assert_allclose(calls.values[known], np.abs(calls.points - BEST).sum(axis=1)[known])
    assert not active_children()


def test_under_noise():
    def f(x, seed):
        time.sleep(0.002 * (hash((x.tobytes(), seed)) % 7 == 0))
        return ((x - BEST) ** 2).sum() * np.random.default_rng(seed).uniform(0.5, 1.5)

    with ThreadPoolExecutor(8) as threads:
        options = {"workers": threads, "stragglers": "skip", "budget": 1000, "seed": 0}
        assert zo.minimize(zo.Stochastic(f), 0 * BEST, **options).fun < 0.5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"stragglers": "skip"}, "several workers"),
        ({"stragglers": "drop", "workers": 2}, "wait"),
        (
            {"stragglers": "skip", "workers": 2, "method": zo.Smoothing(zo.methods.Adam(1))},
            "default",
        ),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ValueError, match=cause):
        zo.minimize(np.sum, BEST, **options)


needs_forks = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only on Linux")


@needs_forks
def test_a_forked_worker_that_dies_or_hangs_costs_one_call():
    plain = zo.minimize(lambda x: np.abs(x - BEST).sum(), 0 * BEST, budget=60, seed=0)
    fatal, endless = plain.evaluations.points[[3, 5]]  # of one round, so neither changes the other

    def f(x):
        if (x == fatal).all():
            os._exit(7)
        time.sleep(600 * (x == endless).all())
        return np.abs(x - BEST).sum()

    failures = zo.minimize(f, 0 * BEST, budget=60, seed=0, workers=4, timeout=2).failures
    assert failures == {"it ran past the timeout of 2 s": 1, "its worker died with exit code 7": 1}


@needs_forks
def test_the_run_outlives_the_process_that_forks_its_workers():
    def kill_once(result):
        if result.nit == 2:
            (parent,) = active_children()
            os.kill(parent.pid, signal.SIGKILL)

    def f(x):
        return np.abs(x - BEST).sum()

    options = {"budget": 100, "seed": 0}
    result = zo.minimize(f, 0 * BEST, workers=4, callback=kill_once, **options)
    assert result.fun == zo.minimize(f, 0 * BEST, **options).fun
