"""A scheduler ends a job by SIGTERM to each of its processes, in no set order."""

import os
import signal
import subprocess
import time

import pytest

import zosmooth as zo
from tests.programs import (
    DISTANCE,
    HANG,
    assert_all_ended,
    needs_posix,
    recorded_pids,
    wait_until,
    write_program,
)
from tests.running.support import STEADY, bits, python

pytestmark = needs_posix

STICKS = f"""echo >> "$here/calls"
if [ -e "$here/stick" ] && [ "$(wc -l < "$here/calls")" -gt 18 ]; then {HANG} fi
"""

SCRIPT = """
import os, subprocess, sys, time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
import zosmooth as zo
from tests.running.support import STEADY

program, kind = sys.argv[1:]
here = Path(program).parent

def on_a_worker(x):
    with (here / "calls").open("a") as calls:
        calls.write("\\n")
    if (here / "calls").stat().st_size > 18:
        with (here / "pids").open("a") as pids:
            pids.write(f"{os.getpid()} {os.getpid()}\\n")
        time.sleep(600)
    return abs(x[0] - 1) + abs(x[1] + 2)

f = on_a_worker if kind == "function" else zo.Command([program], log=here / "log.csv")
workers = ThreadPoolExecutor(4) if kind == "threads" else 4
zo.minimize(f, [0, 0], method=STEADY, seed=0, budget=60, workers=workers, checkpoint=here / "run")
print("went on")
"""


def stuck_job(tmp_path, kind):
    """A script whose four workers all hang in its third round of probes."""
    (tmp_path / "stick").touch()
    (tmp_path / "scratch").mkdir()
    program = write_program(tmp_path, STICKS + DISTANCE)
    environment = os.environ | {"TMPDIR": str(tmp_path / "scratch")}
    job = python("-c", SCRIPT, program, kind, env=environment, stdout=subprocess.PIPE)
    wait_until(lambda: len(recorded_pids(tmp_path)) == 8)
    return job


@pytest.mark.parametrize("kind", ["program", "function"])
def test_calls_that_are_ended_just_before_the_run_have_not_failed(tmp_path, kind):
    job = stuck_job(tmp_path, kind)
    for pid in set(recorded_pids(tmp_path)[::2]):
        os.kill(int(pid), signal.SIGTERM)
    time.sleep(0.1)
    job.terminate()
    job.communicate()
    assert zo.Result.load(tmp_path / "run").nfail == 0
    assert kind == "function" or "signal" not in (tmp_path / "log.csv").read_text()

    def run(**options):
        def f(x):
            return abs(x[0] - 1) + abs(x[1] + 2)

        (tmp_path / "stick").unlink(missing_ok=True)
        f = f if kind == "function" else zo.Command([tmp_path / "my simulator"])
        return zo.minimize(f, [0, 0], method=STEADY, seed=0, budget=60, **options)

    resumed, whole = run(checkpoint=tmp_path / "run"), run()
    assert bits(resumed) | {"evaluations": 0} == bits(whole) | {"evaluations": 0}


@pytest.mark.parametrize("kind", ["program", "threads", "function"])
def test_a_terminated_script_saves_and_tidies_and_then_dies_of_the_signal(tmp_path, kind):
    job = stuck_job(tmp_path, kind)
    job.terminate()
    assert job.communicate()[0] == ""
    assert job.returncode == -signal.SIGTERM
    assert_all_ended(tmp_path)
    assert not list((tmp_path / "scratch").glob("zosmooth-*"))
    saved = zo.Result.load(tmp_path / "run")
    assert (saved.status, saved.nfev) == (zo.Status.INTERRUPTED, 18)


def test_a_call_that_alone_is_ended_has_failed(tmp_path, monkeypatch):
    monkeypatch.setattr("zosmooth.objectives.program.SHUTDOWN_SECONDS", 0.01)
    once = 'echo >> "$here/calls"\n[ $(wc -l < "$here/calls") -eq 5 ] && kill $$\n'
    f = zo.Command([write_program(tmp_path, once + DISTANCE)])
    result = zo.minimize(f, [0, 0], method=STEADY, budget=20)
    assert result.nfail == 1
    assert "signal 15" in next(iter(result.failures))


def test_the_callers_handlers_are_kept(tmp_path):
    before = signal.getsignal(signal.SIGTERM)
    zo.minimize(sum, [0, 0], budget=5, checkpoint=tmp_path / "first")
    assert signal.getsignal(signal.SIGTERM) == before

    seen = []
    signal.signal(signal.SIGTERM, lambda *_: seen.append(1))
    try:
        f = lambda x: signal.raise_signal(signal.SIGTERM) or abs(x).sum()  # noqa: E731
        result = zo.minimize(f, [1, 1], budget=5, checkpoint=tmp_path / "second")
    finally:
        signal.signal(signal.SIGTERM, before)
    assert len(seen) == result.nfev > 1
