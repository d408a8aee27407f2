"""The stochastic similar-triangles method."""

from dataclasses import dataclass

from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.methods.acsa import ACSAState
from zosmooth.methods.base import Step
from zosmooth.methods.batched import Batched
from zosmooth.methods.needs import Need
from zosmooth.methods.pricing import Constants, Recipe
from zosmooth.methods.settings import UNSET, Settings


@dataclass(frozen=True)
class SSTM(Settings):
    """The similar-triangles method. `Clipped(SSTM())` is clipped-SSTM (Gorbunov et al. 2020).

    From x = z = x0, step t = 1, 2, ... has the weight alpha, and A is the sum of the weights:

        alpha = lr (t + 1) / 2,    A = lr t (t + 3) / 4
        g = gradient(x + (alpha / A) (z - x))
        z = mirror(z, alpha g)
        x = x + (alpha / A) (z - x)

    With exact gradients and `lr = 1 / L` the error is at most 2 L R^2 / t^2.
    """

    lr: float = UNSET
    needs = (Need.MINIMISATION,)

    def planned(self, problem: Constants) -> Recipe:
        rate = Batched(lambda smoothness: SSTM(1 / smoothness), c1=2, a=2, c2=1, b=1)
        return rate.planned(problem)

    def start(self, x0: Array) -> ACSAState:
        return ACSAState(x=x0, z=x0)

    def step(self, state: ACSAState, geometry: Geometry) -> Step[ACSAState]:
        t = state.t + 1
        share = 2 * (t + 1) / (t * (t + 3))
        g = yield state.x + share * (state.z - state.x)
        z = geometry.mirror(state.z, g, self.lr * (t + 1) / 2)
        return ACSAState(x=state.x + share * (z - state.x), z=z, t=t)
