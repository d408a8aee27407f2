"""The similar-triangles method for a strongly convex f."""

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
class StrongSSTMState(State):
    u: Array
    weight: float = 0.0


@dataclass(frozen=True)
class StrongSSTM(Settings):
    """The accelerated method of Rogozin et al. (2021), which uses the modulus `mu` itself.

    On a `Network` it is the paper's accelerated method with consensus. From x = u = x0 and A = 0,
    with c = 1 + A mu and alpha the positive root of `alpha^2 = lr c (A + alpha)`:

        y = (alpha u + A x) / (A + alpha)
        u = project((c u + alpha mu y - alpha gradient(y)) / (c + alpha mu))
        x = (alpha u + A x) / (A + alpha),    A = A + alpha

    A would overflow, so the code keeps A / c and alpha / c. The plan is empirical.
    """

    lr: float = UNSET
    mu: float = UNSET
    needs = (Need.MINIMISATION, Need.EUCLIDEAN, Need.MODULI)

    def planned(self, problem: Constants) -> Recipe:
        lr, mu, eps = 1 / (2 * problem.smoothness), problem.mu_x, problem.eps
        decay = max(math.log(problem.radius**2 / (lr * eps)), 1.0)
        steps = 1 + decay / (2 * math.log1p(math.sqrt(lr * mu) / 2))
        batch = 2 * problem.variance * (lr + math.sqrt(lr / mu)) / eps
        return problem.recipe(StrongSSTM(lr, mu), steps, batch, proved=False)

    def start(self, x0: Array) -> StrongSSTMState:
        return StrongSSTMState(x=x0, u=x0)

    def step(self, state: StrongSSTMState, geometry: Geometry) -> Step[StrongSSTMState]:
        alpha = self.lr / 2 + math.sqrt(self.lr**2 / 4 + self.lr * state.weight)
        share, growth = alpha / (state.weight + alpha), 1 + alpha * self.mu
        y = state.x + share * (state.u - state.x)
        u = geometry.mirror(y + (state.u - y) / growth, (yield y), alpha / growth)
        x = state.x + share * (u - state.x)
        return StrongSSTMState(x=x, u=u, weight=(state.weight + alpha) / growth)
