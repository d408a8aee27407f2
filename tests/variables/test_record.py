"""What has been paid for: a result's evaluations, the log, and starting from earlier calls."""

import codecs
import csv
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import zosmooth as zo
from tests.running.support import X0, Counted, bits, kinked, raising
from zosmooth.calls import records

NAMED = {"time": zo.Real(1, 0, 9), "=n": zo.Integer(2, 0, 9), "k": zo.Choice(["a b", "-c"])}


def named(x):
    return abs(x["time"] - 2.5) + abs(x["=n"] - 6) + (x["k"] == "a b"), {"sum": x["time"] + x["=n"]}


def read_log(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_evaluations_are_the_calls_in_order():
    f = Counted()
    result = zo.minimize(f, X0, budget=100, seed=0)
    calls = result.evaluations
    np.testing.assert_array_equal(calls.points, f.points)
    np.testing.assert_array_equal(calls.values, kinked()(calls.points))
    assert calls[0] == {"x1": 0, "x2": 0, "x3": 0, "x4": 0, "value": 6.5, "round": 1}
    assert (len(calls), calls[-1]["round"], len(calls[2:5])) == (result.nfev, result.rounds, 3)
    assert (calls.terms, calls.outputs) == (None, None)


def test_they_have_names_terms_and_outputs_and_survive_a_file_and_a_pickle(tmp_path):
    def f(x):
        value, outputs = named(x)
        return [value, 1], outputs

    result = zo.minimize(f, NAMED, loss="l1", limits={"sum": (None, 8)}, budget=60, seed=0)
    result.save(tmp_path / "result.npz")
    for each in result, zo.Result.load(tmp_path / "result.npz"), pickle.loads(pickle.dumps(result)):
        calls, frame = each.evaluations, each.evaluations.to_frame()
        assert list(frame) == ["time", "=n", "k", "value", "terms[0]", "terms[1]", "sum", "round"]
        pd.testing.assert_frame_equal(frame, pd.DataFrame(calls), check_dtype=False)
        np.testing.assert_array_equal(calls.values, calls.terms.sum(axis=1))
        np.testing.assert_array_equal(calls.outputs["sum"], frame.time + calls.points["=n"])
        assert set(frame.k) == {"a b", "-c"}


def test_a_result_that_a_callback_kept_does_not_grow():
    seen = []
    zo.minimize(kinked(), X0, budget=400, seed=0, callback=seen.append)
    assert [len(each.evaluations) for each in seen] == [each.nfev for each in seen]
    assert [each.evaluations.values.min() for each in seen] == [each.fun for each in seen]


def test_only_the_latest_are_kept_and_none_of_a_long_x(monkeypatch):
    monkeypatch.setattr(records, "MOST_NUMBERS", 500)
    f = Counted()
    calls = zo.minimize(f, X0, budget=300, seed=0).evaluations
    np.testing.assert_array_equal(calls.points, f.points[-50:])
    assert zo.minimize(np.sum, np.zeros(1001), budget=5).evaluations is None


def test_failures_are_counted_by_cause_across_a_resume(tmp_path):
    def f(x):
        count.append(x)
        if len(count) in (1, 9, 30):
            raise KeyError("mesh")
        return math.nan if len(count) in (5, 6, 7, 8) else (kinked()(x), [x[0]])

    count, options = [], {"on_error": "skip", "limits": [(None, 2)], "seed": 0}
    for budget in 20, 60:
        result = zo.minimize(f, X0, budget=budget, checkpoint=tmp_path / "run.npz", **options)
    assert result.failures == {"it gave NaN or an infinity": 4, "KeyError('mesh')": 3}
    frame = result.evaluations.to_frame()
    assert frame.index[frame.failure == "KeyError('mesh')"].tolist() == [0, 8, 29]
    assert frame.value.isna().sum() == result.nfail == 7


@pytest.mark.parametrize("workers", [None, 2])
def test_the_log_of_any_f(tmp_path, workers):
    def f(x, seed):
        return abs(x[0] - seed % 3) if seed % 5 else 1 / 0

    log, options = tmp_path / "calls.csv", {"on_error": "skip", "workers": workers, "seed": 0}
    result = zo.minimize(zo.Stochastic(f), [0.0], budget=80, log=log, **options)
    rows = read_log(log)
    assert len(rows) == result.nfev
    for row in rows:
        seed, x = int(row["seed"]), float(row["x1"])
        assert 0 <= float(row["seconds"]) < 60
        assert row["failure"].startswith("ZeroDivisionError") == (seed % 5 == 0)
        assert row["value"] == (repr(f([x], seed)) if seed % 5 else "nan")


def test_names_stay_text_in_the_log_and_come_back_from_it(tmp_path):
    log, limits = tmp_path / "calls.csv", {"sum": (None, 8)}
    first = zo.minimize(named, NAMED, limits=limits, budget=80, seed=0, log=log)
    rows = read_log(log)
    assert list(rows[0])[5:] == ["time_", "'=n", "k", "sum"]
    assert {row["k"] for row in rows} == {"a b", "'-c"}
    reordered = dict(reversed(NAMED.items()))
    again = zo.minimize(named, reordered, limits=limits, budget=3, known=log)
    assert (again.x["k"], again.fun) == ("-c", pytest.approx(first.fun, abs=1e-6))
    with pytest.raises(ValueError, match="not a log of these variables"):
        zo.minimize(named, reordered, limits=limits, log=log)


def test_a_log_that_cannot_be_written_costs_no_call(tmp_path):
    log = tmp_path / "calls.csv"

    def replace_by_a_folder():
        log.unlink()
        log.mkdir()

    with pytest.warns(UserWarning, match="could not be written"):
        result = zo.minimize(Counted(at=20, action=replace_by_a_folder), X0, seed=0, log=log)
    assert bits(result) == bits(zo.minimize(kinked(), X0, seed=0))


@pytest.mark.parametrize("form", ["pair", "result", "evaluations", "file", "log", "table"])
def test_a_run_starts_from_the_best_known_call(form, tmp_path):
    first = zo.minimize(kinked(), X0, budget=40, seed=0, log=tmp_path / "calls.csv")
    first.save(tmp_path / "first.npz")
    calls = first.evaluations
    calls.to_frame().to_csv(tmp_path / "table.csv", sep=";", decimal=",", index=False)
    known = {
        "pair": (calls.points, calls.values),
        "result": first,
        "evaluations": calls,
        "file": tmp_path / "first.npz",
        "log": str(tmp_path / "calls.csv"),
        "table": tmp_path / "table.csv",
    }[form]
    f = Counted()
    result = zo.minimize(f, X0, known=known, seed=0)
    np.testing.assert_array_equal(f.points[0], first.x)
    assert result.fun < 1e-9 < first.fun


def test_a_new_x0_that_is_better_is_the_start():
    f = Counted()
    zo.minimize(f, [1, -2, 3, 0], known=([[9, 9, 9, 9]], [33.5]), budget=9)
    assert [point.tolist() for point in f.points[:3]] == [[1, -2, 3, 0]] * 3


def test_known_discrete_points_are_not_paid_again():
    grid = np.indices((4, 4)).reshape(2, -1).T
    f = Counted(lambda x: np.abs(x - [2, 1]).sum(axis=-1))
    options = {"bounds": [(0, 3)] * 2, "integrality": 1, "known": (grid, f.f(grid))}
    result = zo.minimize(f, [0, 0], seed=0, **options)
    assert ({tuple(point) for point in f.points}, result.success) == ({(2, 1)}, True)


def test_known_calls_that_are_stale_or_illegal_get_a_warning():
    with pytest.warns(UserWarning, match="Has f changed"):
        result = zo.minimize(kinked(), X0, known=([X0 + 1], [-5.0]), seed=0)
    assert 0 <= result.fun < 1e-9
    with pytest.warns(UserWarning, match="1 of the 1 known points lie outside"):
        zo.minimize(kinked(), X0, bounds=zo.Box(-1, 1), known=([X0 + 2], [0.0]), budget=5)


def test_a_noisy_result_gives_its_answer_and_not_its_luckiest_call():
    rng = np.random.default_rng(0)
    f = Counted(lambda x: kinked()(x) + rng.normal())
    first = zo.minimize(zo.Noisy(f), X0, budget=400, seed=0)
    zo.minimize(zo.Noisy(f), X0 + 9, budget=50, known=first)
    np.testing.assert_array_equal(f.points[first.nfev + 1], first.x)


def test_a_run_may_know_its_own_log_when_it_resumes(tmp_path):
    log, known = tmp_path / "calls.csv", tmp_path / "known.csv"
    zo.minimize(kinked(), X0, budget=20, seed=1, log=log)
    known.write_bytes(log.read_bytes())
    options = {"known": log, "log": log, "checkpoint": tmp_path / "run.npz", "seed": 0}
    zo.minimize(Counted(at=30, action=raising(KeyboardInterrupt)), X0, **options)
    whole = zo.minimize(kinked(), X0, known=known, seed=0)
    assert bits(zo.minimize(kinked(), X0, **options)) == bits(whole)


@pytest.mark.parametrize(
    ("known", "options", "message"),
    [
        (3.0, {}, "known must be a pair"),
        (([[1, 2]], [0]), {}, r"known: points must have x0's shape \(4,\)"),
        (([X0, X0], [0]), {}, "known: expected values of shape"),
        ("x1,x2,x3,value\n0,0,0,1\n", {}, "known.csv: the known calls have no 'x4'"),
        ("x1,x2,x3,x4,x5,value\n0,0,0,0,0,1\n", {}, "more than 4 variables"),
        ("Runs\nX1;x2;x3;x4;values\n", {}, "no column 'value' .did you mean 'values'"),
        ("x1,x2,x3,x4,value\n0,0,0,O,1\n", {}, "line 2: in x4, 'O' is not a number"),
        ("x1,x2,x3,x4,value\n0,0,0,0,1\n", {"loss": "l1"}, "no terms"),
        ("x1,x2,x3,x4,value\n0,0,0,0,1\n", {"limits": {"g": True}}, "lack the output 'g'"),
    ],
)
def test_bad_known_calls_are_refused_before_any_call(known, options, message, tmp_path):
    if isinstance(known, str):
        (tmp_path / "known.csv").write_text(known)
        known = tmp_path / "known.csv"
    with pytest.raises((TypeError, ValueError), match=message):
        zo.minimize(lambda x: pytest.fail("called"), X0, known=known, **options)


def test_a_result_prints_its_names_as_text():
    name = "<b>R\x1b[2J"
    result = zo.minimize(lambda x: abs(x[name] - 2), {name: 1.0, "w": np.zeros(50)}, budget=3)
    text, page = repr(result), result._repr_html_()
    assert text.startswith(result.message)
    assert "\n    <b>R\\x1b[2J  1\n" in text
    assert "of shape (50,)" in text
    assert max(map(len, text.splitlines())) <= 88
    assert ">&lt;b&gt;R\\x1b[2J</th>" in page


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["time", "value", "seed", "round", "v"])
def test_known_outputs_may_have_the_name_of_another_column(tmp_path, name):
    def solve(**options):
        x0, limits = {"v": zo.Real(1, 0, 3)}, {name: (None, 1.5)}
        return zo.minimize(lambda x: (-x["v"], {name: x["v"]}), x0, limits=limits, **options)

    first = solve(log=tmp_path / "calls.csv", seed=0)
    for known in tmp_path / "calls.csv", first.evaluations.to_frame():
        assert solve(known=known, budget=3).x["v"] == pytest.approx(1.5)


def test_a_known_answer_whose_choice_is_gone_is_passed_over():
    def solve(options, **more):
        x0, limits = {"b": zo.Choice(options)}, [(None, 9)]
        return zo.minimize(lambda x: (x["b"], [x["b"]]), x0, limits=limits, seed=0, **more)

    first = solve([3, 2, 1])
    with pytest.warns(UserWarning, match="passed over"):
        assert solve([3, 2], known=first).x == {"b": 2}


@pytest.mark.parametrize("mark", [b"", codecs.BOM_UTF8])
def test_a_log_goes_on_after_an_editor_has_saved_it(tmp_path, mark):
    log, options = tmp_path / "log.csv", {"loss": "l1", "budget": 12, "seed": 0}
    first = zo.minimize(lambda x: x**2 - 2, [1, 3], log=log, **options)
    log.write_bytes(mark + log.read_bytes().replace(b"\r\n", b"\n"))
    second = zo.minimize(lambda x: x**2 - 2, [1, 3], log=log, **options)
    assert len(log.read_bytes().splitlines()) == 1 + first.nfev + second.nfev
