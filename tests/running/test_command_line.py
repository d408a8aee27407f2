import os
import subprocess

import pytest

import zosmooth as zo
from tests.cli.conftest import cli as cli
from tests.programs import DISTANCE, needs_posix, write_program
from tests.running.support import python

pytestmark = needs_posix

RUN = "run --x0 0,0 --budget 60 --seed 0 --json"


def answer(outcome):
    return [outcome.json[name] for name in ("x", "fun", "nfev", "rounds")]


def test_the_number_of_workers_changes_nothing(cli, tmp_path):
    program = write_program(tmp_path, "sleep 0.00$(($$ % 10))\n" + DISTANCE)
    one, two, four = (answer(cli(RUN, f"--workers {n} --", program)) for n in (1, 2, 4))
    assert one == two == four


def test_a_killed_run_resumes(cli, tmp_path):
    kill_once = (
        'echo >> "$here/calls"\nif [ $(wc -l < "$here/calls") -eq 30 ]; then kill -9 $PPID; fi\n'
    )
    program, path = write_program(tmp_path, kill_once + DISTANCE), tmp_path / "run.npz"
    words = ["-m", "zosmooth", *RUN.split(), "--checkpoint", path, "--", program]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    assert python(*words, stderr=subprocess.DEVNULL, env=environment).wait() == -9
    assert 0 < zo.Result.load(path).nfev < 30
    assert answer(cli(RUN, "--checkpoint", path, "--", program)) == answer(cli(RUN, "--", program))


@pytest.mark.parametrize(("keep", "text"), [(None, "shape"), (-30, "cut short")])
def test_an_unfit_checkpoint_is_refused(cli, tmp_path, keep, text):
    path = tmp_path / "run.npz"
    zo.minimize(sum, [0, 0, 0], budget=5, checkpoint=path)
    path.write_bytes(content := path.read_bytes()[:keep])
    outcome = cli(RUN, "--checkpoint run.npz --", write_program(tmp_path, DISTANCE))
    assert outcome.code
    assert text in " ".join(outcome.err.split())
    assert path.read_bytes() == content
