"""Tables of variables, earlier answers, changed commands, and files that a program writes."""

import subprocess
import sys
from pathlib import Path

import pytest

import zosmooth as zo
from tests.programs import DISTANCE, needs_posix, write_program
from zosmooth.problems import read_dataset

pytestmark = needs_posix


@pytest.fixture
def distance(tmp_path):
    return write_program(tmp_path, DISTANCE)


def test_bounds_are_matched_to_the_start_by_name(cli, distance):
    Path("x0.csv").write_text("A,5\nB,0\n")
    Path("bounds.csv").write_text("B,-1,1\nA,3,9\n")
    result = cli(
        "run --x0 x0.csv --bounds bounds.csv --budget 40 --seed 0 --json --", distance
    ).json
    assert (result["x"], result["names"]) == ([3, -1], ["A", "B"])
    for rows, message in (
        ("B,-1,1\na,3,9\n", "has no 'a' (did"),
        ("name,low\nB,1\n", "variable 'A'"),
    ):
        Path("bounds.csv").write_text(rows)
        assert message in cli("run --x0 x0.csv --bounds bounds.csv --", distance).err


def test_one_table_has_the_starts_and_the_bounds(cli, distance):
    Path("v.csv").write_text("unit,upper,name,lower,start\nohm,,R,4.7k,10k\nF,4.7n,C,-1n,2n\n")
    outcome = cli("run --x0 v.csv --budget 40 --seed 0 --", distance)
    assert "\n  R " in outcome.out
    assert cli("run --x0 v.csv --budget 60 --seed 0 --json --", distance).json["x"][0] == 4700


def test_an_earlier_answer_as_the_start_and_integers(cli, distance):
    first = cli("run --x0 5,5 --integrality 0,1 --budget 20 --save a.npz --json --", distance).json
    assert first["x"][1] % 1 == 0
    for start in "--x0 a.npz", "--x0 5,5 --known a.npz":
        assert cli("run", start, "--budget 2 --json --", distance).json["x"] == first["x"]


def test_another_command_line_is_checked_by_one_call(cli, tmp_path):
    body = """echo >> "$here/calls"; awk -v c=$1 '{ print ($1 - c) ^ 2 }' "$points" """
    program, run = write_program(tmp_path, body), "run --x0 0 --budget 6 --checkpoint run.npz --"
    cli(run, program, "3")
    calls, stored = len(Path("calls").read_text()), Path("run.npz").read_bytes()
    changed = cli(run, program, "4")
    assert (changed.code, "best point have changed" in changed.err) == (2, True)
    assert Path("run.npz").read_bytes() == stored
    same = cli(run, program, "3 --verbose")
    assert (same.code, "made with another command" in same.err) == (0, True)
    assert "another command" not in cli(run, program, "3 --verbose").err
    assert len(Path("calls").read_text()) == calls + 2


def test_a_file_of_outputs_is_read_and_the_chatter_is_not(tmp_path):
    program = write_program(tmp_path, 'echo 17; echo 0.25 > "$points.output"')
    assert zo.Command([program])([1.0]) == 0.25


def test_categories_that_differ_only_in_spelling_are_named(cli):
    rows = ["north", "North", "\uff4eorth", "south"] * 3
    text = "side,y\n" + "".join(f"{side},{i}\n" for i, side in enumerate(rows))
    Path("data.csv").write_text(text, encoding="utf-8")
    with pytest.warns(UserWarning, match=r"'North' and 'north' and '\\uff4eorth' differ only"):
        read_dataset("data.csv")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_more_variables_than_memory_are_refused_before_any_call(tmp_path):
    (tmp_path / "wide.svm").write_text("1 1:1 10000000:2\n-1 2:1\n")
    script = 'ulimit -v 2000000; OPENBLAS_NUM_THREADS=1 exec "$0" -m zosmooth fit "$1" --loss hinge'
    command = ["sh", "-c", script, sys.executable, tmp_path / "wide.svm"]
    outcome = subprocess.run(command, capture_output=True, text=True)
    assert (outcome.returncode, "variables need at least 2.4 GB" in outcome.stderr) == (2, True)
