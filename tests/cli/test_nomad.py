"""`zosmooth solve` on NOMAD's parameter files and black boxes."""

import pytest

from tests.programs import needs_posix, write_program

pytestmark = needs_posix

BLACK_BOX = """cat "$points" >> "$here/seen"; wc -l < "$points" >> "$here/blocks"
awk 'function abs(v) { return v < 0 ? -v : v } {
    f = abs($1 - 2.6) + abs($2 - 3.3) + abs($3 - 0.9) + abs($4) + abs($5 - 0.33)
    if ($1 < -3) print "1e20 1e20 1e20 1e20"
    else printf "%g 77 %.12g 1\\n", $1 - 2, f }' "$points" """
PARAMETERS = """# A comment
Dimension 5
BB_EXE "$sh bb.sh"   # another
bb_output_type PB NOTHING OBJ CNT_EVAL
BB_INPUT_TYPE ( R I B R R )
X0 ( 0 0 0 5 0 )
LOWER_BOUND * -6.03
UPPER_BOUND (6 - - 6 6)
UPPER_BOUND 1 10
GRANULARITY 4 0.05
FIXED_VARIABLE 3
MAX_BB_EVAL 400
BB_MAX_BLOCK_SIZE 4
SEED 7
MAX_TIME 600
DIRECTION_TYPE ORTHO 2N
DISPLAY_STATS BBE ( SOL ) OBJ
HISTORY_FILE history.txt
"""


@pytest.fixture
def parameters(tmp_path):
    home = tmp_path / "problem"
    home.mkdir()

    def parameters(text=PARAMETERS, program=BLACK_BOX):
        write_program(home, program, "bb.sh")
        (home / "param.txt").write_text(text)
        return home / "param.txt"

    return parameters


def test_a_file_and_its_black_box_run_unchanged(cli, parameters):
    file = parameters()
    outcome = cli("solve", file, "--json")
    result = outcome.json
    assert result["x"] == {"x1": pytest.approx(2, abs=1e-4), "x2": 3, "x3": 1, "x4": 5, "x5": 0.35}
    assert (result["seed"], list(result["outputs"])) == (7, ["PB1"])
    seen = [line.split() for line in (file.parent / "seen").read_text().splitlines()]
    assert len(seen) == result["nfev"] <= 400
    assert {x[2] for x in seen} == {"0", "1"}
    assert all(x[1].lstrip("-").isdigit() and len(x[4].partition(".")[2]) <= 2 for x in seen)
    assert {round(float(x[4]) * 100) % 5 for x in seen} == {0}
    assert result["nfail"] == sum(float(x[0]) < -3 for x in seen)
    assert max(map(int, (file.parent / "blocks").read_text().split())) == 4
    assert "steer NOMAD itself: DIRECTION_TYPE, DISPLAY_STATS." in outcome.err
    assert "Not used: HISTORY_FILE" in outcome.err


def test_a_start_in_a_file_and_outputs_in_a_file(cli, parameters):
    text = "DIMENSION 2\r\nBB_EXE bb.sh\r\nBB_OUTPUT_TYPE OBJ\r\nX0 x0.txt\r\nBB_REDIRECTION no\r\n"
    file = parameters(text, """echo 12; awk '{ print $1 + $2 }' "$points" > "$points.output" """)
    (file.parent / "x0.txt").write_text("1.5\n2\n")
    assert cli("solve", file, "--budget 2 --json").json["fun"] == 3.5


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NOTHING", "OBJ OBJ OBJ OBJ", "line 4: BB_OUTPUT_TYPE: there may be at most 4 OBJ"),
        ("SEED 7", "LH_EVAL 10", "line 14: LH_EVAL: zosmooth minimises"),
        ('bb.sh"', 'bb.sh $>> $log.txt"', "BB_EXE: no shell is used, so $>> has no meaning"),
        ("NOTHING", "RPB", "the type RPB is not supported"),
        ("I B", "C B", "line 5: BB_INPUT_TYPE: the type C is not supported"),
        ("SEED 7", "BB_INPUT_INCLUDE_TAG yes", "line 14: BB_INPUT_INCLUDE_TAG: the input file"),
        ("MAX_BB_EVAL", "MAX_BB_EVALS", "did you mean MAX_BB_EVAL?"),
        ("MAX_BB_EVAL 400", "MAX_BB_EVAL lots", "line 12: MAX_BB_EVAL: 'lots' is not a number"),
        ("SEED 7", "MAX_TIME 5", "line 15: MAX_TIME: it was given before, on line 14"),
        ("0 0 0 5 0", "0 0 0 5", "line 6: X0: it has 4 entries, but DIMENSION is 5"),
        ("0 0 0 5 0", "0 11 0 5 0", "at index 1: start = 11 lies outside its bounds"),
        ("GRANULARITY 4", "GRANULARITY 3-5", "'3-5' is not an index or a range from 0 to 4"),
        ("Dimension 5", "", "it has no DIMENSION"),
        ('"$sh bb.sh"', "absent.exe", "line 3: BB_EXE: The program"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(cli, parameters, old, new, message):
    outcome = cli("solve", parameters(PARAMETERS.replace(old, new)))
    assert (outcome.code, "param.txt" in outcome.err) == (2, True)
    assert message in outcome.err


def test_an_integer_with_a_granularity_is_written_whole(cli, parameters):
    file = parameters(PARAMETERS.replace("* -6.03", "*-6") + "GRANULARITY 1 2\n")
    assert cli("solve", file, "--json").json["x"]["x2"] == 4
    assert all("." not in x.split()[1] for x in (file.parent / "seen").read_text().splitlines())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("MAX_BB_EVAL", "MAX_EVALS", "did you mean MAX_EVAL"),
        ("UPPER_BOUND 1", "UB 1", "did you mean UPPER_BOUND"),
        ("$sh", "sh", "write $sh"),
        ("X0 ( 0 0 0 5 0 )", "X0 ( 0 0 0 - 0 )", "no value at index 3"),
    ],
)
def test_usual_slips_get_a_hint(cli, parameters, old, new, cause):
    assert cause in " ".join(cli("solve", parameters(PARAMETERS.replace(old, new))).err.split())


SMALL = "DIMENSION 1\nBB_EXE bb.sh\nX0 * 3\n"
SQUARE = """awk '{ print ($1 - 1)^2 }' "$points" """


def test_nomads_defaults_a_second_start_remarks_and_a_limit_on_blocks(cli, parameters):
    file = parameters(f"% a remark\n{SMALL}X0 1 * 1.0\nMAX_BLOCK_EVAL 2 % another\n", SQUARE)
    found = cli("solve", file, "--json").json
    assert (found["fun"], found["nfev"], found["seed"]) == (4, 2, 0)


def test_a_log_on_standard_output_is_no_answer(cli, parameters):
    outcome = cli("solve", parameters(f"{SMALL}BB_REDIRECTION false", "echo 0"), "--check")
    assert (outcome.code, "it wrote no file" in outcome.err) == (1, True)


def test_equations_revealing_outputs_text_and_a_stop_when_feasible(cli, parameters):
    program = """awk '{ printf "%.17g ok %.17g\\n", $1^2, $1 - 2 }' "$points" """
    text = f"{SMALL}BB_OUTPUT_TYPE OBJ-R EXTRA_O EQPB\nSTOP_IF_FEASIBLE yes"
    found = cli("solve", parameters(text, program), "--json").json
    assert (found["x"]["x1"], found["status"]) == (pytest.approx(2), 11)
