"""What a run under noise does next, and when it has done enough."""

from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.exact.descent import MOST_VARIABLES, accuracy
from zosmooth.defaults.noisy import quiet
from zosmooth.defaults.noisy.adaptive import Adapting, adapt
from zosmooth.defaults.noisy.constants import BLIND, ROUNDS
from zosmooth.defaults.noisy.ellipsoid import Ellipsoid
from zosmooth.defaults.noisy.quiet import Quiet
from zosmooth.defaults.noisy.widening import widen
from zosmooth.outputs.meaning import Meaning
from zosmooth.rounds import draw_seeds
from zosmooth.schemes.base import DEFAULT_TOL, Estimating, Rounds, Scheme, Task
from zosmooth.schemes.ends import CLOSING_CALLS, compare, repeated
from zosmooth.schemes.estimates import SURE, Estimate, gains, mean_and_error
from zosmooth.state import State, Status


@dataclass(frozen=True)
class FittedSmoothing(Estimating):
    """Steps along smoothed gradients, in a metric fitted to the recent calls. A heuristic."""

    def describe(self) -> str:
        return "adaptive smoothing with averaging (automatic)"

    def fitted(self, task: Task) -> Scheme:
        if task.structured and task.dim > MOST_VARIABLES:
            raise ValueError(
                f"under noise, a loss or constraints go with at most {MOST_VARIABLES:,} variables"
            )
        return self

    def start(self, x0: Array, task: Task) -> State:
        return Adapting.at(x0, task)

    def step(self, state: Adapting | Quiet, task: Task) -> Rounds[State]:
        if _at_target(self.estimate(state, task.meaning), task):
            return _confirm_target(state, task)
        if isinstance(state, Quiet):
            return quiet.descend(state, task)
        if state.may_be_quiet and state.incumbent.agreed > SURE and task.dim <= MOST_VARIABLES:
            return quiet.begin(state, task, draw_seeds(task.rng, 1), np.ones(1))
        if state.blindness > ROUNDS * (1 / 2 - BLIND) * BL:
            return widen(state, task)
        return self._adapt(state, task)

    def estimate(self, state: Adapting | Quiet, meaning: Meaning) -> Estimate:
        return Estimate.of(state.x, state.rows, meaning)

    def close(self, state: Adapting | Quiet, x0: Array, task: Task) -> Rounds[Estimate]:
        """A closing round would miss the rare seeds that a census has found, so that serves."""
        if isinstance(state, Adapting) or len(state.seeds) == 1:
            return (yield from compare(task.domain.project(state.x), x0, task))
        gain, stderr = mean_and_error(gains(task.meaning.values, state.at_origin, state.rows))
        estimate = self.estimate(state, task.meaning)
        return estimate._replace(gain=float(gain), gain_stderr=float(stderr))

    def calibration(self, state: Adapting | Quiet) -> tuple[Array, Array] | None:
        if isinstance(state, Quiet):
            return state.inner.descent.calibration or self.calibration(state.paused)
        return state.means and state.means.calibration

    def _adapt(self, state: Adapting, task: Task) -> Rounds[Adapting]:
        state = yield from adapt(state, task)
        extents, sizes = Ellipsoid(state.axes).extents, state.sizes
        estimate = self.estimate(state, task.meaning)
        settled = state.incumbent.age > ROUNDS / 3 and estimate.feasible(task.meaning)
        close = settled and state.promise <= accuracy(estimate.value, task)
        if close or (extents < DEFAULT_TOL * sizes).all():
            return replace(state, status=Status.CONVERGED)
        return state


BL = 0.67


def _at_target(estimate: Estimate, task: Task) -> bool:
    return estimate.value + SURE * estimate.stderr <= task.target and estimate.feasible(task.meaning)


def _confirm_target(state: Adapting | Quiet, task: Task) -> Rounds[State]:
    """An estimate that is watched every round dips by chance, so fresh calls decide."""
    x, calls = task.domain.project(state.x), min(CLOSING_CALLS["noisy"], task.calls_left)
    rows = yield repeated(x, calls)
    reached = _at_target(Estimate.of(x, rows, task.meaning), task)
    return replace(state.measured(rows), status=Status.TARGET if reached else Status.RUNNING)
