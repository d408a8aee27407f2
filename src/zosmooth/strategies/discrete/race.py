"""A race under noise: a point's neighbours are called until each has clearly lost, or one has won.

See Maron and Moore, "Hoeffding Races" (1993). Here the runners share their seeds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.outputs.meaning import Meaning
from zosmooth.rounds import Round, draw_seeds
from zosmooth.schemes.base import Rounds, Task
from zosmooth.schemes.ends import CLOSING_CALLS
from zosmooth.schemes.estimates import SURE, Estimate, gains, mean_and_error
from zosmooth.state import State, Status
from zosmooth.steps.neighbours import lattice_of, moves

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
        spread = np.fmax.reduce(np.fmax.reduce(rows, axis=1) - np.fmin.reduce(rows, axis=1))
        leads = np.array([_lead(rows[0], own, spread, x, task) for own in rows[1:]])
        leader = 1 + int(leads.argmax()) if (leads > SURE).any() else 0
        left = leads >= -SURE
        race = replace(self, x=points[leader], steps=self.steps[left], rows=rows[np.r_[True, left]])
        race = race if left.any() else replace(race, status=Status.CONVERGED)
        return race, rows[leader, -CLOSING_CALLS["noisy"] :]


def _lead(old: Array, new: Array, spread: Array, x: Array, task: Task) -> float:
    """In standard errors: of the value, or of the violation while the old point breaks a limit.

    The lower value settles nothing until its point has shown that it keeps the limits. Real
    variables hold a noisy output on its limit, so with those it need only be no further out.
    """
    meaning = task.meaning
    before, after = Estimate.of(x, old, meaning), Estimate.of(x, new, meaning)
    if math.isnan(before.value + after.value):
        return -math.inf if math.isnan(after.value) else math.inf
    if not before.feasible(meaning):
        return _score(lambda rows: (meaning.violations(rows) / meaning.units).sum(-1), old, new)
    if not after.feasible(meaning):
        return -math.inf
    lead = _score(meaning.values, old, new)
    winner, loser = (after, before) if lead > 0 else (before, after)
    own, other = (_risks(each, spread / len(old), meaning) for each in (winner, loser))
    tended = (loser.errors[meaning.limited] > 0) & ~lattice_of(task).discrete.all()
    return lead if (own <= other * tended).all() else 0.0


def _risks(estimate: Estimate, event: Array, meaning: Meaning) -> Array:
    """How far beyond its limits each mean may be. A rare `event` may not have come yet."""
    doubt = SURE * np.fmax(estimate.errors, event)
    ends = meaning.broken(np.array([estimate.row - doubt, estimate.row + doubt]))
    return ends.max(axis=0)


def _score(measure: Callable[[Array], Array], old: Array, new: Array) -> float:
    gain, error = map(float, mean_and_error(gains(measure, old, new)))
    if error == 0:
        return math.inf if gain > 0 else -math.inf
    return 0.0 if math.isnan(error) else gain / error
