"""The folders under examples/ do what their pages say."""

import runpy
import shutil
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_the_filter_meets_its_specification(cli, tmp_path):
    shutil.copytree(EXAMPLES / "filter", tmp_path, dirs_exist_ok=True)
    result = cli("solve filter.toml --target 0.5 --json").json
    assert result["outputs"]["stopband"] <= -42 + 1e-3
    assert result["fun"] == max(map(abs, result["terms"])) <= 0.5
    assert "stopband" in cli("report run.npz").out


def test_the_rate_constants_are_recovered():
    result = runpy.run_path(str(EXAMPLES / "kinetics" / "calibrate.py"))["calibrate"]()
    assert result.x == pytest.approx({"k1": 0.04, "k2": 3e7, "k3": 1e4}, rel=0.03)
    assert result.success


def test_the_inventory_gets_cheaper(cli, tmp_path):
    shutil.copytree(EXAMPLES / "inventory", tmp_path, dirs_exist_ok=True)
    result = cli("solve inventory.toml --budget 400 --seed 0 --json").json
    assert result["gain"] > 5 * result["gain_stderr"] > 0
    assert {type(level) for level in result["x"].values()} == {int}


def test_the_airfoil_has_less_drag_within_its_limits():
    pytest.importorskip("neuralfoil")
    result = runpy.run_path(str(EXAMPLES / "airfoil" / "design.py"))["design"]()
    assert (result.fun < 56, result.broken) == (True, {})
