import logging
import os
import signal
import time
import warnings

import numpy as np
import pytest

import zosmooth as zo
from tests.running.formats.write import ROWS, with_rows
from tests.running.support import STEADY, Counted, bits, by_function, by_minimax, kinked

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
OPTIONS = {"method": STEADY, "seed": 0, "budget": 60}


@pytest.fixture(scope="module")
def client():
    with (
        # A cluster gives up on a worker that is down this long after any of its deaths.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs={"allowed_failures": 1}, **LOCAL
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("way", [by_function, by_minimax])
def test_a_cluster_gives_the_same_run(way, client):
    options = {**OPTIONS, "vectorized": way is by_minimax}
    assert bits(way(kinked(), workers=client, **options)) == bits(way(kinked(), **options))


def test_dasks_own_executor_makes_every_call_and_a_cluster_stands_for_its_client(client):
    f = zo.Noisy(lambda x: x @ x + np.random.default_rng().normal())
    for workers in client.get_executor(), client.cluster:
        values = zo.minimize(f, [1.0], budget=20, workers=workers).evaluations.values
        assert len(set(values)) == len(values)


def test_equal_calls_are_not_merged(client):
    result = by_function(lambda x: time.time_ns() % 10**9, workers=client, budget=2)
    assert result.estimated


def test_a_timeout_is_refused_unless_f_is_a_command(client):
    with pytest.raises(ValueError, match="timeout cannot be enforced on a Client"):
        by_function(kinked(), workers=client, timeout=1)
    with pytest.raises(RuntimeError, match=r"past the timeout of 0\.05 s"):
        by_function(zo.Command(["sh", "-c", "sleep 600"]), workers=client, timeout=0.05, budget=2)


def test_a_worker_killed_in_a_call_does_not_change_the_result(client, tmp_path):
    counted, plain, mark = Counted(), kinked(), tmp_path / "killed"
    expected = by_function(counted, **OPTIONS)
    fatal = counted.points[20]

    def f(x):
        if (x == fatal).all() and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return plain(x)

    assert bits(by_function(f, workers=client, **OPTIONS)) == bits(expected)
    assert mark.exists()


@pytest.mark.filterwarnings("ignore:The Dask cluster has no workers")
def test_a_call_that_kills_every_worker_is_the_only_one_to_fail(client):
    counted, plain = Counted(), kinked()
    by_function(counted, **OPTIONS)
    fatal = counted.points[20]
    result = by_function(
        lambda x: os._exit(1) if (x == fatal).all() else plain(x), workers=client, **OPTIONS
    )
    undefined = by_function(lambda x: float("nan") if (x == fatal).all() else plain(x), **OPTIONS)
    assert (result.nfail, bits(result)) == (1, bits(undefined))


def test_a_cluster_with_no_workers_is_pointed_out():
    with (
        distributed.LocalCluster(n_workers=0, **LOCAL) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        pytest.raises(UserWarning, match="has no workers"),
        warnings.catch_warnings(action="error", category=UserWarning),
    ):
        by_function(kinked(), workers=client)


def test_rows_of_outputs_come_back_whole(client):
    options = ROWS | {"budget": 30}
    assert bits(by_function(with_rows(), workers=client, **options)) == bits(
        by_function(with_rows(), **options)
    )


@pytest.mark.filterwarnings("error:The Dask cluster has no workers")
def test_an_adaptive_cluster_grows_to_the_round():
    def slow(x):
        time.sleep(0.25)
        return np.abs(x - 1).sum()

    sizes = []
    with (
        distributed.LocalCluster(
            n_workers=0, threads_per_worker=1, processes=False, protocol="tcp", **LOCAL
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum=0, maximum=8, interval="50ms", target_duration="100ms", wait_count=99)
        by_function(
            slow,
            workers=client,
            callback=lambda result: sizes.append(len(cluster.workers)),
            **OPTIONS | {"budget": 36},
        )
    assert max(sizes) == 8
