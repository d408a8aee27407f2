"""Fitting a program to a table of measurements, maximising, and standard input."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

import zosmooth as zo

TIMES = np.arange(1.0, 9)
LEVEL, FLOW = 2 * TIMES + 1 + 0.1 * np.cos(3 * TIMES), 2 + 0.3 * np.sin(2 * TIMES)
ERRORS = np.linspace(0.1, 0.2, 8)

MODEL = """import sys
a, b = map(float, sys.stdin.read().split())
print("h =", *(a * t + b for t in range(1, 9)))
print("q =", *[a] * 8)
print("score =", 5 - abs(a - 3) - abs(b))
"""
TOP = f'command = [{sys.executable!r}, "-S", "model.py"]\nstdin = "input.txt"\nseed = 0\n'
VARIABLES = "[variables]\na = 1.0\nb = 0.5\n"
DATA = '[data]\nfile = "data.csv"\nmeasured = ["level", "Flow"]\nerror = ["sd", 0.3]\nx = "time"\n'
FIT = f'{TOP}minimize = ["h", "q"]\nuncertainty = "absolute"\n{VARIABLES}{DATA}'


def table(separator=",", decimal="."):
    cells = [
        [f"{x:.6f}".replace(".", decimal) for x in row]
        for row in zip(TIMES, LEVEL, ERRORS, FLOW, strict=True)
    ]
    cells[2][1], cells[2][2], cells[4][3], cells[7][3] = "", "", "NA", ""
    return "\n".join(separator.join(row) for row in [["time", "level", "sd", "flow"], *cells])


@pytest.fixture
def solve(cli):
    def solve(problem, data=None, options=""):
        files = {"model.py": MODEL, "input.txt": "{{a}} {{b}}", "p.toml": problem}
        for name, text in (files | {"data.csv": data or table()}).items():
            Path(name).write_text(text)
        return cli("solve p.toml --no-progress", options)

    return solve


def test_several_series_with_gaps_give_weighted_least_squares_and_its_report(solve, cli):
    level, flow = np.arange(8) != 2, ~np.isin(np.arange(8), [4, 7])
    A = np.r_[(np.c_[TIMES, np.ones(8)] / ERRORS[:, None])[level], [[1 / 0.3, 0]] * 6]
    best = np.linalg.lstsq(A, np.r_[(LEVEL / ERRORS)[level], FLOW[flow] / 0.3], rcond=None)[0]
    errors = np.sqrt(np.linalg.inv(A.T @ A).diagonal())

    found = solve(
        FIT,
        "Tank 3\n\n" + table(";", ",").replace("\n", "\nh;-;-;m3/s\n", 1),
        "--json --save r.npz",
    ).json
    assert [*found["x"].values()] == pytest.approx(best, rel=1e-4)
    assert [*found["uncertainty"]["stderr"].values()] == pytest.approx(errors, rel=1e-3)
    assert zo.Result.load("r.npz").data["x"].tolist() == [*TIMES[level], *TIMES[flow]]
    pytest.importorskip("matplotlib")
    text = cli("report r.npz --html r.html").out
    assert re.search(rf"a +2\.0\d+ +{errors[0]:.2g} +1\.9\d+ to 2\.0\d+", text)
    assert text.index("Answer") < text.index("Progress")
    assert Path("r.html").read_text().count("<img") == 4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"level"', '"levle"', "it has no column 'levle' (did you mean 'level'?)"),
        ('["h", "q"]', '"h"', "measured has 2 column(s), but minimize has 1"),
        ("0.3]", "-1]", "data.error: it must be a positive number"),
        ("0.114286", "", "data.error: it must be a positive number, but is not on line 3"),
        ("0.114286", "0.1x", "data.csv, line 3: in sd, '0.1x' is not a number"),
        ("8.000000,", "Total,", "line 9: this looks like a row of totals"),
        ('"absolute"', '"yes"', "uncertainty: expected true"),
        ("minimize", "maximize", "maximize: this does not go with data"),
        ('"input.txt"', '"absent.txt"', "absent.txt: No such file"),
    ],
)
def test_a_fault_is_named_before_any_call(solve, old, new, message):
    outcome = solve(FIT.replace(old, new), table().replace(old, new))
    assert (outcome.code, message in " ".join(outcome.err.split())) == (2, True), outcome.err


def test_a_row_too_few_is_not_fitted_in_silence(solve):
    data = "\n".join(table().split("\n")[:-1])
    assert (
        "printed 8 number(s) for 'h', but the data have 7 rows" in solve(FIT, data, "--check").err
    )


def test_maximising_an_output_and_measuring_the_effects(solve, cli):
    problem = f'{TOP}maximize = "score"\nbudget = 40\nsave = "r.npz"\n{VARIABLES}'
    assert 4.5 < solve(problem, options="--json --effects").json["fun"] <= 5
    assert cli("report r.npz").out.count("a call") == 2
