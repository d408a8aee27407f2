"""Exploring under noise: short descents from many starts, a race, and one long descent."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.calls.point import Point
from zosmooth.models.constants import WIDE_PROBE
from zosmooth.models.noise.constants import ROUNDS
from zosmooth.outputs.meaning import Meaning
from zosmooth.rounds import Round, draw_seeds
from zosmooth.schemes.base import Rounds, Task
from zosmooth.schemes.estimates import Estimate
from zosmooth.state import State, Status
from zosmooth.strategies.modelled.design import scattered
from zosmooth.strategies.noisy.wrapping import Wrapped, Wrapping
from zosmooth.strategies.restarts.region import Region

SHARE, MOST = 0.5, 16
"""The short descents have this share of the budget. Beyond so many, they grow longer instead."""

SCOUTS = 4
"""Each starts at the best of so many times d + 1 random points, away from the earlier ends."""


@dataclass(frozen=True, kw_only=True)
class Restarting(Wrapped):
    """`inner` is the current descent. Once the `ends` have been raced, it is the winner's."""

    origin: Array
    begun: int  # the calls that had been made when it began
    ends: tuple[State, ...] = ()
    losers: tuple[Point, ...] | None = None


@dataclass(frozen=True)
class Restarted(Wrapping):
    """A heuristic. Ends count as distinct minima if they lie a wide probe apart."""

    def describe(self) -> str:
        return f"restarts of {self.inner.describe()}"

    def describe_run(self, state: Restarting) -> str:
        return self.describe()

    def minima(self, state: Restarting) -> tuple[Point, ...]:
        return state.losers or ()

    def start(self, x0: Array, task: Task) -> Restarting:
        return Restarting(x=x0, origin=x0, inner=self.inner.start(x0, task), begun=task.spent)

    def step(self, state: Restarting, task: Task) -> Rounds[Restarting]:
        calls = SHARE * (task.spent + task.calls_left)
        length = int(max(2 * ROUNDS * (task.freedom + 1), calls / MOST))
        if state.losers is not None:
            return state.holding((yield from self.inner.step(state.inner, task)))
        if state.inner.status == Status.RUNNING and task.spent - state.begun < length:
            inner = yield from self.inner.step(state.inner, task)
            return replace(state, x=state.x if state.ends else inner.x, inner=inner)
        ends = sorted([*state.ends, state.inner], key=lambda end: self._score(end, task.meaning))
        state = replace(state, x=ends[0].x, ends=tuple(ends), begun=task.spent)
        if task.spent + length <= calls:
            return (yield from self._restarted(state, task))
        return (yield from _raced(state, min(length, task.calls_left // MOST), task))

    def estimate(self, state: Restarting, meaning: Meaning) -> Estimate:
        return self.inner.estimate(_leader(state), meaning)

    def close(self, state: Restarting, x0: Array, task: Task) -> Rounds[Estimate]:
        return self.inner.close(_leader(state), x0, task)

    def _score(self, end: State, meaning: Meaning) -> float:
        return _score(self.inner.estimate(end, meaning), meaning)

    def _restarted(self, state: Restarting, task: Task) -> Rounds[Restarting]:
        count, region = SCOUTS * (task.freedom + 1), Region.of(state.origin, state.x, task)
        points = scattered(state.x, state.origin, 2 * count, task)
        distances = np.min([region.distances(points, end.x) for end in state.ends], axis=0)
        points = points[np.argsort(-distances, kind="stable")[: min(count, task.calls_left)]]
        rows = yield _shared(points, 1, task)
        best = np.fmin(task.meaning.scores(rows), np.inf).argmin()
        if np.isnan(rows[best, 0]):
            return replace(state, inner=state.ends[0], ends=state.ends[1:], begun=0)
        return replace(state, inner=self.inner.start(points[best], replace(task, row=rows[best])))


def _leader(state: Restarting) -> State:
    return state.ends[0] if state.ends else state.inner


def _raced(state: Restarting, calls: int, task: Task) -> Rounds[Restarting]:
    """By successive halving, in rounds of so many calls."""
    meaning, region = task.meaning, Region.of(state.origin, state.x, task)
    points = task.domain.project(np.array([end.x for end in state.ends]))
    rows = [np.empty((0, meaning.width))] * len(points)
    order, count = list(range(len(points))), len(points)
    while count > 1:
        new = yield _shared(points[order[:count]], max(2, calls // count), task)
        for place, own in zip(order, np.split(new, count), strict=False):
            rows[place] = np.vstack([rows[place], own])
        order[:count] = sorted(
            order[:count], key=lambda i: _score(Estimate.of(points[i], rows[i], meaning), meaning)
        )
        count //= 2

    distinct = [Estimate.of(points[order[0]], rows[order[0]], meaning)]
    for end in (Estimate.of(points[i], rows[i], meaning) for i in order[1:]):
        known = np.array([each.x for each in distinct])
        if end.feasible(meaning) and region.distances(known, end.x).min() > WIDE_PROBE:
            distinct.append(end)
    losers = (_as_feasible(each, meaning) for each in sorted(distinct[1:], key=lambda e: e.value))
    return replace(state.holding(state.ends[order[0]]), ends=(), losers=tuple(losers))


def _shared(points: Array, calls: int, task: Task) -> Round:
    """So many calls at each point, with the same seeds if f takes any."""
    seeds = np.tile(draw_seeds(task.rng, calls), len(points))
    return Round.of(points.repeat(calls, axis=0), seeds if task.feedback == "stochastic" else None)


def _score(estimate: Estimate, meaning: Meaning) -> float:
    return float(np.fmin(estimate.judge(meaning).scores(estimate.row), math.inf))


def _as_feasible(estimate: Estimate, meaning: Meaning) -> Point:
    row = estimate.row.copy()
    row[meaning.limited] = row[meaning.limited].clip(meaning.low, meaning.high)
    return Point(x=estimate.x, row=row)
