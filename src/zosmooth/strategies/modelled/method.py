"""Whose turn it is: the model-based search's, or the descent's."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from zosmooth._types import Array
from zosmooth.calls.point import Point, best_of
from zosmooth.models.constants import MOST_FOR_FIT
from zosmooth.models.gaussian.features import Features
from zosmooth.rounds import OverBudget
from zosmooth.schemes.base import Rounds, Scheme, Task, with_rows
from zosmooth.state import HUGE_VALUE, State, Status
from zosmooth.strategies.checked import Checking
from zosmooth.strategies.modelled import search
from zosmooth.strategies.modelled.calls import calibration
from zosmooth.strategies.modelled.search import Searching

MOST_VARIABLES, MOST_TERMS = 40, 2000
"""With more, a step would take longer than many simulators' calls, and gain less."""

SCARCE = 100
"""The search opens a run of at most so many times d + 1 calls. In a longer one it would still save
a fifth of the calls to a given accuracy, but take two fifths more rounds."""

AMPLE = 20
"""So many times d + 1 calls are what a descent needs to overtake the search on a function with
kinks. While that many are left, the search has no more than that itself."""

ROUGH = 0.5
"""A descent would gain faster once this share of the latest fits have found f rough."""

WORTH_USING = 0.02
"""Calls that a descent cannot use go to the search, if they are this share of those made so far."""


@dataclass(frozen=True, kw_only=True)
class Modelling(State):
    """`search` goes first, if there is one, and then `descent`.

    When the descent's round no longer fits, the search has the last `leftover` calls. The descent
    is kept as it stood, in case the run is resumed with a larger budget.
    """

    origin: Array
    search: Searching | None = None
    descent: State | None = None
    opened: bool = False  # whether the search went first
    leftover: int = 0
    calibration: tuple[Array, Array] | None = None


@dataclass(frozen=True)
class Modelled(Scheme):
    """Searches by Gaussian processes while that gains more for each call than `inner`. A heuristic.

    A descent spends d calls on each gradient, and then forgets them. The models use every call, so
    they lead while calls are few. But they smooth over kinks, and they give no verdict.
    """

    inner: Scheme

    def describe(self) -> str:
        return self.inner.describe()

    def describe_run(self, state: Modelling) -> str:
        if not state.descent:
            return "Gaussian-process search (automatic)"
        return "Gaussian-process search, then " * state.opened + self.describe()

    @property
    def takes_rows(self) -> bool:
        return True

    def calibration(self, state: Modelling) -> tuple[Array, Array] | None:
        return self.inner.calibration(state.descent) if state.descent else state.calibration

    def minima(self, state: Modelling) -> tuple[Point, ...]:
        return self.inner.minima(state.descent) if state.descent else ()

    def start(self, x0: Array, task: Task) -> Modelling:
        first = Searching.at(x0, x0, task) if can_search(x0, task) else None
        if first and _opens(first, task):
            return Modelling(x=x0, origin=x0, search=first, opened=True)
        return Modelling(x=x0, origin=x0, descent=self.inner.start(x0, task))

    def step(self, state: Modelling, task: Task) -> Rounds[Modelling]:
        if state.search and (state.descent is None or task.calls_left <= state.leftover):
            return (yield from self._search(state, state.search, task))
        try:
            descent = yield from with_rows(self.inner, cast(State, state.descent), task)
        except OverBudget as over:
            if not can_search(state.x, task) or over.left < max(int(WORTH_USING * over.spent), 1):
                raise
            last = Searching.at(state.x, state.origin, task)
            return replace(state, search=last, leftover=over.left)
        return replace(state, x=descent.x, status=descent.status, descent=descent)

    def _search(self, state: Modelling, own: Searching, task: Task) -> Rounds[Modelling]:
        if not state.descent and _hands_over(own, task):
            return self._handed_over(state, own, task)
        own = own if own.status == Status.RUNNING else own.widened(task)
        own = yield from search.step(own, task)
        if not state.calibration and own.metrics and len(task.meaning.low):
            state = replace(state, calibration=calibration(task.calls()[1], task))
        return replace(state, x=own.x, search=own)

    def _handed_over(self, state: Modelling, own: Searching, task: Task) -> Modelling:
        """The descent begins at the best call, but judges its gain and its travel from x0."""
        points, rows = task.calls()
        works = np.isfinite(rows).all(axis=1)
        best = Point(x=state.origin, row=cast(Array, task.row))
        if works.any():
            best = best_of(points[works], rows[works].clip(-HUGE_VALUE, HUGE_VALUE), task.meaning)
        there = replace(task, row=best.row, value=float(task.meaning.values(best.row)))
        begun: Any = self.inner.start(best.x, there)
        descent = replace(begun, origin=state.origin)
        if isinstance(descent, Checking) and own.shape is not None:
            axes = np.linalg.inv(own.shape).astype(float)
            steps = Features(best.x, own.in_sizes(task)).points(axes) - best.x
            descent = replace(descent, descent=replace(descent.descent, steps=steps))
        return replace(state, x=best.x, descent=descent)


def can_search(x: Array, task: Task) -> bool:
    return task.meaning.width <= MOST_TERMS and Features(x, task).count <= MOST_FOR_FIT


def _opens(first: Searching, task: Task) -> bool:
    """At any budget if there are known calls to learn from, if a gradient would take several rounds
    of the user's width, if workers must not wait, or if some variables are discrete. SQP meets
    equations more exactly.
    """
    if task.freedom > MOST_VARIABLES or task.equations:
        return False
    narrow = task.asynchronous or (task.width_given and task.width <= task.freedom)
    scarce = task.calls_left <= SCARCE * (task.freedom + 1)
    return scarce or narrow or not first.sides or task.lattice is not None


def _hands_over(own: Searching, task: Task) -> bool:
    """With few calls left, only a search that has stalled on a smooth f does, for the verdict.

    Any other then widens. Descents are slow at walls of failures and among discrete values.
    """
    stalled, ample = own.status != Status.RUNNING, AMPLE * (task.freedom + 1)
    if task.calls_left <= ample:
        return stalled and not (own.age and (task.explore or own.rough > ROUGH or own.walled))
    kinked = own.rough > ROUGH and not task.lattice
    return stalled or ((kinked or own.age > ample) and not own.walled)
