"""What a run under noise does next, and when it has done enough."""

import math
from dataclasses import dataclass, replace
from typing import Any, cast

from zosmooth._types import Array
from zosmooth.models.noise.constants import ROUNDS
from zosmooth.models.noise.ellipsoid import Ellipsoid
from zosmooth.outputs.meaning import Meaning
from zosmooth.rounds import draw_seeds
from zosmooth.schemes.base import DEFAULT_TOL, Estimating, Rounds, Task
from zosmooth.schemes.ends import CLOSING_CALLS, compare, repeated
from zosmooth.schemes.estimates import SURE, Estimate
from zosmooth.state import State, Status
from zosmooth.strategies.checked import Checking
from zosmooth.strategies.descent import accuracy
from zosmooth.strategies.noisy import quiet
from zosmooth.strategies.noisy.adaptive import Adapting, adapt
from zosmooth.strategies.noisy.quiet import Quiet
from zosmooth.strategies.noisy.widening import widen


@dataclass(frozen=True)
class FittedSmoothing(Estimating):
    """Steps along smoothed gradients, in a metric fitted to the recent calls. A heuristic."""

    def describe(self) -> str:
        return "adaptive smoothing with averaging (automatic)"

    def start(self, x0: Array, task: Task) -> State:
        return Adapting.at(x0, task)

    def step(self, state: Adapting | Quiet, task: Task) -> Rounds[State]:
        if task.target > -math.inf and at_target(self.estimate(state, task.meaning), task):
            return confirm_target(state, task)
        if isinstance(state, Quiet):
            return quiet.descend(state, task)
        if state.may_be_quiet and state.incumbent.agreed > SURE:
            return quiet.begin(state, draw_seeds(task.rng, 1), 0, 0, task)
        if state.blindness > SURE:
            return widen(state, task)
        return self._adapt(state, task)

    def estimate(self, state: Adapting | Quiet, meaning: Meaning) -> Estimate:
        return Estimate.of(state.x, state.rows, meaning)

    def close(self, state: Adapting | Quiet, x0: Array, task: Task) -> Rounds[Estimate]:
        if isinstance(state, Quiet) and state.dissents and _can_spare(task):
            return (yield from quiet.close(state, x0, task))
        x, task = yield from restored(state, task)
        return (yield from compare(x, x0, task))

    def calibration(self, state: Adapting | Quiet) -> tuple[Array, Array] | None:
        if isinstance(state, Quiet):
            return cast(Checking, state.descent.inner).descent.calibration
        return state.means.calibration if state.means else None

    def _adapt(self, state: Adapting, task: Task) -> Rounds[Adapting]:
        state = yield from adapt(state, task)
        if (Ellipsoid(state.axes).extents < DEFAULT_TOL * state.sizes).all():
            return replace(state, status=Status.CONVERGED)
        if state.incumbent.age < ROUNDS / 2 or not state.decrement:
            return state
        # The gain is taken at its least, since that at x0 is known from two calls only.
        estimate = self.estimate(state, task.meaning)
        enough = accuracy(estimate.value, task.value - SURE * task.noise, task.tol)
        done = state.decrement <= enough and estimate.feasible(task.meaning)
        return replace(state, status=Status.CONVERGED) if done else state


def restored(state: Adapting | Quiet, task: Task) -> Rounds[tuple[Array, Task]]:
    """The answer, moved back within any limits, and the task with the calls that are then left."""
    x = task.domain.project(state.x)
    if isinstance(state, Adapting) and state.means and len(task.meaning.low) and _can_spare(task):
        x = yield from state.means.restored(x, task)
        return x, replace(task, calls_left=task.calls_left - 2)
    return x, task


def _can_spare(task: Task) -> bool:
    return task.calls_left >= 8


def at_target(estimate: Estimate, task: Task) -> bool:
    below = estimate.value + SURE * estimate.stderr <= task.target
    return below and estimate.feasible(task.meaning)


def confirm_target(state: Any, task: Task) -> Rounds[State]:
    """An estimate that is watched every round dips by chance, so fresh calls decide."""
    x, calls = task.domain.project(state.x), min(CLOSING_CALLS["noisy"], task.calls_left)
    rows = yield repeated(x, calls)
    reached = at_target(Estimate.of(x, rows, task.meaning), task)
    return replace(state.measured(rows), status=Status.TARGET if reached else Status.RUNNING)
