"""Operator extrapolation: a saddle method with one gradient a step."""

from dataclasses import dataclass

from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.methods.base import Step
from zosmooth.methods.mirror_descent import MirrorDescentState
from zosmooth.methods.pricing import Constants, Recipe
from zosmooth.methods.settings import UNSET, Settings


@dataclass(frozen=True, kw_only=True)
class ExtrapolationState(MirrorDescentState):
    last: Array | None = None


@dataclass(frozen=True)
class OperatorExtrapolation(Settings):
    """Operator extrapolation (Kotsalis, Lan and Li 2022), for saddle points.

    It predicts the next gradient from the last two, where `MirrorProx` pays for a look ahead:

        g = G(z)
        z = mirror(z, lr (2 g - the last g))

    The answer is the mean of the z, or the last one if `average` is false. For `lr = 1 / (4 L)`
    the mean of N has an expected duality gap of at most R^2 / (lr N) + 5 lr sigma^2 / B.
    """

    lr: float = UNSET
    average: bool = True

    def planned(self, problem: Constants) -> Recipe:
        lr = 1 / (4 * problem.smoothness)
        steps = 2 * problem.radius**2 / (lr * problem.eps)
        batch = 10 * lr * problem.variance / problem.eps
        return problem.recipe(OperatorExtrapolation(lr), steps, batch, proved=True)

    def start(self, x0: Array) -> ExtrapolationState:
        return ExtrapolationState(x=x0, z=x0)

    def step(self, state: ExtrapolationState, geometry: Geometry) -> Step[ExtrapolationState]:
        t = state.t + 1
        g = yield state.z
        z = geometry.mirror(state.z, g if state.last is None else 2 * g - state.last, self.lr)
        x = state.x + (z - state.x) / t if self.average else z
        return ExtrapolationState(x=x, z=z, t=t, last=g)
