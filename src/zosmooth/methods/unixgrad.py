"""UniXGrad, an accelerated method with no step to choose."""

import math
from dataclasses import dataclass, replace

from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.methods.acsa import ACSA, ACSAState
from zosmooth.methods.base import Step
from zosmooth.methods.needs import Need
from zosmooth.methods.pricing import Constants, Recipe


@dataclass(frozen=True, kw_only=True)
class UniXGradState(ACSAState):
    root: float = 0.0


@dataclass(frozen=True)
class UniXGrad:
    """UniXGrad (Kavis, Levy, Bach and Cevher 2019), on a bounded domain of diameter D.

    It needs neither L nor the variance. Step t = 1, 2, ... takes two gradients:

        alpha = 2 / (t + 1),    eta = sqrt(2) D / sqrt(H)
        g1 = gradient((1 - alpha) x + alpha z)
        x = (1 - alpha) x + alpha mirror(z, t eta g1)
        g2 = gradient(x)
        z = mirror(z, t eta g2),    H = H + t^2 |g2 - g1|^2

    H starts at the first |g1|^2, where the article has 1, so that f's scale does not matter. The
    error has the order of `ACSA`'s, whose steps and batch the plan borrows: it is empirical.
    """

    needs = (Need.MINIMISATION, Need.BOUNDED, Need.EUCLIDEAN)

    def planned(self, problem: Constants) -> Recipe:
        like = ACSA().planned(replace(problem, radius=problem.diameter))
        return problem.recipe(self, like.steps, like.batch, proved=False, gradients=2)

    def start(self, x0: Array) -> UniXGradState:
        return UniXGradState(x=x0, z=x0)

    def step(self, state: UniXGradState, geometry: Geometry) -> Step[UniXGradState]:
        t = state.t + 1
        alpha = 2 / (t + 1)
        g1 = yield state.x + alpha * (state.z - state.x)
        root = state.root or geometry.dual_norm(g1)
        step = t * math.sqrt(2) * geometry.domain.diameter(g1.size) / (root or 1.0)
        x = state.x + alpha * (geometry.mirror(state.z, g1, step) - state.x)
        g2 = yield x
        root = math.hypot(root, t * geometry.dual_norm(g2 - g1))
        return UniXGradState(x=x, z=geometry.mirror(state.z, g2, step), t=t, root=root)
