import csv
import math
import tempfile

import numpy as np
import pytest

import zosmooth as zo
from tests.programs import DISTANCE, HANG, assert_all_ended, needs_posix, write_program
from zosmooth.objectives import program

pytestmark = needs_posix


@pytest.fixture(autouse=True)
def no_scratch_file_is_left(tmp_path, monkeypatch):
    scratch = tmp_path / "scratch space"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    yield
    assert not list(scratch.iterdir())


@pytest.fixture
def command(tmp_path):
    def command(body, *arguments, **options):
        return zo.Command([write_program(tmp_path, body), *arguments], **options)

    return command


def read_log(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_a_banner_crlf_and_a_fortran_exponent(command):
    assert command(r"printf 'Solver 2.1\r\n1.5D+02'")([0.0]) == 150


def test_points_arrive_exactly_and_arguments_meet_no_shell(command, tmp_path):
    f = command('echo "$1" > "$here/argument"; cp "$points" "$points.copy"; cat "$points"', "$A; *")
    assert f([0.1 + 0.2]) == 0.1 + 0.2
    assert (tmp_path / "argument").read_text() == "$A; *\n"


@pytest.mark.parametrize(("workers", "block"), [(None, 1), (3, 1), (2, 4)])
def test_a_program_gives_the_same_run_as_the_function(command, tmp_path, workers, block):
    f = command('wc -l < "$points" >> "$here/sizes"\n' + DISTANCE, block=block)
    result = zo.minimize(f, [0, 0], budget=60, seed=0, workers=workers)
    expected = zo.minimize(lambda x: abs(x[0] - 1) + abs(x[1] + 2), [0, 0], budget=60, seed=0)
    np.testing.assert_array_equal(result.x, expected.x)
    sizes = np.loadtxt(tmp_path / "sizes")
    assert sizes.sum() == result.nfev
    assert min(block, 2) <= sizes.max() <= block


def test_workers_run_at_the_same_time(command):
    meet = 'touch "$here/$$.in"; until [ $(ls "$here" | grep -c in$) -ge 2 ]; do sleep 0.01; done'
    result = zo.minimize(command(meet + "; echo 1"), [0], budget=2, workers=2, timeout=30)
    assert (result.nfev, result.nfail) == (2, 0)


@pytest.mark.parametrize("on_error", ["raise", "skip"])
def test_failure_at_x0_shows_command_exit_code_and_output(command, on_error):
    f = command(r"seq 100; printf 'no \033[2J licence\n' >&2; exit 3", "--fast")
    with pytest.raises(RuntimeError) as caught:
        zo.minimize(f, [0, 0], on_error=on_error)
    text = str(caught.value)
    assert "my simulator' --fast" in text
    assert "exit code 3" in text
    assert "  99\n  100\n" in text
    assert "  50\n" not in text
    assert r"no \x1b[2J licence" in text


def test_constraints_are_refused_by_name(command):
    with pytest.raises(RuntimeError, match="with limits for constraints"):
        zo.minimize(command("echo 1.5 -0.2"), [0, 0])


@pytest.mark.parametrize("fault", ["exit 1", "kill -9 $$", "echo -; exit", "exit 0"])
def test_later_faults_are_failed_calls(command, fault):
    count = 'echo >> "$here/calls"; n=$(wc -l < "$here/calls")'
    f = command(f"{count}; if [ $((n % 10)) = 0 ]; then {fault}; fi\n{DISTANCE}")
    result = zo.minimize(f, [0, 0], budget=150, seed=0)
    assert result.nfail == result.nfev // 10
    assert result.fun < 0.3


def test_a_timeout_kills_the_whole_group(command, tmp_path):
    f = command(f'if mkdir "$here/first" 2> /dev/null; then {HANG} fi\n{DISTANCE}')
    result = zo.minimize(f, [0, 0], budget=20, seed=0, workers=2, timeout=2)
    assert result.nfail == 1
    assert_all_ended(tmp_path)


def test_a_child_left_in_the_background_is_ended(command, tmp_path):
    assert command('sleep 600 & echo $! > "$here/pids"; echo 1')([0]) == 1
    assert_all_ended(tmp_path)


def test_endless_output_is_cut_off(command, monkeypatch):
    monkeypatch.setattr(program, "MAX_OUTPUT", 10_000)
    with pytest.raises(RuntimeError, match="more than the limit of 10,000 bytes"):
        command("while :; do echo chatter; done")([0])


def test_only_a_stochastic_program_gets_seeds(command, tmp_path):
    body = 'echo "$1 $ZOSMOOTH_SEED" >> "$here/seeds"; echo "$1"'
    f = command(body, "{seed}", log=tmp_path / "log.csv")
    zo.minimize(zo.Stochastic(f), [0, 0], budget=60, seed=0)
    seeds = np.loadtxt(tmp_path / "seeds")
    np.testing.assert_array_equal(seeds[:, 0], seeds[:, 1])
    assert 1 < len(set(seeds[:, 0])) < len(seeds)
    assert all(float(row["seed"]) == float(row["value"]) for row in read_log(f.log))

    assert command('echo "${ZOSMOOTH_SEED:--1}"')([0]) == -1
    with pytest.raises(TypeError, match="Stochastic"):
        zo.minimize(f, [0, 0])


def test_the_log_has_every_point_with_its_value_or_failure(command, tmp_path):
    log = tmp_path / "log.csv"
    result = zo.minimize(command(DISTANCE, log=log), [0, 0], budget=30, seed=0, workers=3)
    with pytest.raises(RuntimeError):
        command("echo '-1,+2'", log=log)([5, 6])

    *rows, failed = read_log(log)
    assert len(rows) == result.nfev
    for row in rows:
        assert float(row["value"]) == abs(float(row["x1"]) - 1) + abs(float(row["x2"]) + 2)
    assert math.isnan(float(failed["value"]))
    assert failed["failure"].startswith("it printed 2 outputs")


def test_a_row_cut_short_is_dropped_from_the_log(command, tmp_path):
    f = command(DISTANCE, log=tmp_path / "log.csv")
    f([[1, 1], [2, 2.125]])
    f.log.write_bytes(f.log.read_bytes()[:-4])
    f([3, 3])
    assert [row["x2"] for row in read_log(f.log)] == ["1.0", "3.0"]


def test_another_file_is_not_used_as_a_log(command, tmp_path):
    (tmp_path / "data.csv").write_text("a,b\n1,2")
    with pytest.raises(ValueError, match="not a log of 2 variables"):
        command(DISTANCE, log=tmp_path / "data.csv")([0, 0])
    assert (tmp_path / "data.csv").read_text() == "a,b\n1,2"


def test_mistakes_in_the_command_are_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_program(tmp_path, "", "sim")
    (tmp_path / "sim.py").touch()
    for argv, error, message in [
        ("./sim --fast", TypeError, "list of words"),
        (["./sim --fast"], FileNotFoundError, "word of its own"),
        (["sim"], FileNotFoundError, r"write \./sim"),
        (["./sim.py"], PermissionError, "interpreter"),
    ]:
        with pytest.raises(error, match=message):
            zo.Command(argv)


def test_a_budget_that_ends_in_an_outage_gives_a_result(command):
    lasts = 'echo >> "$here/calls"; [ $(wc -l < "$here/calls") -le 20 ] || exit 3\n'
    result = zo.minimize(command(lasts + DISTANCE), [0.0, 0.0], budget=50, seed=0)
    assert (result.status, result.nfev - result.nfail) == (zo.Status.FAILED, 20)
    assert result.fun < 3
