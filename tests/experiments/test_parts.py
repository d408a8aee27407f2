import numpy as np
import pytest
from scipy.optimize import minimize

import zosmooth as zo
from experiments import data, search
from experiments.study import Study


def test_finished_runs_survive_a_kill_and_are_not_repeated(tmp_path):
    seen = []

    def run(seed):
        seen.append(seed)
        return {"curve": [seed, 1 / 3]}

    Study("a", tmp_path).repeat(run, range(2))
    file = tmp_path / "a.jsonl"
    file.write_bytes(file.read_bytes()[:-9])
    for _ in range(2):
        curves = Study("a", tmp_path).repeat(run, range(3))["curve"]
    assert seen == [0, 1, 1, 2]
    assert curves.tolist() == [[0, 0.33333], [1, 0.33333], [2, 0.33333]]


@pytest.mark.parametrize("text", ['{"format": 2}\n', "notes\nmore"])
def test_a_foreign_file_is_refused_and_kept(tmp_path, text):
    (tmp_path / "a.jsonl").write_text(text)
    with pytest.raises(OSError, match="format 1"):
        Study("a", tmp_path)
    assert (tmp_path / "a.jsonl").read_text() == text


def test_data_is_downloaded_once_and_never_into_a_named_folder(tmp_path, monkeypatch):
    source = tmp_path / "source"
    monkeypatch.setattr(data, "SOURCES", {"a9a": source.as_uri()})
    study = Study("a", tmp_path / "out")
    with pytest.raises(OSError, match=r"could not download.*pass --data"):
        data.locate("a9a", study)
    assert not list((study.out / "data").iterdir())

    source.write_text("+1 3:1\n")
    with pytest.raises(FileNotFoundError, match="has no a9a"):
        data.locate("a9a", Study("a", tmp_path, data=tmp_path))
    path = data.locate("a9a", study)
    source.unlink()
    assert data.locate("a9a", study) == path
    assert path.read_text() == "+1 3:1\n"


def test_the_ridge_has_minimum_zero():
    instance = search.ridge(6, 4, seed=0)
    constraints = [
        {"type": "ineq", "fun": lambda v: 1 - v[1:] @ v[1:]},
        {"type": "ineq", "fun": lambda v: v[0] - v[1:5]},
    ]
    x = minimize(lambda v: v[0], np.r_[1, instance.x0], constraints=constraints).x[1:]
    assert instance.f(x[None]) == pytest.approx(0, abs=1e-5)


def test_rounds_are_counted_to_the_first_arrival():
    line = search.Instance(lambda rows: 1 + rows[:, 0], np.zeros(1), zo.Ball(1.0), eps=0.25)
    descent = zo.methods.MirrorDescent(0.1, average=False)
    assert search.rounds_to_target(line, zo.Smoothing(descent, steps=20), seed=0) == 8
    assert search.rounds_to_target(line, zo.Smoothing(descent, steps=7), seed=0) == np.inf
