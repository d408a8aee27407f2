"""What a descent under noise does next, and when it has done enough."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

from zosmooth._types import Array
from zosmooth.models.noise.constants import ROUNDS
from zosmooth.models.noise.ellipsoid import Ellipsoid
from zosmooth.outputs.meaning import Meaning
from zosmooth.rounds import draw_seeds
from zosmooth.schemes.base import DEFAULT_TOL, Estimating, Rounds, Task
from zosmooth.schemes.ends import compare
from zosmooth.schemes.estimates import SURE, Estimate
from zosmooth.state import State, Status
from zosmooth.strategies.checked import Checking
from zosmooth.strategies.descent import accuracy
from zosmooth.strategies.noisy import quiet
from zosmooth.strategies.noisy.adaptive import Adapting, adapt
from zosmooth.strategies.noisy.extrapolation import Extrapolating, extrapolate, is_due
from zosmooth.strategies.noisy.quiet import Quiet
from zosmooth.strategies.noisy.widening import widen

Smoothed = Adapting | Extrapolating | Quiet


@dataclass(frozen=True)
class FittedSmoothing(Estimating):
    """Steps along smoothed gradients, in a metric fitted to the recent calls. A heuristic."""

    def describe(self) -> str:
        return "adaptive smoothing with averaging (automatic)"

    def start(self, x0: Array, task: Task) -> State:
        return Adapting.at(x0, task)

    def step(self, state: Smoothed, task: Task) -> Rounds[State]:
        if isinstance(state, Quiet):
            return quiet.descend(state, task)
        if isinstance(state, Extrapolating):
            return self._judged(extrapolate(state, task), task)
        if state.may_be_quiet and state.incumbent.agreed > SURE:
            return quiet.begin(state, draw_seeds(task.rng, 1), 0, 0, task)
        if state.blindness > SURE:
            return widen(state, task)
        if is_due(state, task):
            return self.step(Extrapolating.of(state, task), task)
        return self._judged(adapt(state, task), task)

    def estimate(self, state: Smoothed, meaning: Meaning) -> Estimate:
        return Estimate.of(state.x, state.rows, meaning)

    def inside(
        self, state: Smoothed, margins: Array, tried: Sequence[Estimate], task: Task
    ) -> Array:
        own = _widest(state)
        if not (tried and own.means):
            return task.domain.project(state.x)
        return own.means.inside(tried, margins, Ellipsoid(own.axes), task)

    def close(self, state: Smoothed, x0: Array, task: Task) -> Rounds[Estimate]:
        if isinstance(state, Quiet) and state.dissents and task.calls_left >= quiet.LEAST_CLOSING:
            return quiet.close(state, x0, task)
        return compare(task.domain.project(state.x), x0, task)

    def calibration(self, state: Smoothed) -> tuple[Array, Array] | None:
        if isinstance(state, Quiet):
            return cast(Checking, state.descent.inner).descent.calibration
        return means.calibration if (means := _widest(state).means) else None

    def _judged(self, rounds: Rounds[Adapting | Extrapolating], task: Task) -> Rounds[State]:
        state = yield from rounds
        own = _widest(state)
        if (Ellipsoid(own.axes).extents < DEFAULT_TOL * own.sizes).all():
            return replace(state, status=Status.CONVERGED)
        if own.incumbent.age < ROUNDS / 2 or not own.decrement:
            return state
        # The gain is taken at its least, since that at x0 is known from two calls only.
        estimate = self.estimate(state, task.meaning)
        enough = accuracy(estimate.value, task.value - SURE * task.noise, task.tol)
        done = own.decrement <= enough and estimate.feasible(task.meaning)
        return replace(state, status=Status.CONVERGED) if done else state


def _widest(state: Smoothed) -> Adapting:
    if isinstance(state, Adapting):
        return state
    return state.paused if isinstance(state, Quiet) else state.wide
