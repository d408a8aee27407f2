"""Which searches run, and what becomes of their ends."""

import math
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from zosmooth._types import Array
from zosmooth.calls.point import Point, best_of
from zosmooth.models.constants import BOLD_MOVE, MOST_FOR_FIT
from zosmooth.outputs.meaning import Meaning
from zosmooth.schemes.base import Rounds, Scheme, Task, counted, together
from zosmooth.state import State, Status
from zosmooth.strategies.checked import Checked
from zosmooth.strategies.restarts.descending import Descending
from zosmooth.strategies.restarts.minima import SAME, Minima, including, is_known
from zosmooth.strategies.restarts.mixed import Mixed
from zosmooth.strategies.restarts.region import Region
from zosmooth.strategies.restarts.wide import WideSearch

POLISH, RESTARTS, WIDE = range(3)

SHARES = {POLISH: (0.7, 0.15, 0.55), RESTARTS: (0.3, 0.45, 0.55), WIDE: (0.3, 0.15, 0.55)}
"""Of the calls, by which kind of search has found the record. While the first descent holds it,
that gets half, so that a problem with one minimum costs at most double."""

CENTRAL, DEVIATION = 0.8, 0.2
"""A wide search starts within the first share of each width, and has the second as its standard
deviation. Both are usual for CMA-ES."""

FIRST_DOUBLINGS = 2
"""Of its usual population. Smaller ones act as local searches, which descents do for less."""

LAST_DESCENT = 60
"""With so many calls a variable left, a wide search hands over to a descent wherever it is."""

TIE = 1e-9
"""A verdict holds for a point that is lower by at most this share of f, or of the gain."""


@dataclass(frozen=True, kw_only=True)
class Exploring(State):
    """`x` is the best minimum's. `polish` is the descent that found it, and gives the verdict."""

    origin: Array
    polish: Descending
    winner: int = POLISH
    restarts: tuple[Descending, ...] = ()
    wide: WideSearch | None = None
    follower: Descending | None = None  # a descent for which the wide search pauses
    wides: int = 0
    minima: Minima = ()
    clocks: Array = field(default_factory=lambda: np.zeros(3))  # each kind's calls over its share

    def vouches_for(self, score: float, first: float, meaning: Meaning) -> bool:
        """Whether the polish has converged at about this score. f was `first` at x0."""
        tie = TIE * max(abs(score), first - score)
        return self.polish.status == Status.CONVERGED and self.polish.score(meaning) <= score + tie


@dataclass(frozen=True)
class Explored(Scheme):
    """Spends the budget on looking for better minima, and leaves descents to `inner`. A heuristic.

    After the descent from x0, three kinds of search take turns: the polish of the best minimum,
    descents from random points, and wide searches with a descent after each stage.
    """

    inner: Checked | Mixed

    def describe(self) -> str:
        return f"exploration around the {self.inner.describe()}"

    @property
    def takes_rows(self) -> bool:
        return True

    def calibration(self, state: Exploring) -> tuple[Array, Array] | None:
        return self.inner.calibration(state.polish.inner)  # type: ignore[arg-type]

    def minima(self, state: Exploring) -> Minima:
        return state.minima

    def start(self, x0: Array, task: Task) -> Exploring:
        """Minima that an earlier state found are kept."""
        first, region = Point(x=x0, row=cast(Array, task.row)), Region.of(x0, x0, task)
        others = (each for each in task.minima if region.distances(each.x, x0) > SAME)
        polish, minima = Descending.at(first, task.sizes, self.inner, task), (first, *others)
        return Exploring(x=x0, origin=x0, polish=polish, minima=minima if task.minima else ())

    def step(self, state: Exploring, task: Task) -> Rounds[Exploring]:
        kind, region = _whose_turn(state, task), Region.of(state.origin, state.x, task)
        search = (self._polish, self._restart, self._widely)[kind]
        after, calls = yield from counted(search(state, region, task))
        clocks = np.maximum(state.clocks, state.clocks[kind])  # an idle kind saves nothing up
        clocks[kind] += bool(state.minima) * calls / SHARES[state.winner][kind]
        if after.polish.status == Status.CONVERGED and _record(after, task) <= task.meaning.floor:
            return replace(after, status=Status.CONVERGED)
        return replace(after, clocks=clocks)

    def _polish(self, state: Exploring, region: Region, task: Task) -> Rounds[Exploring]:
        polish = yield from state.polish.stepped(self.inner, math.inf, task)
        state = replace(state, x=polish.x, polish=polish)
        if state.minima or self._has_ended(polish):
            return replace(state, minima=(Point(x=polish.x, row=polish.row), *state.minima[1:]))
        return state

    def _restart(self, state: Exploring, region: Region, task: Task) -> Rounds[Exploring]:
        """Enough descents for the workers run side by side, each from the best of d points."""
        dim, descents = task.freedom, list(state.restarts)
        abreast = max(1, min(task.fill // (dim + 1), task.calls_left // (LAST_DESCENT * dim)))
        if (missing := abreast - len(descents)) > 0:
            count = min(dim, MOST_FOR_FIT)
            _, points, rows = yield from region.evaluated(region.draw(missing * count))
            for own in np.split(np.arange(len(points)), missing):
                start = best_of(points[own], rows[own], task.meaning)
                descents += self._begun(start, BOLD_MOVE * region.widths, task)
        shared, going = replace(task, width=task.width // abreast), []
        steps = [each.stepped(self.inner, _record(state, task), shared) for each in descents]
        for descent in (yield from together(steps)):
            if self._has_ended(descent):
                state = yield from _ended(state, descent, RESTARTS, region)
            elif not is_known(descent, state.minima, region):
                going.append(descent)
        return replace(state, restarts=tuple(going))

    def _widely(self, state: Exploring, region: Region, task: Task) -> Rounds[Exploring]:
        if state.follower:
            descent = yield from state.follower.stepped(self.inner, _record(state, task), task)
            if self._has_ended(descent):
                return (yield from _ended(replace(state, follower=None), descent, WIDE, region))
            return replace(state, follower=descent)
        wide = state.wide
        if wide is None or wide.status != Status.RUNNING:
            (mean,), doublings = region.draw(1, CENTRAL), FIRST_DOUBLINGS + state.wides
            wide = WideSearch.begun(
                mean, DEVIATION * region.widths, doublings, state.minima[0], task
            )
            state = replace(state, wides=state.wides + 1)
        wide, promising = (yield from wide.stepped(region)).staged(state.minima, region)
        if promising or task.calls_left - wide.cma.population < LAST_DESCENT * task.dim:
            begun = self._begun(wide, wide.cma.deviations / DEVIATION, task)
            state = replace(state, follower=next(iter(begun), None))
        return replace(state, wide=wide)

    def _begun(self, start: Point, sizes: Array, task: Task) -> list[Descending]:
        """A descent, unless f fails there."""
        failed = start.score(task.meaning) == math.inf
        return [] if failed else [Descending.at(start, sizes, self.inner, task)]

    def _has_ended(self, descent: Descending) -> bool:
        return descent.status != Status.RUNNING or self.inner.settled(descent.inner)  # type: ignore[arg-type]


def _whose_turn(state: Exploring, task: Task) -> int:
    if not state.minima:
        return POLISH
    if state.follower and task.calls_left < LAST_DESCENT * task.dim:
        return WIDE
    able = state.polish.status == Status.RUNNING, True, task.dim <= MOST_FOR_FIT
    return int(np.where(able, state.clocks, np.inf).argmin())


def _record(state: Exploring, task: Task) -> float:
    return state.polish.score(task.meaning)


def _ended(state: Exploring, end: Descending, kind: int, region: Region) -> Rounds[Exploring]:
    """List its minimum. If that is a new record, this descent goes on as the polish."""
    record, score = _record(state, region.task), end.score(region.task.meaning)
    state = replace(state, minima=(yield from including(end, state.minima, region)))
    if score >= record:
        return state
    if state.vouches_for(score, region.task.value, region.task.meaning):
        return replace(state, x=end.x, polish=replace(state.polish, x=end.x, row=end.row))
    elsewhere = region.distances(end.x, state.x) > SAME
    return replace(state, x=end.x, polish=end, winner=kind if elsewhere else state.winner)
