"""A race under noise: a point's neighbours are called until each has clearly lost, or one has won.

See Maron and Moore, "Hoeffding Races" (1993). Here the runners share their seeds.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.discrete.neighbours import moves
from zosmooth.rounds import Round, draw_seeds
from zosmooth.schemes.base import Rounds, Task
from zosmooth.schemes.ends import CLOSING_CALLS
from zosmooth.schemes.estimates import SURE, Estimate, gains, mean_and_error
from zosmooth.state import State, Status

FIRST_HEAT = 8
"""The calls of each runner in the first heat. Fewer tell too little of their own scatter."""

GROWTH = 0.5
"""Each later heat adds this share of the calls so far, so that chance gets few looks."""


@dataclass(frozen=True, kw_only=True)
class Race(State):
    """`x` is the leader. `rows[0]` are the first leader's, and the others one step from it."""

    steps: Array
    rows: Array

    @staticmethod
    def around(x: Array, task: Task) -> "Race":
        steps = moves(x, np.ones(task.dim), task).steps
        return Race(x=x, steps=steps, rows=np.empty((1 + len(steps), 0, task.meaning.width)))

    def heat(self, x: Array, task: Task) -> Rounds[tuple["Race", Array]]:
        """One round, at the real values of x. Gives the leader's latest rows too."""
        points = task.domain.project(x + np.vstack([0 * x, self.steps]))
        calls = max(FIRST_HEAT, math.ceil(GROWTH * self.rows.shape[1]))
        calls = max(1, min(calls, task.calls_left // len(points)))
        seeds = np.tile(draw_seeds(task.rng, calls), len(points))
        shared = seeds if task.feedback == "stochastic" else None
        new = yield Round.of(points.repeat(calls, axis=0), shared)
        rows = np.concatenate([self.rows, new.reshape(len(points), calls, -1)], axis=1)
        leads = np.array([_lead(rows[0], own, x, task) for own in rows[1:]])
        leader = 1 + int(leads.argmax()) if (leads > SURE).any() else 0
        left = leads >= -SURE
        race = replace(self, x=points[leader], steps=self.steps[left], rows=rows[np.r_[True, left]])
        race = race if left.any() else replace(race, status=Status.CONVERGED)
        return race, rows[leader, -CLOSING_CALLS["noisy"] :]


def _lead(old: Array, new: Array, x: Array, task: Task) -> float:
    """In standard errors: of the value, or of the violation while the old point breaks a limit."""
    meaning = task.meaning
    before, after = Estimate.of(x, old, meaning), Estimate.of(x, new, meaning)
    if math.isnan(before.value + after.value):
        return -math.inf if math.isnan(after.value) else math.inf
    if before.feasible(meaning) and not after.feasible(meaning):
        return -math.inf

    def violation(rows: Array) -> Array:
        return (meaning.violations(rows) / meaning.units).sum(axis=-1)

    measure = meaning.values if before.feasible(meaning) else violation
    gain, error = map(float, mean_and_error(gains(measure, old, new)))
    if error == 0:
        return math.inf if gain > 0 else -math.inf
    return 0.0 if math.isnan(error) else gain / error
