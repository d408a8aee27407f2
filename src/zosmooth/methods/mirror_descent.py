"""Mirror descent, which in the Euclidean geometry is projected stochastic gradient descent."""

from dataclasses import dataclass

from zosmooth._checks import positive
from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.methods.base import Step
from zosmooth.state import State


@dataclass(frozen=True, kw_only=True)
class MirrorDescentState(State):
    z: Array
    t: int = 0


@dataclass(frozen=True)
class MirrorDescent:
    """Mirror descent (Nemirovski and Yudin 1983): `z = mirror(z, lr * gradient(z))`.

    The answer is the mean of the z, or the last one if `average` is false.
    """

    lr: float
    average: bool = True

    def __post_init__(self) -> None:
        positive("lr", self.lr)

    def start(self, x0: Array) -> MirrorDescentState:
        return MirrorDescentState(x=x0, z=x0)

    def step(self, state: MirrorDescentState, geometry: Geometry) -> Step[MirrorDescentState]:
        t = state.t + 1
        g = yield state.z
        z = geometry.mirror(state.z, g, self.lr)
        return MirrorDescentState(x=state.x + (z - state.x) / t if self.average else z, z=z, t=t)
