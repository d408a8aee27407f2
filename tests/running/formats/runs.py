"""The runs behind the fixtures `NAME-FORMAT.npz`: one for each kind of default and of verdict."""

import itertools
import math
from typing import NamedTuple

import numpy as np

import zosmooth as zo
from tests.running.support import Counted, kinked, raising


class Stored(NamedTuple):
    """`make()` gives a fresh f. The run was interrupted after `calls` calls, if that is set."""

    make: object
    x0: object
    options: dict
    calls: int | None = None
    wrap: object = None

    def run(self, f, path, **more):
        objective = self.wrap(f) if self.wrap else f
        return zo.minimize(objective, self.x0, seed=7, checkpoint=path, **self.options | more)

    def write(self, path):
        self.run(
            Counted(self.make(), self.calls and self.calls + 1, raising(KeyboardInterrupt)), path
        )


def noisy(deviation=0.05):
    rng = np.random.default_rng(0)
    return lambda x: kinked()(x) + rng.normal(0, deviation)


def seeded():
    return lambda x, seed: kinked()(x + np.random.default_rng(seed).normal(0, 0.1, 4))


def wide():
    return lambda x: np.abs(x - np.linspace(-1, 1, 70)).sum()


def in_a_disc():
    return lambda x: (x.sum(), {"size": x @ x})


def coupled():
    return lambda x: 1 + abs(x["n"] - 7) + abs(x["k"] - x["n"] / 2) + (x["m"] == "a")


def himmelblau():
    return lambda x: (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


def rough():
    return lambda x: x @ x + np.random.default_rng(x.view(np.uint64)).random()


def failing_from(call):
    made = itertools.count()
    return lambda x: kinked()(x) if next(made) < call else math.nan


X0, DISC = np.zeros(4), {"limits": {"size": (None, 1)}}
MIXED = {"n": zo.Integer(2, 0, 9), "k": zo.Real(1, 0, 10), "m": zo.Choice(["a", "b"])}
EXPLORING = {"bounds": [(-5, 5)] * 2, "explore": True, "budget": 2000}
PLAN = zo.plan(dim=4, eps=4.0, lipschitz=2.0, radius=4.0)
DIVERGING = zo.Smoothing(zo.methods.MirrorDescent(lr=1e60))

UNFINISHED = {
    "noisy": Stored(noisy, X0, {"budget": 2000}, 205, zo.Noisy),
    "seeded": Stored(seeded, X0, {"budget": 2000}, 205, zo.Stochastic),
    "limited-memory": Stored(wide, np.zeros(70), {"budget": 9000}, 150),
    "limits": Stored(in_a_disc, [0.1, 0.2, 0.3], DISC, 16),
    "discrete": Stored(coupled, MIXED, {}, 60),
    "exploring": Stored(himmelblau, [0, 0], EXPLORING, 900),
}

FINISHED = {
    "converged": Stored(kinked, X0, {}),
    "converged-discrete": Stored(coupled, MIXED, {}),
    "completed": Stored(himmelblau, [0, 0], EXPLORING),
    "completed-plan": Stored(kinked, X0, {"method": PLAN}),
    "budget": Stored(kinked, X0, {"budget": 60}),
    "budget-noisy": Stored(noisy, X0, {"budget": 300}, wrap=zo.Noisy),
    "flat": Stored(lambda: lambda x: 1.0, [0, 0], {}),
    "unbounded": Stored(lambda: lambda x: -(x[0] ** 9), [1.0], {}),
    "diverged": Stored(lambda: lambda x: x @ x, [1.0], {"method": DIVERGING}),
    "fixed": Stored(kinked, X0, {"bounds": [(0, 0)] * 4}),
    "target": Stored(kinked, X0, {"target": 0.1}),
    "target-noisy": Stored(noisy, X0, {"target": 1.0}, wrap=zo.Noisy),
    "plateau": Stored(lambda: lambda x: max(3 - x[0], 0) + (x[1] - 2) ** 2 + 1, [1, 1], {}),
    "stalled": Stored(rough, [5.0, 5.0, 5.0], {"budget": 10**5}),
    "infeasible": Stored(lambda: lambda x: (x.sum(), {"size": 2 + x @ x}), [0.1, 0.2], DISC),
    "too_noisy": Stored(lambda: noisy(5.0), X0, {"method": PLAN}),
}
"""Each name begins with the run's status."""

FAILED = Stored(lambda: failing_from(30), X0, {})

HALF_TOLD = {"seed": 7, "budget": 400}
"""Of an `Optimizer`. Its fourth round was all handed out, and the first three values were told."""


def write_half_told(path):
    """Gives the points that are still out."""
    with zo.Optimizer(X0, checkpoint=path, **HALF_TOLD) as optimizer:
        for _ in range(3):
            optimizer.tell(kinked()(optimizer.ask()))
        points = optimizer.ask(99)
        optimizer.tell(kinked()(points[:3]), points[:3])
    return points[3:]
