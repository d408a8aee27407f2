"""The batched accelerated method."""

import math
from dataclasses import dataclass

from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.methods.base import Step
from zosmooth.methods.needs import Need
from zosmooth.methods.pricing import Constants, Recipe
from zosmooth.methods.settings import UNSET, Settings
from zosmooth.state import State


@dataclass(frozen=True, kw_only=True)
class ACSAState(State):
    z: Array
    t: int = 0


@dataclass(frozen=True)
class ACSA(Settings):
    """Accelerated stochastic approximation (Lan 2012), in any geometry.

    From x = z = x0, step t = 1, 2, ... takes the gradient g at a point between them:

        alpha = 2 / (t + 1)
        g = gradient((1 - alpha) x + alpha z)
        z = mirror(z, t lr g)
        x = (1 - alpha) x + alpha z

    With the `lr` of a plan, the expected error after N steps of batch B is at most

        2 L R^2 / (N (N + 1)) + 2 sigma R / sqrt(3 N B).
    """

    lr: float = UNSET
    needs = (Need.MINIMISATION,)

    def planned(self, problem: Constants) -> Recipe:
        """Give each term of the bound half of eps."""
        radius, eps = problem.radius, problem.eps
        steps = math.ceil(radius * math.sqrt(4 * problem.smoothness / eps))
        batch = problem.whole_batch(16 * problem.variance * (radius / eps) ** 2 / (3 * steps))
        if steps * batch > problem.most_directions:
            steps, batch = _within_cap(problem, batch) or (steps, batch)
        squares = steps * (steps + 1) * (2 * steps + 1) / 6
        lr = 1 / (2 * problem.smoothness + math.sqrt(problem.variance / batch * squares) / radius)
        return problem.recipe(ACSA(lr), steps, batch, proved=True)

    def start(self, x0: Array) -> ACSAState:
        return ACSAState(x=x0, z=x0)

    def step(self, state: ACSAState, geometry: Geometry) -> Step[ACSAState]:
        t = state.t + 1
        alpha = 2 / (t + 1)
        g = yield state.x + alpha * (state.z - state.x)
        z = geometry.mirror(state.z, g, t * self.lr)
        return ACSAState(x=state.x + alpha * (z - state.x), z=z, t=t)


def _within_cap(problem: Constants, batch: int) -> tuple[int, int] | None:
    """Trade batch for steps until the bound holds within the cap on the directions."""
    while batch := problem.frame * int(0.95 * batch / problem.frame):
        steps = int(problem.most_directions) // batch
        if steps:
            bias = 2 * problem.smoothness * problem.radius**2 / (steps * (steps + 1))
            spread = 2 * problem.radius * math.sqrt(problem.variance / (3 * steps * batch))
            if bias + spread <= problem.eps:
                return steps, batch
    return None
