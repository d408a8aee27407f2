"""Mirror-prox, which in the Euclidean geometry is the extragradient method."""

from dataclasses import dataclass

from zosmooth._checks import positive
from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.methods.base import Step
from zosmooth.methods.mirror_descent import MirrorDescentState


@dataclass(frozen=True)
class MirrorProx:
    """Mirror-prox (Nemirovski 2004)."""

    lr: float
    average: bool = True

    def __post_init__(self) -> None:
        positive("lr", self.lr)

    def start(self, x0: Array) -> MirrorDescentState:
        return MirrorDescentState(x=x0, z=x0)

    def step(self, state: MirrorDescentState, geometry: Geometry) -> Step[MirrorDescentState]:
        t = state.t + 1
        w = geometry.mirror(state.z, (yield state.z), self.lr)
        z = geometry.mirror(state.z, (yield w), self.lr)
        return MirrorDescentState(x=state.x + (w - state.x) / t if self.average else z, z=z, t=t)
