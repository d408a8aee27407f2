"""Nothing that was paid for is lost, or paid for again, whatever becomes of a run's state."""

import math
import pickle
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import zosmooth as zo
from tests.running.formats import runs
from tests.running.formats.write import FOLDER
from tests.running.support import Counted, kinked
from zosmooth.rounds import Round
from zosmooth.run import setup, snapshot, stopping
from zosmooth.schemes.base import Scheme
from zosmooth.state import State
from zosmooth.steps import acquisition

pytestmark = pytest.mark.filterwarnings("ignore:The default method has changed")

FORMATS = [2, 3]


def copied(name, format, folder):
    return Path(shutil.copy(FOLDER / f"{name}-{format}.npz", folder))


def points_of(result):
    return [tuple(point) for point in result.evaluations.numbers]


def as_data(result):
    return {key: repr(value) for key, value in result.stored().items() if key != "method"}


@pytest.fixture
def changed_default(monkeypatch):
    """As after an upgrade to a release whose states are different."""
    monkeypatch.setattr(snapshot, "STATE_VERSION", snapshot.STATE_VERSION + 1)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("name", runs.FINISHED)
def test_a_finished_run_keeps_its_whole_result(name, format, tmp_path, changed_default):
    stored, path = runs.FINISHED[name], copied(name, format, tmp_path)
    before, file, f = zo.Result.load(path), path.read_bytes(), Counted(stored.make())
    after = stored.run(f, path)
    assert name.startswith(after.status.name.lower())
    assert (f.points, path.read_bytes()) == ([], file)
    assert as_data(after) == as_data(before)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("name", [*runs.UNFINISHED, "failed"])
def test_an_unfinished_run_keeps_its_calls_and_goes_on(name, format, tmp_path, changed_default):
    stored = runs.UNFINISHED.get(name) or runs.FAILED._replace(make=kinked)
    path, f = copied(name, format, tmp_path), Counted(stored.make())
    before = zo.Result.load(path)
    after = stored.run(f, path)
    assert after.nfev == len(after.evaluations) == before.nfev + len(f.points) > before.nfev
    assert points_of(after)[: before.nfev] == points_of(before)
    assert after.status in (zo.Status.CONVERGED, zo.Status.COMPLETED, zo.Status.BUDGET)
    assert after.fun <= before.fun + 0.1 * after.estimated
    if not after.estimated:  # the last call, and the first two after an outage, check for noise
        new = points_of(after)[before.nfev + 2 * (name == "failed") : -1]
        assert not set(new) & set(points_of(before))
    assert len(after.get("minima", ())) >= len(before.get("minima", ()))


@pytest.mark.parametrize("format", FORMATS)
def test_values_that_were_out_during_an_upgrade_are_taken(format, tmp_path, changed_default):
    path, out = (
        copied("half-told", format, tmp_path),
        np.loadtxt(FOLDER / f"half-told-{format}.txt"),
    )
    before = zo.Result.load(path)
    with zo.Optimizer(runs.X0, checkpoint=path, **runs.HALF_TOLD) as optimizer:
        optimizer.tell(kinked()(out), out)
        assert points_of(optimizer.result) == points_of(before) + [tuple(x) for x in out]
        with pytest.raises(ValueError, match="not one that the current round waits for"):
            optimizer.tell(kinked()(out[:1]), out[:1])


def test_told_values_stay_when_a_step_proposes_other_points(tmp_path, monkeypatch):
    out = runs.write_half_told(path := tmp_path / "run.npz")
    before = zo.Result.load(path)
    monkeypatch.setattr(acquisition, "SAMPLES", 2 * acquisition.SAMPLES)
    with zo.Optimizer(runs.X0, checkpoint=path, **runs.HALF_TOLD) as optimizer:
        assert not np.array_equal(optimizer.ask()[-len(out) :], out)
        calls = before.nfev
        while not optimizer.done:
            optimizer.tell(values := kinked()(optimizer.ask()))
            calls += len(values)
    result = optimizer.result
    assert result.nfev == len(result.evaluations) == calls
    assert set(points_of(before)) <= set(points_of(result))


@pytest.mark.parametrize("rounds", [0, 1, 2])
def test_known_calls_survive_an_early_reopening(tmp_path, rounds):
    known = zo.minimize(kinked(), np.zeros(4), budget=40, seed=1)
    options = {"known": known, "seed": 0, "budget": 60}
    whole = zo.minimize(kinked(), np.ones(4), **options)
    with zo.Optimizer(np.ones(4), checkpoint=tmp_path / "run.npz", **options) as optimizer:
        for _ in range(rounds):
            optimizer.tell(kinked()(optimizer.ask()))
        points = optimizer.ask(1)
    del options["known"]
    with zo.Optimizer(np.ones(4), checkpoint=tmp_path / "run.npz", **options) as optimizer:
        optimizer.tell(kinked()(points), points)
        while not optimizer.done:
            optimizer.tell(kinked()(optimizer.ask()))
    assert points_of(optimizer.result) == points_of(whole)


def test_exploring_pays_once_for_a_minimum_on_a_bound():
    result = zo.minimize(
        lambda x: abs(x[0] - 5), [1], bounds=[(0, 4)], explore=True, budget=500, seed=0
    )
    assert (result.x[0], result.success) == (4, True)
    assert Counter(points_of(result))[(4,)] == 2


def test_integers_whose_start_fails_are_paid_for_once():
    def f(x):
        return math.nan if x.tolist() == [0, 0] else np.abs(x - 2).sum()

    result = zo.minimize(f, [0, 0], integrality=[1, 1], bounds=[(0, 3)] * 2, seed=0)
    assert (result.x.tolist(), result.success) == ([2, 2], True)
    assert result.nfev <= 16 + 3  # every setting, and the checks for noise


def test_the_oldest_calls_make_room_and_the_answer_stays(monkeypatch, tmp_path):
    monkeypatch.setattr("zosmooth.calls.records.MOST_NUMBERS", 500)
    options = {"seed": 0, "checkpoint": tmp_path / "run.npz"}
    zo.minimize(kinked(), np.zeros(4), budget=200, **options)
    result = zo.minimize(kinked(), np.zeros(4), **options)
    assert (len(result.evaluations), result.success) == (50, True)
    assert result.evaluations[-1]["round"] == result.rounds
    assert result.fun == kinked()(result.x) < 1e-9


@pytest.mark.parametrize("name", ["converged", "completed", "infeasible", "budget-noisy"])
def test_numpy_saves_a_result_without_pickle(name, tmp_path):
    result = zo.Result.load(FOLDER / f"{name}-3.npz")
    np.savez(tmp_path / "result.npz", **result)
    with np.load(tmp_path / "result.npz") as file:
        arrays = dict(file)
    assert arrays.keys() == result.keys()
    assert arrays["evaluations"]["value"].tolist() == result.evaluations.values.tolist()


def test_a_pickle_of_release_0_2_finds_its_class():
    result = zo.minimize(kinked(), np.zeros(4), budget=20, seed=0)
    then = pickle.dumps(result, 0).replace(b"zosmooth.calls.eval", b"zosmooth.record.eval")
    assert b"record.eval" in then
    assert points_of(pickle.loads(then)) == points_of(result)


def test_a_closed_optimizer_says_so(tmp_path):
    runs.write_half_told(tmp_path / "run.npz")
    assert zo.Result.load(tmp_path / "run.npz").message.startswith("The Optimizer was closed")


class Spinning(Scheme):
    """Asks only for x0, which the table has: once in each step, or for ever in one."""

    def __init__(self, rounds):
        self._rounds = rounds

    def start(self, x0, task):
        return State(x=x0)

    def step(self, state, task):
        for _ in range(self._rounds):
            yield Round.of(state.x[None])
        return state


@pytest.mark.parametrize("rounds", [0, 1, 10**12])
def test_no_strategy_can_loop_without_a_call(monkeypatch, rounds):
    monkeypatch.setattr(setup, "choose", lambda task: Spinning(rounds))
    result = zo.minimize(kinked(), np.zeros(4))
    assert (result.status, result.nfev) == (zo.Status.STALLED, 3)
    assert "points that it had tried" in result.message


def test_max_time_ends_a_strategy_that_makes_no_call(monkeypatch):
    monkeypatch.setattr(setup, "choose", lambda task: Spinning(1))
    monkeypatch.setattr(stopping, "MOST_IDLE", 10**12)
    assert zo.minimize(kinked(), np.zeros(4), max_time=0.2).status == zo.Status.TIME
