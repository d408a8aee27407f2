"""Descents, and the verdict on where they end."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from zosmooth._types import Array
from zosmooth.models.constants import WIDE_PROBE
from zosmooth.models.surface import Surface
from zosmooth.schemes.base import DEFAULT_TOL, Rounds, Scheme, Task, reduced
from zosmooth.state import State, Status
from zosmooth.steps.line_search import SEARCH_POINTS
from zosmooth.strategies.check import check
from zosmooth.strategies.descent import Descent, DescentMethod, accuracy

AGREEMENT = 1e-3
"""Two descents agree if their ends are this close, relatively, in f or in every variable."""

ATTEMPTS = 3
"""The descents in a row that may end no lower, and elsewhere, before the run has stalled."""

FAR = 1e3
"""A variable that has moved this many times its size may be on its way to infinity."""


@dataclass(frozen=True, kw_only=True)
class Checking(State):
    """`x` is the best end of a descent, or the current one's point if that is better."""

    origin: Array
    descent: Descent
    doubted: Descent | None = None  # the end that the current descent is to confirm
    attempts: int = 0


@dataclass(frozen=True)
class Checked(Scheme):
    """Runs a method of descent, and says "converged" only when that is earned. A heuristic.

    When a descent ends, each variable is probed at several radii. If that finds a better point, a
    new descent starts there. If it finds a variable that has stopped mattering, x is on a plateau.
    Otherwise the run has converged, unless the descent stalled or went very far. Then another one,
    from a displaced point, must come to the same end.
    """

    method: DescentMethod

    def describe(self) -> str:
        return self.method.describe()

    @property
    def takes_rows(self) -> bool:
        return self.method.takes_rows

    def calibration(self, state: Checking) -> tuple[Array, Array] | None:
        return state.descent.calibration

    def settled(self, state: Checking) -> bool:
        """Whether a descent has just ended, which is all but the verdict."""
        return state.descent.status != Status.RUNNING

    def start(self, x0: Array, task: Task) -> Checking:
        return Checking(x=x0, origin=x0, descent=self.method.start(x0, self._scored(task)))

    def step(self, state: Checking, task: Task) -> Rounds[Checking]:
        if state.descent.status == Status.RUNNING:
            return self._descend(state, self._scored(task))
        rounds = self._judge(state, self._scored(task))
        return reduced(rounds, task.meaning.scores) if self.takes_rows else rounds

    def _scored(self, task: Task) -> Task:
        """Ends are compared by their scores, so that a feasible one beats every other."""
        if not self.takes_rows:
            return task
        return replace(task, value=float(task.meaning.scores(cast(Array, task.row))))

    def _descend(self, state: Checking, task: Task) -> Rounds[Checking]:
        descent = cast(Descent, (yield from self.method.step(state.descent, task)))
        behind = state.doubted is not None and state.doubted.value <= descent.value
        return replace(state, x=state.x if behind else descent.x, descent=descent)

    def _judge(self, state: Checking, task: Task) -> Rounds[Checking]:
        end, doubted = state.descent, state.doubted
        if end.value <= task.meaning.floor:
            return replace(state, status=Status.CONVERGED)
        x = task.domain.project(end.x)
        travel = task.domain.coordinates(x - state.origin)
        end = Descent(x=x, status=end.status, value=end.value, sizes=end.sizes)
        found = yield from check(replace(end, sizes=end.sizes + np.abs(travel)), travel, task)
        if found.value < end.value - accuracy(end.value, task.value, task.tol):
            return replace(state, descent=_begun(found.x, found.value, state, task))

        if doubted and _agree(end, doubted, found.variation, state, task):
            return replace(state, status=Status.CONVERGED)
        if doubted and end.value >= doubted.value - accuracy(doubted.value, task.value, task.tol):
            state = replace(state, attempts=state.attempts + 1)
            if state.attempts < ATTEMPTS:
                return (yield from self._displace(state, task))
            far = _far(doubted, state, task)
            return replace(state, status=Status.PLATEAU if far else Status.STALLED)

        if found.plateau or not found.varies:
            flat = not found.varies and end.value >= task.value
            return replace(state, status=Status.FLAT if flat else Status.PLATEAU)
        if end.status == Status.CONVERGED and not doubted and not _far(end, state, task):
            return replace(state, status=Status.CONVERGED)
        return (yield from self._displace(replace(state, doubted=end, attempts=0), task))

    def _displace(self, state: Checking, task: Task) -> Rounds[Checking]:
        """Begin a descent from the best of a few points at the check's widest radius."""
        signs = task.rng.choice([-1.0, 1.0], (SEARCH_POINTS, task.freedom))
        offsets = signs * task.rng.uniform(0.5, 1, signs.shape) * _sizes(state.x, state, task)
        points = task.domain.project(state.x + WIDE_PROBE * task.domain.tangent(offsets))
        values = yield from Surface(task).values(points)
        if values.min() == np.inf:
            return replace(state, status=Status.STALLED)
        descent = _begun(points[values.argmin()], float(values.min()), state, task)
        return replace(state, descent=descent)


def _begun(x: Array, value: float, state: Checking, task: Task) -> Descent:
    return Descent(x=x, value=value, sizes=_sizes(x, state, task))


def _sizes(x: Array, state: Checking, task: Task) -> Array:
    return np.maximum(state.descent.sizes, np.abs(task.domain.coordinates(x - state.origin)))


def _far(end: Descent, state: Checking, task: Task) -> bool:
    travel = np.abs(task.domain.coordinates(end.x - state.origin))
    return bool((travel > FAR * np.where(task.sizes > 0, task.sizes, state.descent.sizes)).any())


def _agree(one: Descent, other: Descent, variation: float, state: Checking, task: Task) -> bool:
    """Far out, equal values show nothing, since f levels off on the way to infinity."""
    apart = np.abs(task.domain.coordinates(one.x - other.x))
    if (apart <= AGREEMENT * _sizes(other.x, state, task)).all():
        return True
    close = accuracy(other.value, task.value, max(AGREEMENT, task.tol))
    close = max(close, DEFAULT_TOL * variation)  # which decides if f falls to 0
    return abs(one.value - other.value) <= close and not _far(other, state, task)
