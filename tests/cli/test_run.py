import os
import runpy
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

from tests.programs import (
    DISTANCE,
    HANG,
    assert_all_ended,
    needs_posix,
    recorded_pids,
    wait_until,
    write_program,
)

pytestmark = needs_posix


@pytest.fixture
def distance(tmp_path):
    return write_program(tmp_path, DISTANCE)


def test_points_and_bounds_typed_or_in_files_with_no_extra(cli, distance, monkeypatch):
    for extra in ("pandas", "sklearn"):
        monkeypatch.setitem(sys.modules, extra, None)
    Path("x0.csv").write_text("a;b\r\n-0,5;1\r\n", encoding="utf-16")
    Path("bounds.csv").write_text("Größen\n\nlow;high\n-inf;0,5\n-3;3\n", encoding="cp1252")
    common = "--budget 200 --seed 0 --json --"
    typed = cli("run --x0 -0.5,1 --bounds :0.5,-3:3", common, distance)
    filed = cli("run --x0 x0.csv --bounds bounds.csv", common, distance)
    assert typed.code == 0
    assert typed.json["x"] == filed.json["x"] == pytest.approx([0.5, -2], abs=1e-2)


def test_a_start_outside_the_bounds_is_a_plain_warning(cli, distance):
    outcome = cli("run --x0 5,5 --bounds 0:1 --budget 2 --", distance)
    assert outcome.err.startswith("Warning: ")
    assert outcome.out.split()[:2] == ["x", "1,1"]


def test_a_program_that_fails_at_x0(cli, tmp_path):
    outcome = cli("run --x0 0 --", write_program(tmp_path, "echo no licence >&2; exit 3"))
    assert (outcome.code, outcome.out) == (1, "")
    assert all(text in outcome.err for text in ("my simulator", "exit code 3", "no licence"))


@pytest.mark.parametrize("script", [b"echo 1\n", b"#!/bin/sh\r\necho 1\r\n"])
def test_a_script_that_cannot_start_gets_a_hint(cli, distance, script):
    distance.write_bytes(script)
    assert "Unix line ends" in cli("run --x0 0 --budget 2 --", distance).err


def test_the_answer_is_printed_unrounded(cli, distance):
    outcome = cli("run --x0 1700000000.25,-3e-20 --budget 1e0 --", distance)
    assert outcome.out.split()[:2] == ["x", "1700000000.25,-3e-20"]


@pytest.mark.parametrize(
    ("options", "message"), [("--x0 1 2", "with commas"), ("--x0 1 --budget 2.5", "whole number")]
)
def test_mistyped_numbers(cli, distance, options, message):
    outcome = cli("run", options, "--", distance)
    assert (outcome.code, message in outcome.err) == (2, True)


def test_a_program_that_is_nowhere_defined(cli, tmp_path):
    outcome = cli("run --x0 0 --json --", write_program(tmp_path, "echo nan"))
    assert (outcome.code, outcome.json["fun"], outcome.json["success"]) == (1, None, False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--x0 absent.csv", "neither numbers nor an existing file"),
        ("--x0 1,,2", "missing"),
        ("--x0 1,2x", "'2x' is not a number"),
        ("--x0 0,0 --bounds 0,1", "LOW:HIGH"),
        ("--x0 0,0 --bounds 0:1,0:1,0:1", "3 pairs, but there are 2 variables"),
        ("--x0 0,0 --bounds 1:0", "empty"),
        ("--x0 0,0 --domain cube", "simplex"),
        ("--x0 0,0 --noisy --stochastic", "takes no seed"),
        ("--x0 0,0 --log a --checkpoint a", "different files"),
        ("--x0 0,0 --log absent/log.csv", "No such file"),
        ("--x0 0,0 --timeout 0", "timeout"),
    ],
)
def test_bad_input(cli, distance, options, message):
    outcome = cli("run", options, "--", distance)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
def test_a_stopped_run_cleans_up_and_resumes_with_its_log(cli, tmp_path, distance, stop):
    hang_late = f'if [ -e "$here/hang" ] && [ $(cat log.csv | wc -l) -gt 20 ]; then {HANG} fi\n'
    program = write_program(tmp_path, hang_late + DISTANCE, "hangs late")
    options = "run --x0 0,0 --budget 60 --seed 0 --json"
    resumable = f"{options} --workers 2 --checkpoint run.npz --log log.csv --"
    Path("scratch").mkdir()
    Path("hang").touch()
    with subprocess.Popen(
        [sys.executable, "-m", "zosmooth", *resumable.split(), program],
        env=os.environ | {"TMPDIR": str(tmp_path / "scratch")},
        stdout=subprocess.PIPE,
        # A test run in the background would otherwise pass on that it ignores Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_until(lambda: recorded_pids(tmp_path))
        finally:
            process.send_signal(getattr(signal, stop))
        assert b"Interrupted" in process.communicate(timeout=60)[0]
    assert process.returncode == 130
    assert_all_ended(tmp_path)
    assert not list(Path("scratch").iterdir())

    Path("hang").unlink()
    resumed = cli(resumable, program).json
    whole = cli(options, "--log whole.csv --", distance).json
    assert (resumed["x"], resumed["nfev"]) == (whole["x"], whole["nfev"])

    def logged(name):
        return {line.split(",", 2)[2] for line in Path(name).read_text().splitlines()}

    assert logged("log.csv") == logged("whole.csv")


def test_the_warehouse_example_nears_the_best_policy(cli):
    script = Path(__file__).parents[2] / "examples" / "inventory" / "simulate.py"
    options = "--x0 50,50,50,50 --bounds 0:150 --budget 600 --workers 2 --block 8 --seed 0"
    files = "--checkpoint run.npz --log log.csv --json"
    result = cli("run", options, files, "--", Path(sys.executable), "-S", script, "{seed}").json
    daily_cost = runpy.run_path(str(script))["daily_cost"]

    def mean_cost(levels):
        return np.mean([daily_cost(list(map(float, levels)), seed) for seed in range(20)])

    best = optimize.minimize(mean_cost, [50] * 4, method="Nelder-Mead", tol=0.1).fun
    assert mean_cost(result["x"]) - best < 0.05 * (mean_cost([50] * 4) - best)
    assert result["estimated"]


def test_tol_and_target_end_a_run_early(cli, distance):
    loose, aimed = (
        cli("run --x0 0,0 --seed 0 --json", option, "--", distance).json
        for option in ("--tol 0.01", "--target 0.5")
    )
    assert (loose["success"], aimed["status"]) == (True, 11)
    assert loose["fun"] < aimed["fun"] <= 0.5
    assert aimed["nfev"] < loose["nfev"] < 200


def test_a_start_beyond_the_limit_on_x(cli, distance):
    outcome = cli("run --x0 1e60,1 --", distance)
    assert outcome.code == 2
    assert "limit on x is 1e+50" in outcome.err
