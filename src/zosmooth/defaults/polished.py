"""The default for a deterministic f, finished by wide smoothing if f turns out to be rounded."""

from dataclasses import dataclass, replace

from zosmooth.defaults.bundle.launch import Launch
from zosmooth.defaults.bundle.variable_metric import VariableMetric
from zosmooth.defaults.noisy.adaptive import Adapting, adapt
from zosmooth.defaults.noisy.ellipsoid import Ellipsoid
from zosmooth.defaults.noisy.search import first_radius
from zosmooth.schemes.base import Rounds, Task
from zosmooth.state import State, Status

CALLS_PER_VARIABLE = 300


@dataclass(frozen=True)
class Polished(VariableMetric):
    """Differences go blind on the steps of a rounded f, but its average over a ball is smooth.

    So once the variable-metric method has converged on such an f, the default for noise gets a
    limited number of calls to go on from there.
    """

    def step(self, state: State, task: Task) -> Rounds[State]:
        if isinstance(state, Adapting):
            left = CALLS_PER_VARIABLE * (task.freedom + 1) - state.spent
            state = yield from adapt(state, replace(task, calls_left=min(left, task.calls_left)))
            ended = state.spent >= CALLS_PER_VARIABLE * task.freedom
            return replace(state, status=Status.CONVERGED) if ended else state
        state = yield from super().step(state, task)
        if isinstance(state, Launch) and state.status == Status.CONVERGED and state.rounded:
            found = yield from first_radius(state.x, task)
            if found.reach:
                ball = Ellipsoid.ball(found.radius, task.freedom)
                return Adapting.at(state.x, ball.axes, found.reach)
        return state
