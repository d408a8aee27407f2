"""Asking and telling in parts, in any order, and across restarts."""

import shutil

import numpy as np
import pytest

import zosmooth as zo
from tests.running.support import X0, bits, kinked

NAMED = {"t": zo.Real(1, 0.1, 9, log=True), "n": zo.Integer(2, 0, 9), "k": zo.Choice(["a", "b"])}


def named(x):
    return abs(x["t"] - 2.5) + abs(x["n"] - 6) + (x["k"] == "a")


def seeded(x, seed):
    return kinked()(x) * (1 + seed % 10 / 20)


@pytest.mark.parametrize(("f", "x0"), [(kinked(), X0), (named, NAMED), (zo.Stochastic(seeded), X0)])
def test_a_queue_of_jobs_makes_the_same_run_though_each_step_is_a_new_process(f, x0, tmp_path):
    random, rng, queue = isinstance(f, zo.Stochastic), np.random.default_rng(0), []
    options = {"budget": 70, "seed": 0}

    def restarted():
        objective = f if random else None
        return zo.Optimizer(x0, objective=objective, checkpoint=tmp_path / "run.npz", **options)

    while not (optimizer := restarted()).done:
        with optimizer:
            points = optimizer.ask(3)
            queue += zip(points, optimizer.samples if random else [None] * 3, strict=False)
        with restarted() as optimizer:
            for _ in range(min(2, len(queue))):
                x, seed = queue.pop(rng.integers(len(queue)))
                optimizer.tell(f.f(x, seed) if random else f(x), x, samples=seed)
    assert not queue
    assert bits(optimizer.result) == bits(zo.minimize(f, x0, **options))


def test_a_part_is_on_disk_before_ask_or_tell_returns(tmp_path):
    with zo.Optimizer(X0, seed=0, checkpoint=tmp_path / "run.npz") as optimizer:
        optimizer.tell([6.5, 6.5], points=optimizer.ask())
        first = optimizer.ask(3)
        optimizer.tell(kinked()(first[1:2]), points=first[1:2])
        shutil.copy(tmp_path / "run.npz", tmp_path / "killed.npz")
        rest = optimizer.ask(100)
    with zo.Optimizer(X0, checkpoint=tmp_path / "killed.npz") as optimizer:
        np.testing.assert_array_equal(optimizer.ask(100), rest)
        assert optimizer.ask(1).shape == (0, 4)
        np.testing.assert_array_equal(optimizer.ask(), [first[0], first[2], *rest])


def test_points_may_have_been_through_a_spreadsheet_but_not_be_rounded():
    optimizer = zo.Optimizer(X0 + 1 / 3, seed=0)
    optimizer.tell(kinked()(optimizer.ask()))
    points = optimizer.ask()
    with pytest.raises(ValueError, match="point 1 is not one that the current round waits for"):
        optimizer.tell([1, 2], points=[points[0], points[1].round(4)])
    saved = np.array([[float(f"{each:.15g}") for each in point] for point in points])
    optimizer.tell(kinked()(saved[::-1]), points=saved[::-1])
    assert optimizer.result.nfev == 2 + len(points)
    with pytest.raises(ValueError, match="told already"):
        optimizer.tell(1, points=points[0])


def test_one_point_with_two_seeds_needs_its_sample():
    optimizer = zo.Optimizer(X0, objective=zo.Stochastic(seeded), seed=0)
    points = optimizer.ask()
    with pytest.raises(ValueError, match="give its samples= too"):
        optimizer.tell([1.0], points=points[:1])


def test_a_game_in_parts():
    def game(x, y):
        return x[..., 0] * y[..., 0] + np.abs(x[..., 0] - 1) - np.abs(y[..., 0])

    optimizer = zo.Optimizer([0.0], [0.5], budget=50, seed=0)
    while not optimizer.done:
        x, y = optimizer.ask()
        optimizer.tell(game(x, y)[-3:], points=(x[-3:], y[-3:]))
    assert bits(optimizer.result) == bits(zo.minimax(game, [0.0], [0.5], budget=50, seed=0))
