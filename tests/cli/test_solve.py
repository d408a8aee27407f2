"""`zosmooth solve` on TOML problems."""

import codecs
from pathlib import Path

import pytest

from tests.programs import DISTANCE, needs_posix, write_program

pytestmark = needs_posix

PROGRAM = """awk 'function abs(v) { return v < 0 ? -v : v } { x[$1] = $3 } END {
    printf "cost = %.17g\\nsize = %d\\n", abs(x["R"] / 1000 - 47) + abs(x["n"] - 7) + \\
        (x["metal"] != "zinc"), x["n"] }' deck.txt"""
DECK = "R = {{R}}\nn = {{ n }}\nmetal = {{metal}}\n"
TOP = 'command = ["./simulate"]\ntemplates = ["deck.txt"]\nminimize = "cost"\nseed = 0\n'
VARIABLES = """[variables]
R = { start = "10k", low = 100, high = "1M", log = true, unit = "ohm" }
n = { start = 2, low = 1, high = 12, integer = true }
metal = { choices = ["tin", "zinc"] }
"""
LIMITS = "[limits]\nsize = { high = 5 }\n"


@pytest.fixture
def problem(tmp_path):
    """Writes a problem in a folder other than the current one."""
    home = tmp_path / "my problem"
    home.mkdir()

    def problem(top=TOP, rest=VARIABLES + LIMITS, program=PROGRAM, deck=DECK):
        write_program(home, program, "simulate")
        (home / "deck.txt").write_bytes(deck if isinstance(deck, bytes) else deck.encode())
        (home / "problem.toml").write_text(top + rest, encoding="utf-8")
        return home / "problem.toml"

    return problem


def test_a_problem_with_every_kind_of_variable_and_a_limit(cli, problem):
    file = problem(TOP + 'workers = 2\ncheckpoint = "run.npz"\nlog = "calls.csv"\ntol = 1e-6\n')
    result = cli("solve", file, "--budget 200 --json").json
    assert result["x"] == {"R": pytest.approx(47e3, rel=1e-5), "n": 5, "metal": "zinc"}
    log = (file.parent / "calls.csv").read_text().splitlines()
    assert (log[0], len(log)) == (
        "time,seconds,value,failure,seed,R,n,metal,size",
        1 + result["nfev"],
    )
    resumed = cli("solve", file, "--budget 200")
    assert " ohm\n  n " in resumed.out
    assert len((file.parent / "calls.csv").read_text().splitlines()) == len(log)


def test_check_makes_one_call_and_shows_both_sides(cli, problem):
    file = problem(TOP + 'checkpoint = "run.npz"\n', program=f'echo >> "$here/calls"; {PROGRAM}')
    outcome = cli("solve --check", file)
    for line in "1: R = 10000.0", "3: metal = tin", "cost = 43", "2 (as it should be, at most 5)":
        assert line in outcome.out
    assert (outcome.code, (file.parent / "calls").read_text()) == (0, "\n")
    assert not (file.parent / "run.npz").exists()
    failed = cli("solve --check", problem(program="echo Cost = 3"))
    assert (failed.code, "Cost = 3" in failed.out) == (1, True)
    assert "did you mean 'Cost'" in failed.err


def test_each_call_has_its_own_folder_and_a_failed_one_is_kept(cli, problem, monkeypatch, tmp_path):
    monkeypatch.setenv("FAST_DISK", str(tmp_path / "fast"))
    fails = 'pwd >> "$here/folders"; grep -q "n = 2" deck.txt || { echo diverged >&2; exit 3; }\n'
    file = problem(
        TOP + 'scratch = "$FAST_DISK/calls"\nkeep_failed = true\n', program=fails + PROGRAM
    )
    result = cli("solve", file, "--budget 12 --json").json
    folders = (file.parent / "folders").read_text().splitlines()
    assert len(set(folders)) == result["nfev"]
    assert {Path(folder).parent for folder in folders} == {tmp_path / "fast" / "calls"}
    assert not any((tmp_path / "fast" / "calls").iterdir())
    kept = list((file.parent / "failed").iterdir())
    assert result["failures"] == {"it ended with exit code 3": len(kept)}
    assert (kept[0] / "zosmooth-stderr.txt").read_text() == "diverged\n"
    assert "n = 2" not in (kept[0] / "deck.txt").read_text()


def test_values_are_data_and_never_code(cli, problem):
    label = "a; touch hacked $(touch hacked) {{x}}"
    top = 'command = ["./simulate", "--as={{k}}", "{{x:.2f}}"]\n'
    rest = f'[variables]\nx = 1\nk = {{ choices = ["{label}"] }}\n'
    file = problem(top, rest, 'printf "%s|" "$@" > "$here/got"; ls >> "$here/got"; echo 1')
    assert cli("solve --check", file).code == 0
    got = (file.parent / "got").read_text()
    assert got == f"--as={label}|1.00|zosmooth-stderr.txt\nzosmooth-stdout.txt\n"


@pytest.mark.parametrize(
    ("mark", "encoding"), [(b"", "cp1252"), (codecs.BOM_UTF8, "utf-8"), (b"\xfe\xff", "utf-16-be")]
)
def test_a_template_keeps_its_bytes(cli, problem, mark, encoding):
    deck = mark + "5 \xb5F\r\n{x} {{x}}\r\n".encode(encoding)
    file = problem(TOP, "[variables]\nx = 0.1\n", 'cp deck.txt "$here/got"; echo cost = 1', deck)
    assert cli("solve --check", file).code == 0
    assert (file.parent / "got").read_bytes() == mark + "5 \xb5F\r\n{x} 0.1\r\n".encode(encoding)


def test_files_an_output_file_several_terms_and_a_seed(cli, problem):
    top = """command = "sh simulate {{x}} {{seed}}"
files = ["data"]
output = "out.json"
minimize = ["a", "b"]
loss = "max"
seed = 0
"""
    program = """awk -v x=$1 -v s=$2 '{
        printf "{\\"a\\": %.9g, \\"b\\": %.9g}", x - $1, s % 2 - x }' \
data/c > out.json"""
    file = problem(top, "[variables]\nx = 5\n", program)
    (file.parent / "data").mkdir()
    (file.parent / "data" / "c").write_text("3\n")
    result = cli("solve", file, "--budget 300 --json").json
    assert (result["estimated"], result["x"]["x"]) == (True, pytest.approx(1.75, abs=0.3))


def test_with_no_placeholder_the_program_gets_a_file_of_points(cli, problem):
    rest = "[variables]\na = 0\nb = { start = 0, integer = true }\n"
    file = problem('command = "./simulate"\nblock = 8\nseed = 0\n', rest, DISTANCE)
    assert cli("solve", file, "--target 1e-6 --json").json["x"] == {"a": pytest.approx(1), "b": -2}


@pytest.mark.parametrize(
    ("changed", "found"),
    [
        ({"deck": DECK.replace("{{R}}", "1{{R}}")}, "f is"),
        ({"top": TOP.replace('"cost"', '"size"')}, "f is"),
        ({"program": PROGRAM.replace("47", "48")}, "f is"),
        ({"program": PROGRAM.replace('x["n"] }', '2 * x["n"] }')}, "size is"),
    ],
    ids=["template", "output", "program", "limited output"],
)
def test_a_changed_problem_is_noticed_on_resuming(cli, problem, changed, found):
    options = "--budget 9 --checkpoint run.npz"
    cli("solve", problem(), options)
    outcome = cli("solve", problem(**changed), options)
    assert (outcome.code, f"best point have changed ({found}" in outcome.err) == (2, True)


def test_a_changed_copy_is_noticed_on_resuming(cli, problem):
    file = problem(
        'command = "./simulate"\nfiles = ["data"]\n', "[variables]\na = 0\n", "cat data/f"
    )
    (file.parent / "data").mkdir()
    codes = []
    for value in "112":
        (file.parent / "data" / "f").write_text(value)
        codes.append(cli("solve", file, "--budget 5 --checkpoint run.npz").code)
    assert codes == [0, 0, 2]


@pytest.mark.parametrize("name", ["problem.toml", "deck.txt", "simulate"])
def test_no_part_of_the_problem_is_saved_over(cli, problem, name):
    file = problem()
    assert "is not written over" in cli("solve", file, "--save", file.parent / name).err


def test_the_result_is_saved_though_it_cannot_be_printed(cli, problem, monkeypatch):
    def closed(rows):
        raise BrokenPipeError

    monkeypatch.setattr("zosmooth.cli.finish.print_rows", closed)
    cli("solve", problem(), "--budget 9 --save result.npz")
    assert Path("result.npz").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seed = 0", "sead = 0", "sead: there is no such key (did you mean 'seed'?)"),
        ("seed = 0", "budget = -5", "budget: budget must be"),
        ("seed = 0", 'budget = "many"', "budget: expected a number"),
        ("seed = 0", "seed 0", "not valid TOML: Expected '=' after a key"),
        ("seed = 0", 'loss = "l3"', "loss: 'l3' is not squares"),
        ("seed = 0", 'timeout = "10m"', "timeout: give this in seconds"),
        ("templates =", "files =", "templates: deck.txt has placeholders"),
        ("seed = 0", "block = 4", "block: placeholders hold one point"),
        ("seed = 0", 'files = ["absent"]', "absent does not exist"),
        ("seed = 0", 'output = "../out"', "output: '../out' must lie within"),
        ("seed = 0", 'scratch = "$NOT_SET_ANYWHERE"', "scratch: a variable in"),
        ("5 }", "5 }\nbudget = 9", "limits.budget: this setting must come before the first"),
        ("{ high = 5 }", "5", "limits.size: expected a table"),
        ("high = 5", "low = 6, high = 5", "limits.size: the feasible set is empty"),
        ("high = 5", "hihg = 5", "limits.size.hihg: there is no such key (did you mean 'high'?)"),
        ('minimize = "cost"', "", "minimize: the limits have names"),
        ('"cost"', '["a", "b"]', "minimize: several outputs need a loss"),
        ('"10k"', '"10x"', "variables.R.start: expected a number"),
        ('"10k"', '"10m"', "variables.R: start = 0.01 lies outside its bounds"),
        ('start = "10k", ', "", "variables.R.start: a variable needs a finite start"),
        ("[limits]", "extra = 1\n[limits]", "variables.extra: no template and no word"),
        ("metal = ", "metals = ", "deck.txt, line 3: {{metal}}: there is no such variable (did"),
        ('["deck.txt"]', '["dek.txt"]', "dek.txt: No such file"),
        ('["./simulate"]', '"./simulate | tail"', "command: no shell is used"),
        ("./simulate", "./absent", "command: The program"),
    ],
)
def test_an_error_names_the_file_the_key_and_the_cause(cli, problem, old, new, message):
    outcome = cli("solve", problem((TOP + VARIABLES + LIMITS).replace(old, new), ""))
    assert (outcome.code, outcome.out) == (2, "")
    assert "problem.toml: " in outcome.err
    assert message in outcome.err


@pytest.mark.parametrize(
    ("top", "cause"),
    [
        ('command = "echo {a}"\n', "double braces: {{a}}"),
        ('command = "echo cost = {{a}}"\n', "only named numbers (cost)"),
        ('command = "echo {{a}}"\nsave = "problem.toml"\n', "the problem itself"),
    ],
)
def test_usual_slips_get_a_hint(cli, problem, top, cause):
    outcome = cli("solve", problem(top, "[variables]\na = 1\n"))
    assert cause in " ".join((outcome.err + outcome.out).split())


def test_a_placeholder_with_spaces_stays_one_word_of_a_command(cli, problem):
    file = problem('command = "echo {{ a }}"\n', "[variables]\na = { start = 1, low = 0.5 }\n")
    assert cli("solve", file, "--json").json["fun"] == 0.5


def test_exploring_lists_the_minima_here_and_in_the_report(cli, problem):
    program = "awk -v a=$1 'BEGIN { printf \"%.17g\\n\", (a * a - 1) ^ 2 + a / 10 }'"
    top = 'command = "./simulate {{a}}"\nexplore = true\nseed = 0\nbudget = 500\nsave = "r.npz"\n'
    file = problem(top, "[variables]\na = { start = 1, low = -2, high = 2 }\n", program)
    assert "2, with the values -0.1006" in cli("solve", file).out
    assert "a = 0.987" in cli("report", file.parent / "r.npz").out.split("Distinct minima")[1]
