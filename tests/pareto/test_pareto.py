"""Several objectives, against fronts that are known exactly."""

import csv
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

import zosmooth as zo
from zosmooth.models.front import hypervolume
from zosmooth.strategies.pareto import method

BOX = [(0, 1)] * 3


def concave(x):
    """ZDT2, whose front is f2 = 1 - f1^2."""
    g = 1 + 9 * x[1:].mean()
    return [x[0], g * (1 - (x[0] / g) ** 2)]


def kinked(x):
    """The front is the line from (0, 3) to (3, 0)."""
    return [np.abs(x).sum(), np.abs(x - 1).sum()]


def test_a_concave_front_is_found_to_its_ends_and_evenly_in_any_units():
    front = zo.pareto(
        lambda x: concave(x) * np.array([1e-6, 1e4]), [0.4] * 3, bounds=BOX, budget=100, seed=0
    )
    fun = front.fun / [1e-6, 1e4]
    assert hypervolume(fun, np.ones(2)) > 0.93 / 3
    assert fun[[0, -1], 0] == pytest.approx([0, 1], abs=0.02)
    assert np.linalg.norm(np.diff(fun, axis=0), axis=1).max() < 0.15
    assert (front.status, front.success, front.nfev) == (zo.Status.COMPLETED, True, 100)


def test_a_long_run_places_designs_on_a_kinked_front_exactly():
    front = zo.pareto(kinked, [3, -2, 5], budget=1000, seed=0)
    assert np.median(front.fun.sum(axis=1)) == pytest.approx(3, abs=1e-8)
    assert front.fun.min(axis=0) == pytest.approx([0, 0], abs=0.01)
    volumes = front.hypervolume([3, 3])
    assert (len(volumes), (np.diff(volumes) >= 0).all()) == (front.rounds, True)
    assert volumes[-1] == pytest.approx(4.5, rel=0.01)


def mixed(p):
    if p["size"] > 9:
        return np.nan
    cost = p["size"] * p["n"] + (p["kind"] == "dear")
    return {"cost": cost, "yield": p["size"] ** 0.5 * p["n"]}, {"bulk": p["size"] + p["n"]}


MIXED = {
    "size": zo.Real(2, 1, 10, log=True),
    "n": zo.Integer(1, 1, 4),
    "kind": zo.Choice(["dear", "cheap"]),
}
SETTINGS = {"limits": {"bulk": (None, 11)}, "maximize": ["yield"], "seed": 0}


def test_names_kinds_limits_failures_and_signs(tmp_path):
    front = zo.pareto(mixed, MIXED, budget=300, log=tmp_path / "log.csv", **SETTINGS)
    assert (front.objectives, front.maximized) == (["cost", "yield"], [False, True])
    for x, fun, outputs in zip(front.x, front.fun, front.outputs, strict=True):
        assert (dict(zip(front.objectives, fun, strict=True)), outputs) == mixed(x)
        assert outputs["bulk"] <= 11 + 1e-8
    assert front.fun[[0, -1]] == pytest.approx(np.array([[1, 1], [28, 4 * 7**0.5]]), rel=0.04)
    assert (np.diff(front.fun[:, 1]) > 0).all()
    with (tmp_path / "log.csv").open() as log:
        assert next(csv.reader(log))[-3:] == ["cost", "yield", "bulk"]

    front.save(tmp_path / "front.npz")
    for loaded in zo.Front.load(tmp_path / "front.npz"), pickle.loads(pickle.dumps(front)):
        assert (loaded.x, repr(loaded)) == (front.x, repr(front))
    for known, names in (front, None), (tmp_path / "log.csv", ["cost", "yield"]):
        again = zo.pareto(mixed, MIXED, budget=5, known=known, objectives=names, **SETTINGS)
        assert len(again.fun) >= 0.9 * len(front.fun)
    pytest.importorskip("pandas")
    assert list(front.to_frame()) == ["cost", "yield", "size", "n", "kind", "bulk"]


def test_three_objectives_on_a_sphere():
    def f(x):
        a, b = np.pi / 2 * x[:2]
        return (1 + (x[2] - 0.3) ** 2) * np.array(
            [np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)]
        )

    front = zo.pareto(f, [0.4, 0.6, 0.9], bounds=BOX, budget=600, seed=0)
    assert np.median(np.linalg.norm(front.fun, axis=1)) == pytest.approx(1, abs=2e-3)
    # As many points drawn evenly on the sphere itself would have 0.92 of its volume.
    assert hypervolume(front.fun, np.ones(3)) > 0.85 * (1 - np.pi / 6)


def test_ask_and_tell_with_interruptions_makes_the_same_run(tmp_path):
    options, made = {"budget": 160, "seed": 0, "checkpoint": tmp_path / "run.npz"}, 0
    whole = zo.pareto(kinked, [3, -2], budget=160, seed=0)
    while True:
        with zo.Optimizer([3, -2], objectives=2, **options) as optimizer:
            for _ in range(9):
                if not optimizer.done:
                    points = optimizer.ask()[:3]
                    optimizer.tell([kinked(x) for x in points], points)
                    made += len(points)
            if optimizer.done:
                break
    assert (made, optimizer.result.x.tolist()) == (whole.nfev, whole.x.tolist())
    assert zo.pareto(pytest.fail, [3, -2], objectives=2, **options).x.tolist() == whole.x.tolist()
    assert zo.pareto(kinked, [3, -2], objectives=2, **options | {"budget": 200}).nfev == 200


def test_objectives_that_do_not_conflict_give_one_design():
    front = zo.pareto(lambda x: [(x - 1) @ (x - 1), np.abs(x - 1) @ [1, 5]], [0, 0], seed=0)
    assert front.x == pytest.approx(np.ones((1, 2)), abs=1e-4)
    assert "do not conflict" in front.message


def test_each_objective_has_a_descent_before_they_are_said_not_to_conflict(monkeypatch):
    def watched(state, task):
        state = yield from descend(state, task)
        sought.add(int(state.aim.x.argmin()))
        return state

    descend, sought = method._descend, set()
    monkeypatch.setattr(method, "_descend", watched)
    front = zo.pareto(lambda x: [(x - 1) @ (x - 1)] * 2, [0, 0], seed=0)
    assert (front.status, sought) == (zo.Status.CONVERGED, {0, 1})


def test_with_no_feasible_design_it_says_so():
    front = zo.pareto(lambda x: (kinked(x), [1 + x @ x]), [1], limits=[(None, 0)], budget=30)
    assert (front.status, len(front.x), front.success) == (zo.Status.INFEASIBLE, 0, False)
    assert "It breaks outputs[0] by 1" in " ".join(repr(front).split())


@pytest.mark.parametrize(
    ("f", "options", "cause"),
    [
        (sum, {}, "f returned 1. For one, use minimize"),
        (lambda x: np.zeros(5), {}, "f returned 5"),
        (kinked, {"objectives": 3}, r"2 objective\(s\), and not 3"),
        (lambda x: {"a": 1, "b": 2}, {"objectives": ["a", "c"]}, "returned the objectives"),
        (lambda x: {"lift": 1, "b": 2}, {"maximize": "lfit"}, "did you mean 'lift'"),
        (zo.Noisy(pytest.fail), {}, "need a deterministic f"),
        (lambda x: [1, np.random.default_rng().random()], {}, "need a deterministic f"),
        (lambda x: kinked(x) + [0] * int(x[0] != 0), {}, r"3 objective\(s\), and not 2"),
    ],
)
def test_errors_name_the_cause(f, options, cause):
    with pytest.raises(ValueError, match=cause) as error:
        zo.pareto(f, [0, 0], **options)
    assert not hasattr(error.value, "result") or error.value.result.status == zo.Status.ERROR


def test_the_example_trades_jolt_for_travel():
    front = runpy.run_path(Path(__file__).parents[2] / "examples/suspension/trade_off.py")[
        "trade_off"
    ]()
    assert len(front.x) > 30
    assert front.fun[0, 0] < 3 < 6 < front.fun[-1, 0]
