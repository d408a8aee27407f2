"""Mirror-prox, which in the Euclidean geometry is the extragradient method."""

import math
from dataclasses import dataclass

from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.methods.base import Step
from zosmooth.methods.mirror_descent import MirrorDescentState
from zosmooth.methods.pricing import Constants, Recipe
from zosmooth.methods.settings import UNSET, Settings


@dataclass(frozen=True)
class MirrorProx(Settings):
    """Stochastic mirror-prox (Juditsky, Nemirovski and Tauvel 2011), for saddle points.

    In the Euclidean geometry it is the extragradient method. With G the gradient whose y part has
    its sign changed, a step looks ahead and then moves, using two independent batches:

        w = mirror(z, lr G(z))
        z = mirror(z, lr G(w))

    The answer is the mean of the w, or the last z if `average` is false. For `lr = 1 / (3^.5 L)`
    the mean of N has an expected duality gap of at most R^2 / (lr N) + 3.5 lr sigma^2 / B.
    """

    lr: float = UNSET
    average: bool = True

    def planned(self, problem: Constants) -> Recipe:
        lr = 1 / (math.sqrt(3) * problem.smoothness)
        steps = 2 * problem.radius**2 / (lr * problem.eps)
        batch = 7 * lr * problem.variance / problem.eps
        return problem.recipe(MirrorProx(lr), steps, batch, proved=True, gradients=2)

    def start(self, x0: Array) -> MirrorDescentState:
        return MirrorDescentState(x=x0, z=x0)

    def step(self, state: MirrorDescentState, geometry: Geometry) -> Step[MirrorDescentState]:
        t = state.t + 1
        w = geometry.mirror(state.z, (yield state.z), self.lr)
        z = geometry.mirror(state.z, (yield w), self.lr)
        return MirrorDescentState(x=state.x + (w - state.x) / t if self.average else z, z=z, t=t)
