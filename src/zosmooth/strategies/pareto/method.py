"""What a search for a front does next: step on the models, descend, fill a gap, or vary a
design."""

from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from zosmooth._types import Array
from zosmooth.calls.point import Point, best_of
from zosmooth.models.constants import corner
from zosmooth.models.front import SAME, Archive, hypervolume
from zosmooth.models.gaussian.surrogate import Metrics
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Scheme, Task, counted, served
from zosmooth.state import HUGE_VALUE, State, Status
from zosmooth.strategies.descent import Descent
from zosmooth.strategies.discrete.candidate import held, in_reals
from zosmooth.strategies.fallbacks import BundleOnMerit, Chain
from zosmooth.strategies.modelled.calls import Calls
from zosmooth.strategies.modelled.design import probes, scattered
from zosmooth.strategies.modelled.method import MOST_VARIABLES, can_search
from zosmooth.strategies.modelled.search import Searching, batch_size, proposals
from zosmooth.strategies.pareto.aim import ENDS, Aim
from zosmooth.strategies.pareto.offspring import between, varied
from zosmooth.strategies.restarts.descending import Descending
from zosmooth.strategies.sqp.method import SQP

SCARCE = 40
"""The models have the first so many times d + 1 calls."""

STEPS, ROUNDS = 30, 200
"""A descent has at most so many steps. Other rounds are sized so that the budget makes so many."""

FINE = 1e-4
"""A descent between the ends stops once it gains less than this share of the front's span. The
gaps between designs hide more than that."""

LEAST_SHARES, MEMORY = np.array([0.4, 0.15, 0.15]), 0.8
"""The three ways share the calls by their recent gains for each call, but each has at least its
share here. That of descents is large, since most of their gain comes later, by filling. The last
number is the weight of a way's earlier turns."""

MOST_TRIED = 500
"""An aim keeps away from so many of the latest."""

DESCENT = Chain((SQP(), BundleOnMerit()))
"""It has no check of its end, since no verdict rests on that."""

DESCEND, FILL, VARY = range(3)


@dataclass(frozen=True, kw_only=True)
class Tracing(State):
    """`x` is where the run began."""

    front: Archive
    tried: Array  # the targets of the latest aims
    reached: Array  # and of the latest descents between the ends
    turn: int = 0  # counts the aims
    probed: int = 0
    metrics: Metrics = field(default_factory=dict)
    aim: Aim | None = None  # of the descent, which has made so many `steps` from the design `start`
    descent: Descending | None = None
    start: Array | None = None
    steps: int = 0
    idle: int = 0  # the latest of those steps, which gained nothing
    descents: int = 0
    alone: int = 0  # the descents in a row that have ended with a front of one design
    gains: Array = field(default_factory=lambda: np.zeros((2, 3)))  # and the calls that they took
    credit: Array = field(default_factory=lambda: np.zeros(3))  # the calls that each way is owed
    calibration: tuple[Array, Array] | None = None

    def aimed(self) -> tuple["Tracing", Aim]:
        aim = Aim.next(self.front, self.tried, self.turn)
        return replace(
            self, tried=np.vstack([self.tried, aim.x])[-MOST_TRIED:], turn=self.turn + 1
        ), aim


@dataclass(frozen=True)
class Pareto(Scheme):
    """Every call joins one archive of the designs that no other beats. A heuristic."""

    @property
    def takes_rows(self) -> bool:
        return True

    def describe(self) -> str:
        return "Gaussian processes and SQP along the front (automatic)"

    def calibration(self, state: Tracing) -> tuple[Array, Array] | None:
        return state.calibration

    def start(self, x0: Array, task: Task) -> Tracing:
        if task.feedback != "exact":
            raise ValueError(
                "f gave different values at one point, but several objectives need a deterministic "
                "f. Give it a fixed seed, or a mean over several"
            )
        front = Archive.empty(task.dim, task.meaning).including(*task.calls(), task.meaning)
        known = len(np.unique(task.calls()[0], axis=0)) > task.freedom
        tried = np.empty((0, task.meaning.terms))
        return Tracing(x=x0, front=front, tried=tried, reached=tried, probed=known * task.freedom)

    def step(self, state: Tracing, task: Task) -> Rounds[Tracing]:
        state = _caught_up(state, task)
        front = state.front

        def watch(round: Round) -> Rounds[Array]:
            nonlocal front
            rows = yield round
            front = front.including(round.values_of(np.asarray), rows, task.meaning)
            return rows

        if _is_for_models(state, task):
            state = yield from served(_by_models(state, task), watch)
            return replace(state, front=front)
        way = _whose_turn(state, task)
        rounds = _descend(state, task) if way == DESCEND else _breed(state, way, task)
        after, calls = yield from counted(served(rounds, watch))
        return _credited(replace(after, front=front), state.front, way, calls)


def extra_points(state: Tracing, task: Task) -> Array:
    """For idle workers. Each has an aim of its own."""
    state = _caught_up(state, task)
    if _is_for_models(state, task):
        return _proposals(replace(state, turn=task.spent), task)[1]
    if len(state.front.x) < 2:
        return state.front.x[:0]
    if task.rng.random() < 1 / 2:
        return between(state.front, task.idle, task)
    return varied(state.front.x, state.x, task.idle, task)


def _caught_up(state: Tracing, task: Task) -> Tracing:
    """With the extra calls, which belong to no round."""
    if not task.asynchronous:
        return state
    return replace(state, front=state.front.including(*task.calls(), task.meaning))


def _is_for_models(state: Tracing, task: Task) -> bool:
    suits = task.freedom <= MOST_VARIABLES and not task.equations and can_search(state.x, task)
    return suits and task.spent < SCARCE * (task.freedom + 1)


def _by_models(state: Tracing, task: Task) -> Rounds[Tracing]:
    if state.probed < task.freedom:
        points, probed = probes(state.x, state.x, state.probed, replace(task, explore=True))
        yield Round.of(points)
        return replace(state, probed=probed)
    state, points = _proposals(state, task)
    yield Round.of(points if len(points) else scattered(state.x, state.x, batch_size(task), task))
    return state


def _proposals(state: Tracing, task: Task) -> tuple[Tracing, Array]:
    calls, chosen = task.calls(), []
    for _ in range(batch_size(task)):
        state, aim = state.aimed()
        own = replace(aim.task(task, calls), width=1, width_given=True, idle=1)
        table = Calls.of(own, 0, None, restarted=False)
        search = Searching(x=table.best.x, origin=state.x, metrics=state.metrics)
        search, points = proposals(search, table, own)
        state = replace(state, metrics=search.metrics)
        chosen.append(points)
    return state, np.vstack(chosen)


def _descend(state: Tracing, task: Task) -> Rounds[Tracing]:
    """A step of SQP, in the real variables."""
    reals = ~task.lattice.discrete if task.lattice else np.ones(task.dim, bool)
    if not (state.aim and state.descent and state.start is not None):
        if _at_an_end(state, task):
            every = ENDS if len(state.front.x) > 1 else 1  # with no gaps, each turn is at an end
            aim = Aim.next(state.front, state.tried, every * state.descents)
        else:
            aim = Aim.furthest(state.front, state.reached)
        points, rows = _starts(state, task)
        best = best_of(points, aim.rows(rows, task), aim.task(task, (points, rows)).meaning)
        start, descent = best.x, None
    else:
        aim, start, descent = state.aim, state.start, state.descent
    own = aim.task(task, (state.front.x[:0], state.front.rows[:0]))
    own = in_reals(start, own) if task.lattice else own
    if descent is None:
        state = replace(state, steps=0, idle=0)
        descent = Descending.at(Point(x=start[reals], row=best.row), own.sizes, DESCENT, own)
    rounds, before = descent.stepped(DESCENT, np.inf, own), descent.score(own.meaning)
    descent = yield from aim.served(held(rounds, start, task) if task.lattice else rounds, task)
    calibration = cast(Descent, descent.inner).calibration or state.calibration
    state = replace(state, aim=aim, start=start, steps=state.steps + 1, calibration=calibration)
    end, gain = _at_an_end(state, task), before - descent.score(own.meaning)
    state = replace(state, idle=(state.idle + 1) * (gain < (SAME if end else FINE)))
    ended = descent.status != Status.RUNNING or state.idle > corner(own.freedom) / 2
    if not ended and state.steps < STEPS:
        return replace(state, descent=descent)
    alone = (state.alone + 1) * (len(state.front.x) == 1 and ended)
    status = Status.CONVERGED if alone > 2 * task.meaning.terms else Status.RUNNING
    reached = state.reached if end else np.vstack([state.reached, aim.x])[-MOST_TRIED:]
    state = replace(state, descents=state.descents + 1, reached=reached)
    return replace(state, descent=None, alone=alone, status=status)


def _at_an_end(state: Tracing, task: Task) -> bool:
    """The first descents go there."""
    return state.descents < task.meaning.terms or len(state.front.x) < 2


def _breed(state: Tracing, way: int, task: Task) -> Rounds[Tracing]:
    count = max(task.freedom + 2, (task.spent + task.calls_left) // ROUNDS)
    count = min(task.width if task.width_given else task.fill or count, task.calls_left)
    if way == FILL:
        yield Round.of(between(state.front, count, task))
    else:
        designs = (
            state.front.x if len(state.front.x) else best_of(*task.calls(), task.meaning).x[None]
        )
        yield Round.of(varied(designs, state.x, count, task))
    return state


def _starts(state: Tracing, task: Task) -> tuple[Array, Array]:
    """The front, or while there is none, all the calls."""
    if len(state.front.x):
        return state.front.x, state.front.rows
    points, rows = task.calls()
    return points, rows.clip(-HUGE_VALUE, HUGE_VALUE)


def _whose_turn(state: Tracing, task: Task) -> int:
    """That of the way which is owed the most calls, among those that can work."""
    reals = task.real_freedom
    able = [reals > 0 and task.calls_left > 3 * (reals + 2), len(state.front.x) > 1, True]
    return int(np.where(able, state.credit, -np.inf).argmax())


def _credited(state: Tracing, before: Archive, way: int, calls: int) -> Tracing:
    front = state.front
    reference, spans = front.reference, front.spans
    old, new = (hypervolume(each.costs / spans, reference / spans) for each in (before, front))
    gains = state.gains.copy()
    gains[:, way] = MEMORY * gains[:, way] + [max(new - old, 0.0), calls]
    rates = gains[0] / np.maximum(gains[1], 1)
    shares = LEAST_SHARES + (1 - LEAST_SHARES.sum()) * (
        rates / rates.sum() if rates.any() else 1 / 3
    )
    credit = state.credit + max(calls, 1) * (shares - (np.arange(3) == way))
    most = gains[1].max()  # a way that could not work has no claim on all that it missed
    return replace(state, gains=gains, credit=credit.clip(-most, most) if most else credit)
