"""The batched accelerated method."""

import math
from dataclasses import dataclass

from zosmooth._checks import positive
from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.methods.base import Step
from zosmooth.state import State


@dataclass(frozen=True, kw_only=True)
class ACSAState(State):
    z: Array
    t: int = 0


@dataclass(frozen=True)
class ACSA:
    """Accelerated stochastic approximation (Lan 2012), in any geometry.

    From x = z = x0, step t = 1, 2, ... takes the gradient g at a point between them:

        alpha = 2 / (t + 1)
        g = gradient((1 - alpha) x + alpha z)
        z = mirror(z, t lr g)
        x = (1 - alpha) x + alpha z

    `zo.plan` chooses `lr`, the batch and the number of steps so that the error is guaranteed.
    """

    lr: float

    def __post_init__(self) -> None:
        positive("lr", self.lr)

    @staticmethod
    def tuned(smoothness: float, variance: float, radius: float, steps: int) -> "ACSA":
        """The method whose expected error after `steps` steps is at most `error_bound`.

        The gradient is `smoothness`-Lipschitz, its estimate has the given `variance`, and the
        divergence from x0 to a minimiser is at most `radius`^2 / 2.
        """
        squares = steps * (steps + 1) * (2 * steps + 1) / 6
        return ACSA(1 / (2 * smoothness + math.sqrt(variance * squares) / radius))

    @staticmethod
    def error_bound(smoothness: float, variance: float, radius: float, steps: int) -> float:
        bias = 2 * smoothness * radius**2 / (steps * (steps + 1))
        return bias + 2 * radius * math.sqrt(variance / (3 * steps))

    def start(self, x0: Array) -> ACSAState:
        return ACSAState(x=x0, z=x0)

    def step(self, state: ACSAState, geometry: Geometry) -> Step[ACSAState]:
        t = state.t + 1
        alpha = 2 / (t + 1)
        g = yield state.x + alpha * (state.z - state.x)
        z = geometry.mirror(state.z, g, t * self.lr)
        return ACSAState(x=state.x + alpha * (z - state.x), z=z, t=t)
