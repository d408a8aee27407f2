import math
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import active_children, get_context

import numpy as np
import pytest

import zosmooth as zo
from tests.running.support import CALLING_WAYS, STEADY, X0, bits, by_function, kinked, python
from zosmooth.evaluation.backlog import Backlog, Pace
from zosmooth.rounds import Round
from zosmooth.schemes.base import Scheme
from zosmooth.state import State, Status


def delayed(f):
    def slow(*arguments):
        time.sleep(os.urandom(1)[0] / 255e3)
        return f(*arguments)

    return slow


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        yield executor


@pytest.mark.parametrize("workers", [1, 2, 4])
def test_the_number_of_workers_and_their_delays_change_nothing(workers):
    alone = by_function(kinked(), seed=1, budget=300)
    assert bits(by_function(delayed(kinked()), seed=1, budget=300, workers=workers)) == bits(alone)
    assert not active_children()


@pytest.mark.parametrize("way", CALLING_WAYS)
@pytest.mark.parametrize("vectorized", [False, True])
def test_every_way_in_gives_the_same_run_on_executors(way, vectorized, processes):
    options = {"seed": 1, "budget": 200, "vectorized": vectorized}
    alone = bits(way(kinked(), **options))
    with ThreadPoolExecutor(8) as threads:
        for workers in threads, processes:
            assert bits(way(delayed(kinked()), workers=workers, **options)) == alone


@pytest.mark.parametrize("way", CALLING_WAYS[1:])
def test_every_way_in_takes_a_number_of_workers(way):
    options = {"seed": 1, "budget": 100, "vectorized": True}
    assert bits(way(kinked(), workers=2, **options)) == bits(way(kinked(), **options))


@pytest.mark.parametrize("vectorized", [False, True])
def test_seeds_and_minibatches_reach_the_workers(vectorized, processes):
    f = kinked()
    for objective in (
        zo.Stochastic(lambda x, seed: f(x) + seed / 2**31),
        zo.FiniteSum(lambda x, indices: f(x) * indices.mean(), 50, batch_size=5),
    ):
        options = {"seed": 2, "budget": 150, "vectorized": vectorized}
        shared = by_function(objective, workers=processes, **options)
        assert bits(shared) == bits(by_function(objective, **options))


def test_a_vectorised_f_gets_the_same_blocks_on_any_few_workers():
    def blocks(count):
        seen = []
        with ThreadPoolExecutor(count) as threads:
            f = lambda X: seen.append(X.tobytes()) or kinked()(X)  # noqa: E731
            method = zo.Smoothing(STEADY.method, batch=20)
            by_function(f, method=method, seed=0, budget=90, vectorized=True, workers=threads)
        return sorted(seen)

    assert blocks(1) == blocks(3) == blocks(8)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import zosmooth as zo\n"
        "class Centre: value = 3\n"
        "print('ran')\n"
        "print(zo.minimize(lambda x: abs(x[0] - Centre.value), [0], workers=2).x.round(2))\n"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    assert python(script, **pipes).communicate() == ("ran\n[3.]\n", "")


def test_a_worker_has_one_blas_thread_and_loads_only_what_f_needs(monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    monkeypatch.setenv("MKL_NUM_THREADS", "3")

    def f(x):
        threads = os.environ["OPENBLAS_NUM_THREADS"] + os.environ["MKL_NUM_THREADS"]
        return math.nan if "scipy" in sys.modules else int(threads)

    assert by_function(f, workers=1, budget=2).fun == 13


def test_f_is_sent_once_to_each_worker(tmp_path, processes):
    log = tmp_path / "arrivals"

    def arrive():
        with log.open("a") as file:
            print(os.getpid(), file=file)
        return lambda x: abs(x).sum()

    class Heavy:
        def __call__(self, x):
            raise AssertionError("only the copies are called")

        def __reduce__(self):
            return arrive, ()

    for workers in 2, processes:
        log.write_text("")
        assert by_function(Heavy(), workers=workers, method=STEADY, budget=300).nfev > 250
        pids = log.read_text().split()
        assert 1 <= len(pids) == len(set(pids)) <= 2


def test_cheap_calls_go_in_chunks_that_shrink_and_slow_ones_singly():
    cheap, slow = Pace(0.01), Pace(0.01)
    assert cheap.chunk == 1
    cheap.note(1, 1e-5)
    slow.note(1, 0.5)
    assert slow.chunk == 1
    backlog, sizes = Backlog(iter([range(64)]), 2, math.inf), []
    while backlog:
        sizes.append(len(backlog.take(cheap.chunk)))
    assert sizes == [32, 16, 8, 4, 2, 1, 1]


class OneRound(Scheme):
    """Asks for six points, each in a slice of its own."""

    def start(self, x0, task):
        self.width = task.width
        return State(x=x0)

    def step(self, state, task):
        yield Round.joined([Round.of(np.full((1, 4), i + 1.0)) for i in range(6)])
        return State(x=state.x, status=Status.COMPLETED)


def test_a_slow_call_holds_up_no_other():
    others = threading.Semaphore(0)

    def f(x):
        if x[0] == 1:
            return 0.0 if all(others.acquire(timeout=30) for _ in range(5)) else math.nan
        if x[0] > 1:
            others.release()
        time.sleep(0.06)
        return 0.0

    with ThreadPoolExecutor(2) as threads:
        assert by_function(f, method=OneRound(), workers=threads).nfail == 0


def test_small_slices_reach_a_vectorised_f_together():
    sizes = []
    by_function(lambda X: sizes.append(len(X)) or X[:, 0], method=OneRound(), vectorized=True)
    assert sizes[1] == 6


@pytest.mark.parametrize(("width", "expected"), [(None, 12), (3, 3), (40, 40)])
def test_the_width_is_the_number_of_workers_unless_given(width, expected):
    scheme = OneRound()
    with ThreadPoolExecutor(12) as threads:
        by_function(kinked(), method=scheme, workers=threads, width=width)
    assert scheme.width == expected


def test_threads_need_no_copy_of_f_and_processes_say_why_they_do():
    lock = threading.Lock()

    def f(x):
        with lock:
            return abs(x).sum()

    with ThreadPoolExecutor(2) as threads:
        assert by_function(f, workers=threads, budget=20).fun == 0
        assert threads.submit(abs, -1).result() == 1
    with pytest.raises(TypeError, match=r"cannot be sent to another process.*lock"):
        by_function(f, workers=2)


def test_max_time_lets_the_calls_in_progress_finish():
    calls = []

    def f(x):
        calls.append(x)
        time.sleep(0.06)
        return abs(x - 1).sum()

    with ThreadPoolExecutor(2) as threads:
        result = by_function(f, method=STEADY, workers=threads, max_time=0.15)
    assert (result.status, result.nfev) == (Status.TIME, len(calls))


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"workers": 0}, ValueError, "workers must be"),
        ({"workers": 2.5}, ValueError, "workers must be"),
        ({"workers": True}, TypeError, "workers must be"),
        ({"workers": 10**6}, ValueError, "above the limit"),
        ({"workers": "four"}, TypeError, "or a Dask client"),
        ({"timeout": 0}, ValueError, "timeout must be"),
        ({"timeout": 1, "workers": Executor()}, ValueError, "timeout cannot be enforced"),
        ({"checkpoint": True}, TypeError, "name of a file"),
        ({"checkpoint": "."}, IsADirectoryError, "is a folder"),
        ({"checkpoint": "no/such/run.npz"}, FileNotFoundError, "does not exist"),
        ({"n_jobs": 2}, TypeError, "unexpected keyword argument 'n_jobs'"),
    ],
)
def test_bad_options_are_refused_before_any_call(options, error, text):
    with pytest.raises(error, match=text):
        zo.minimize(lambda x: pytest.fail("f was called"), X0, **options)


@pytest.mark.parametrize("workers", [2, 4])
def test_workers_run_their_exit_handlers_and_flush_their_files(workers, tmp_path):
    def f(x):
        import atexit
        import builtins

        if not hasattr(builtins, "notes"):
            builtins.notes = (tmp_path / f"{os.getpid()}.txt").open("w")
            atexit.register((tmp_path / f"{os.getpid()}.done").touch)
        builtins.notes.write("call\n")
        return abs(x).sum()

    result = zo.minimize(f, np.ones(5), budget=200, workers=workers, seed=0)
    notes = list(tmp_path.glob("*.txt"))
    assert sum(len(each.read_text().split()) for each in notes) == result.nfev
    assert all(each.with_suffix(".done").exists() for each in notes)
