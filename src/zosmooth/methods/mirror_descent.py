"""Mirror descent, which in the Euclidean geometry is projected stochastic gradient descent."""

from dataclasses import dataclass

from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.methods.base import Step
from zosmooth.methods.batched import Batched
from zosmooth.methods.needs import Need
from zosmooth.methods.pricing import Constants, Recipe
from zosmooth.methods.settings import UNSET, Settings
from zosmooth.state import State


@dataclass(frozen=True, kw_only=True)
class MirrorDescentState(State):
    z: Array
    t: int = 0


@dataclass(frozen=True)
class MirrorDescent(Settings):
    """Mirror descent (Nemirovski and Yudin 1983): `z = mirror(z, lr * gradient(z))`.

    The answer is the mean of the z, or the last one if `average` is false. With exact
    gradients and `lr = 1 / L` the mean of t has an error of at most L R^2 / (2 t).
    """

    lr: float = UNSET
    average: bool = True

    @property
    def needs(self) -> tuple[Need, ...]:
        return () if self.average else (Need.MINIMISATION,)  # only the mean nears a saddle point

    def planned(self, problem: Constants) -> Recipe:
        if problem.saddle:  # it converges there, but not at this rate
            Need.MINIMISATION.refuse(self)
        rate = Batched(lambda smoothness: MirrorDescent(1 / smoothness), c1=0.5, a=1, c2=1, b=0)
        return rate.planned(problem)

    def start(self, x0: Array) -> MirrorDescentState:
        return MirrorDescentState(x=x0, z=x0)

    def step(self, state: MirrorDescentState, geometry: Geometry) -> Step[MirrorDescentState]:
        t = state.t + 1
        g = yield state.z
        z = geometry.mirror(state.z, g, self.lr)
        return MirrorDescentState(x=state.x + (z - state.x) / t if self.average else z, z=z, t=t)
