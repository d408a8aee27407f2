import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

for package in "torch", "gymnasium", "mujoco", "matplotlib", "sklearn":
    pytest.importorskip(package)

ROOT = Path(__file__).parents[2]
NAMES = ("lad", "svm", "reacher", "mnist", "rates", "noise")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiments")
    command = [sys.executable, "-m", "experiments", *NAMES, "--quick", "--out", folder]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return folder


def runs(out, name, **wanted):
    records = map(json.loads, (out / f"{name}-quick.jsonl").read_text().splitlines())
    found = [each["measured"] for each in records if wanted.items() <= each["settings"].items()]
    assert found
    return found


@pytest.mark.parametrize("name", NAMES)
def test_each_draws_a_figure_from_finite_numbers(out, name):
    assert (out / f"{name}-quick.png").read_bytes().startswith(b"\x89PNG")
    assert all(np.isfinite(value).all() for run in runs(out, name) for value in run.values())


@pytest.mark.parametrize("name", ["lad", "svm"])
def test_adam_approaches_the_reference_optimum_from_above(out, name):
    assert all(min(run["gap"]) > 0 for run in runs(out, name))
    for variant in "exact", "central-coordinate":
        (run,) = runs(out, name, variant=variant, steps=10, lr=0.1, gamma=1e-5, dtype="float64")
        assert run["gap"][-1] < 0.5


def test_the_perturbation_trades_distortion_for_loss(out):
    assert runs(out, "mnist")[0]["accuracy"] > 0.9
    (run,) = runs(out, "mnist", digit=4, variant="central")
    assert run["loss"][-1] < run["loss"][0]
    assert run["distortion"][-1] > run["distortion"][0]


def test_noise_breaks_the_plan_only_beyond_its_limit(out):
    (within,), (beyond,) = (runs(out, "noise", noise="adversarial", level=x) for x in (1, 100))
    assert within["error"] <= 1 < beyond["error"]
