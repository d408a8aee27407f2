"""Many workers within what the operating system allows."""

import os
import subprocess
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from multiprocessing import connection, get_context

import pytest

import zosmooth as zo
from tests.programs import DISTANCE, needs_posix, write_program
from tests.running.support import STEADY, bits, by_function, kinked, python
from zosmooth.evaluation import system
from zosmooth.objectives import call_log

FEW_FILES = """
import resource, sys, zosmooth as zo
resource.setrlimit(resource.RLIMIT_NOFILE, (256, int(sys.argv[2])))
method = zo.Smoothing(zo.methods.Adam(0.1), batch=64, steps=1)
result = zo.minimize(zo.Command([sys.argv[1]]), [0, 0], method=method, workers=128)
print(result.nfev, result.nfail)
"""

IN_A_POOL = """
import multiprocessing, zosmooth as zo
def run(options):
    return zo.minimize(lambda x: abs(x - 1).sum(), [0, 0], seed=0, budget=40, **options).fun
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(len(set(pool.map(run, [{}, {"workers": 2}, {"workers": 3}, {"timeout": 60}]))))
"""


def output(*arguments):
    return python("-c", *arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT).communicate()[
        0
    ]


@needs_posix
@pytest.mark.parametrize(("hard", "expected"), [(1024, "132 0"), (256, "raise `ulimit -n`")])
def test_the_limit_of_open_files_is_raised_or_named(tmp_path, hard, expected):
    program = write_program(tmp_path, "sleep 0.3\n" + DISTANCE)
    assert expected in output(FEW_FILES, program, hard)


@needs_posix
def test_workers_and_timeouts_work_inside_a_multiprocessing_pool():
    assert output(IN_A_POOL) == "1\n"


def test_no_wait_is_for_more_objects_than_windows_takes(monkeypatch):
    def wait(objects, seconds):
        assert len(objects) <= 2
        return connection.wait(objects, seconds)

    monkeypatch.setattr(system, "MOST_AWAITED", 2)
    monkeypatch.setattr(system, "wait", wait)
    options = {"method": STEADY, "seed": 0, "budget": 60}
    assert bits(by_function(kinked(), workers=5, **options)) == bits(
        by_function(kinked(), **options)
    )


@needs_posix
def test_processes_that_start_one_log_together_write_one_header(tmp_path):
    program = write_program(tmp_path, DISTANCE)
    with ProcessPoolExecutor(4, get_context("spawn")) as pool:
        for trial in range(40):
            command = zo.Command([program], log=tmp_path / f"{trial}.csv")
            assert list(pool.map(command, [[1, -1]] * 4)) == [1] * 4
            lines = command.log.read_text().splitlines()
            assert [line.startswith("time") for line in lines] == [True] + [False] * 4


@needs_posix
def test_a_log_waits_for_the_process_that_holds_it(tmp_path):
    holder = """
import sys, time, pathlib
from zosmooth.storage.lock import locked
log = pathlib.Path(sys.argv[1]).resolve()
with locked(log):
    print(flush=True)
    time.sleep(0.3)
    assert not log.exists()
"""
    job = python("-c", holder, tmp_path / "log.csv", stdout=subprocess.PIPE)
    job.stdout.readline()
    zo.Command([write_program(tmp_path, DISTANCE)], log=tmp_path / "log.csv")([0, 0])
    job.communicate()
    assert job.returncode == 0


def test_a_log_that_appears_while_it_is_looked_for_is_still_locked(tmp_path, monkeypatch):
    path, look, held = tmp_path / "log.csv", os.stat, []
    with zo.Optimizer([0, 0], log=path) as optimizer:
        log = optimizer._checkpoint.run.table.log._log
    path.unlink()

    def look_just_before_another_process_creates_it(file, **options):
        try:
            return look(file, **options)
        finally:
            open(path, "a").close()

    monkeypatch.setattr(call_log, "locked", lambda file, wait: nullcontext(held.append(file)))
    with monkeypatch.context() as patch:
        patch.setattr(os, "stat", look_just_before_another_process_creates_it)
        log.prepare()
    assert held == [path]


@needs_posix
def test_the_null_device_is_a_log_for_rows_of_outputs_too():
    result = zo.minimize(lambda x: x - 1, [0, 0], loss="l1", log=os.devnull, budget=40, seed=0)
    assert result.fun < 1e-6
