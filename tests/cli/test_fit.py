from pathlib import Path

import pytest

import zosmooth as zo

pytest.importorskip("pandas")
pytest.importorskip("sklearn")


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_abalone_within_4000_calls(cli, data_dir, seed):
    options = f"--loss lad --rows 3500 --budget 4000 --seed {seed} --json"
    result = cli("fit", data_dir / "abalone_scale.bz2", options).json
    assert result["nfev"] <= 4000
    assert -1e-10 <= (result["fun"] - 1.64262421389) / (10.0191428571 - 1.64262421389) <= 1e-6


def test_a9a_within_20000_calls(cli, data_dir):
    options = "--loss hinge --mu 1e-5 --budget 20000 --seed 0 --json"
    result = cli("fit", data_dir / "a9a.bz2", options).json
    assert result["nfev"] <= 20_000
    assert -1e-10 <= (result["fun"] - 0.350924646823) / (1 - 0.350924646823) <= 1e-4


@pytest.mark.parametrize("row", ["{x},{y}", "{y} 1:{x}"], ids=["table", "LIBSVM"])
def test_an_intercept_only_if_asked(cli, row):
    points = [(1, 5), (2, 7), (3, 9), (4, 11), (5, 13), (6, 15), (3, 900)]
    Path("line").write_text("\n".join(row.format(x=x, y=y) for x, y in points))
    assert len(cli("fit line --loss lad --json").json["x"]) == 1
    result = cli("fit line --loss lad --intercept --seed 0 --json").json
    assert result["x"] == pytest.approx([2, 3], abs=1e-4)


def test_json_has_the_fields_of_a_result_and_progress_stays_apart(cli):
    Path("t.csv").write_text("sick,dose\nyes,2\nno,-1\nyes,1\n")
    outcome = cli("fit t.csv --loss hinge --mu 0.1 --target sick --seed 0 --json --save r.npz")
    result, saved = outcome.json, zo.Result.load("r.npz")
    assert outcome.code == 0
    assert {*result, "evaluations"} == {*zo.minimize(abs, 1.0, budget=5), "names", "classes"}
    assert result["x"] == saved.x.tolist() == pytest.approx([1], abs=1e-4)
    assert (result["names"], result["classes"]) == (["dose"], ["no", "yes"])
    assert result["history"]["nfev"] == saved.history["nfev"].tolist()
    assert "calls" in outcome.err
    assert "positive score means class 'yes'" in outcome.err


def test_names_stay_text_on_the_terminal(cli):
    Path("t.csv").write_text("[bold]a[/x],b\x1b[2J,:smile:\n1,2,3\n4,5,7\n")
    outcome = cli("fit t.csv --loss lad --budget 20")
    assert "[bold]a[/x]" in outcome.out
    assert r"b\x1b[2J" in outcome.out
    assert "target is :smile:" in outcome.err
    assert "\x1b" not in outcome.out + outcome.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv --loss lad", "absent.csv: No such file"),
        ("t.csv --loss lad", "t.csv, line 5: in a, the value is missing"),
        ("t.csv --loss hinge --rows 3", "exactly two classes, but found 3"),
        ("t.csv --loss lad --rows 3 --target kind", "the target holds text"),
        ("t.csv --loss lad --rows 3 --budget 0", "budget must be"),
        ("t.csv --loss lad --rows 0", "rows must be"),
        ("t.csv --loss lad --rows 3 --save absent/r.npz", "could not be saved"),
        ("t.csv --loss lad --encoding klingon", "cannot be read as klingon"),
        ("t.csv --loss squares", "lad"),
    ],
)
def test_bad_input(cli, arguments, message):
    Path("t.csv").write_text("kind,a,y\np,1,1\nq,2,2\np,3,5\nq,,4\n")
    outcome = cli("fit", arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_the_demo_matches_the_exact_answer(cli):
    result = cli("demo --json").json
    assert result["fun"] == pytest.approx(result["exact"]["fun"], rel=1e-6)
    screen = cli("demo --budget 100").out
    assert all(word in screen for word in ("exact (LP)", "calls", "rounds"))


def test_tol_and_a_target_value_end_a_fit_early(cli):
    Path("line").write_text("x,y\n1,5\n2,7\n3,9\n4,11\n3,90\n")
    whole, loose, aimed = (
        cli("fit line --loss lad --intercept --seed 0 --json", option).json
        for option in ("", "--tol 0.01", "--target-value 17 --target y")
    )
    assert whole["fun"] == pytest.approx(16.2)
    assert loose["fun"] == pytest.approx(16.2, rel=0.01)
    assert (aimed["status"], aimed["fun"] <= 17) == (11, True)
    assert aimed["nfev"] < loose["nfev"] < whole["nfev"]
