from pathlib import Path

import pytest

from tests.programs import DISC, needs_posix, write_program

NAMED = """awk '{ print "cost =", $1 + $2; print "radius =", $1 * $1 + $2 * $2 }' "$points" """
COMMON = "run --x0 0.1,0.2 --budget 80 --seed 0"


@needs_posix
def test_limits_by_position_and_by_name_give_one_run(cli, tmp_path):
    placed = cli(COMMON, "--limits :1 --json --", write_program(tmp_path, DISC))
    named = cli(
        COMMON, "--limits radius=:1 --minimize cost --json --", write_program(tmp_path, NAMED)
    )
    assert (placed.code, placed.json["x"]) == (0, named.json["x"])
    assert named.json["fun"] == pytest.approx(-(2**0.5), abs=1e-4)
    assert named.json["outputs"] == {"radius": placed.json["outputs"][0]}


@needs_posix
def test_an_infeasible_run_has_its_own_exit_code(cli, tmp_path):
    outcome = cli(COMMON, "--limits radius=:-1 --minimize cost --", write_program(tmp_path, NAMED))
    assert outcome.code == 3
    assert "It breaks radius by 1" in outcome.out


@needs_posix
def test_a_loss_on_a_capped_simplex(cli, tmp_path):
    program = write_program(tmp_path, """awk '{ print $1 - 2, $2 - 1, $3 }' "$points" """)
    options = "--loss huber:5 --domain simplex --bounds 0:0.45 --budget 60 --seed 0 --json --"
    outcome = cli("run --x0 0.3,0.3,0.4", options, program)
    assert outcome.json["x"] == pytest.approx([0.45, 0.45, 0.1], abs=1e-4)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--loss huber", "is not squares, l1"),
        ("--limits 5", "neither LOW:HIGH"),
        ("--limits a=:1,:2", "a name of its own"),
        ("--minimize 0", "counted from 1"),
    ],
)
@needs_posix
def test_bad_options(cli, option, message):
    outcome = cli(COMMON, option, "-- true")
    assert (outcome.code, message in outcome.err) == (2, True)


def test_abalone_from_its_terms(cli, data_dir):
    pytest.importorskip("sklearn")
    options = "--loss lad --terms --rows 3500 --budget 90 --seed 0 --json"
    result = cli("fit", data_dir / "abalone_scale.bz2", options).json
    assert result["fun"] == pytest.approx(1.64262421389, abs=1e-7)


def test_a_support_vector_machine_from_its_terms(cli):
    pytest.importorskip("pandas")
    Path("signs.csv").write_text("x,label\n1,yes\n2,yes\n-1,no\n")
    # mu w^2 / 2 + 2 (1 - w) / 3 is least at w = 2 / (3 mu).
    result = cli("fit signs.csv --loss hinge --terms --mu 1 --seed 0 --json").json
    assert result["x"] == pytest.approx([2 / 3], abs=1e-6)
