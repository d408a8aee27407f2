"""Several objectives in problem files and in reports."""

from pathlib import Path

import numpy as np
import pytest

from tests.programs import needs_posix, write_program

pytestmark = needs_posix


def test_a_problem_file_its_table_and_its_report(cli, tmp_path):
    write_program(
        tmp_path, """awk '{ print "a<b> =", $1; print "b =", 4 - ($1 - 3)^2 }' $1""", "sim"
    )
    top = 'command = ["./sim"]\nobjectives = ["a<b>", "b"]\nmaximize = ["b"]\nsave = "f.npz"\n'
    Path("p.toml").write_text(top + "[variables]\nx = { start = 2, low = 0, high = 5 }")
    assert "b     3" in cli("solve p.toml --check").out
    lines = cli("solve p.toml --budget 30 --seed 0 --no-progress").out.splitlines()
    assert (lines[0].split(), lines[1].split()[1]) == (["a<b>", "b", "x"], "-5")
    assert "does not go with several objectives" in cli("solve p.toml --tol 0.1").err
    pytest.importorskip("matplotlib")
    assert cli("report f.npz --html f.html").out.startswith("Front")
    page = Path("f.html").read_text()
    assert (page.count("<img"), "<b>" in page) == (3, False)


def test_nomads_file_with_two_objectives(cli, tmp_path):
    write_program(tmp_path, "awk '{ print $1, 1 - $1, 4 - $1 }' $1", "bb")
    lines = "DIMENSION 1", "BB_EXE bb", "BB_OUTPUT_TYPE OBJ PB OBJ", "X0 ( 2 )", "MAX_BB_EVAL 30"
    Path("p.txt").write_text("\n".join([*lines, "UPPER_BOUND * 4", "DMULTIMADS_OPTIMIZATION yes"]))
    found = cli("solve p.txt --json --seed 0").json
    assert found["objectives"] == ["OBJ1", "OBJ3"]
    assert np.array(found["fun"])[[0, -1]] == pytest.approx(np.array([[1, 3], [4, 0]]), abs=0.05)
