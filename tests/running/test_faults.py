import math
import os
import signal
import subprocess
import tempfile
import time
import traceback
import zlib
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import active_children, get_context

import numpy as np
import pytest

import zosmooth as zo
from benchmarks.problems import catalogue
from tests.programs import is_running, wait_until
from tests.running.support import (
    CALLING_WAYS,
    STEADY,
    Counted,
    bits,
    by_function,
    kinked,
    python,
    raising,
)
from zosmooth import Status
from zosmooth.problems import read_dataset

OPTIONS = {"method": STEADY, "seed": 0, "budget": 100}


def failing_at(point, action):
    f = kinked()
    return lambda x: action() if (x == point).all() else f(x)


def point_of_call(number, way=by_function):
    f = Counted()
    way(f, **OPTIONS)
    return f.points[number]


@pytest.mark.parametrize("way", CALLING_WAYS)
def test_a_hang_and_a_crash_each_cost_one_value_and_no_call_is_made_twice(way, tmp_path):
    hang, crash, log = point_of_call(19, way), point_of_call(21, way), tmp_path / "calls"
    plain = kinked()

    def f(x):
        with log.open("a") as file:
            print(os.getpid(), file=file)
        if (x == hang).all():
            time.sleep(600)
        if (x == crash).all():
            os.kill(os.getpid(), signal.SIGKILL)
        return plain(x)

    result = way(f, workers=2, timeout=1, **OPTIONS)
    undefined = way(lambda x: math.nan if x[0] in (hang[0], crash[0]) else plain(x), **OPTIONS)
    assert (result.nfail, bits(result)) == (2, bits(undefined))
    pids = log.read_text().split()
    assert len(pids) == result.nfev
    assert not any(is_running(pid) for pid in set(pids))


def test_a_timeout_needs_no_workers_and_ends_what_the_call_started(tmp_path):
    def hang():
        child = subprocess.Popen(["sleep", "600"])
        (tmp_path / "pid").write_text(str(child.pid))
        child.wait()

    assert by_function(failing_at(point_of_call(5), hang), timeout=1, **OPTIONS).nfail == 1
    wait_until(lambda: not is_running((tmp_path / "pid").read_text()))


def test_a_worker_that_dies_between_rounds_costs_nothing():
    def kill_once(result):
        if result.nit == 2:
            (worker,) = active_children()
            os.kill(worker.pid, signal.SIGKILL)
            worker.join()

    result = by_function(kinked(), workers=1, callback=kill_once, **OPTIONS)
    assert bits(result) == bits(by_function(kinked(), **OPTIONS))


def test_workers_do_not_outlive_a_killed_run(tmp_path):
    note = tmp_path / "pid"
    code = (
        "import os, pathlib, time, zosmooth as zo\n"
        f"note = pathlib.Path({str(note)!r})\n"
        "zo.minimize(lambda x: (note.write_text(str(os.getpid())), time.sleep(600)), 0, workers=1)"
    )
    with python("-c", code) as run:
        wait_until(lambda: note.exists() and note.read_text())
        assert is_running(note.read_text())
        run.kill()
    wait_until(lambda: not is_running(note.read_text()))


def test_an_f_that_always_crashes_ends_the_run_and_says_how():
    result = by_function(lambda x: os._exit(3), workers=1, budget=4)
    assert (result.status, result.nfail) == (Status.FAILED, 2)
    assert "its worker died with exit code 3" in result.message


@pytest.mark.parametrize(
    ("load", "text"), [((int, ("x",)), "could not load f"), ((os._exit, (4,)), "exit code 4")]
)
def test_an_f_that_cannot_be_loaded_is_an_error(load, text):
    class Unloadable:
        __call__ = abs

        def __reduce__(self):
            return load

    with pytest.raises(RuntimeError, match=text):
        by_function(Unloadable(), workers=1)
    assert not active_children()


@pytest.mark.parametrize("way", CALLING_WAYS)
def test_ctrl_c_returns_the_result_so_far(way):
    f = Counted(at=500, action=lambda: signal.raise_signal(signal.SIGINT))
    result = way(f, method=STEADY, seed=0)
    assert (result.status, result.nfev) == (Status.INTERRUPTED, 499)
    assert kinked()(result.x) < kinked()(f.points[0])
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_ends_workers_that_are_in_a_call():
    parent = os.getpid()
    f = failing_at(point_of_call(50), lambda: (os.kill(parent, signal.SIGINT), time.sleep(600)))
    result = by_function(f, workers=2, **OPTIONS)
    assert result.status == Status.INTERRUPTED
    assert 50 <= result.nfev < 58
    assert not active_children()


@pytest.mark.parametrize("way", CALLING_WAYS)
def test_an_exception_propagates_with_the_result_or_is_skipped(way):
    options = {"method": STEADY, "seed": 0, "budget": 600}
    with pytest.raises(KeyError) as caught:
        way(Counted(at=500, action=raising(KeyError("mesh"))), **options)
    assert (caught.value.result.status, caught.value.result.nfev) == (Status.ERROR, 499)
    assert caught.traceback[-1].name == "action"
    skipped = way(Counted(at=500, action=raising(KeyError("mesh"))), on_error="skip", **options)
    assert (skipped.status, skipped.nfail) == (Status.BUDGET, 1)


def test_an_exception_in_a_worker_keeps_its_type_and_traceback():
    class MeshError(Exception):
        pass

    def build_mesh():
        raise MeshError("tangled")

    f = failing_at(point_of_call(50), build_mesh)
    with ThreadPoolExecutor(2) as threads:
        for workers in 1, threads:
            with pytest.raises(MeshError, match="tangled") as caught:
                by_function(f, workers=workers, **OPTIONS)
            assert "in build_mesh" in "".join(traceback.format_exception(caught.value))
            assert caught.value.result.nfev >= 50
        assert by_function(f, workers=threads, on_error="skip", **OPTIONS).nfail == 1


def test_an_exception_that_cannot_be_pickled_still_arrives():
    class Awkward(Exception):
        def __init__(self, code, place):
            super().__init__(f"code {code} in {place}")

    with ThreadPoolExecutor(1) as threads, pytest.raises(RuntimeError, match="Awkward: code 7"):
        by_function(lambda x: raising(Awkward(7, "mesh"))(), workers=threads)


def test_skipping_names_the_cause_if_nothing_works_and_hides_no_misuse():
    assert "ZeroDivisionError" in by_function(lambda x: 1 / 0, on_error="skip").message
    with ThreadPoolExecutor(1) as threads, pytest.raises(TypeError, match="one real number"):
        by_function(lambda x: None, workers=threads, on_error="skip")


def test_a_broken_executor_ends_the_run_with_the_result_so_far():
    f = failing_at(point_of_call(50), lambda: os._exit(1))
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:  # noqa: SIM117
        with pytest.raises(BrokenExecutor) as caught:
            by_function(f, workers=executor, on_error="skip", **OPTIONS)
    assert caught.value.result.nfev == 50


def test_abalone_is_solved_with_a_tenth_of_the_calls_failing(data_dir, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", None)
    instance = catalogue("abalone", data_dir)[0].instance
    table = read_dataset(data_dir / "abalone_scale.bz2")
    A, b = table.features @ np.eye(8), table.targets

    def f(x):
        match zlib.crc32(x.tobytes()) % 40:
            case 0:
                return math.nan
            case 1:
                raise ArithmeticError
            case 2:
                os._exit(1)
            case 3:
                time.sleep(600)
        return np.abs(A @ x - b).mean()

    def solved(result):
        return instance.gap(result.fun) <= 1e-3

    result = zo.minimize(
        f, instance.x0, seed=0, workers=2, timeout=0.2, on_error="skip", callback=solved
    )
    assert instance.gap(instance.f(result.x[None]))[0] <= 1e-3
    assert result.nfail > 0.07 * result.nfev
    assert not active_children()
    assert not list(tmp_path.iterdir())
