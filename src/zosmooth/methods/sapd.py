"""The stochastic accelerated primal-dual method."""

import math
from dataclasses import dataclass

import numpy as np

from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.methods.base import Step, maximised
from zosmooth.methods.needs import Need
from zosmooth.methods.pricing import Constants, PerPlayer, Recipe
from zosmooth.methods.settings import UNSET, Settings
from zosmooth.state import State


@dataclass(frozen=True, kw_only=True)
class SAPDState(State):
    last: Array | None = None


@dataclass(frozen=True)
class SAPD(Settings):
    """SAPD (Zhang, Aybat and Gurbuzbalaban 2021), for strongly convex-concave problems.

    f includes its strongly convex terms, whose moduli are `mu_x` and `mu_y`. With K the
    `condition` and theta = 1 - 1 / K, y moves first, along an extrapolated gradient:

        h = gradient_y(x, y) + mu_y y
        y = project(theta y + (h + theta (h - the last h)) / (K mu_y))
        x = project(x - gradient_x(x, y) / (K mu_x))

    The answer is the last pair. The plan is empirical, with

        K = 1 + 2 max(Lxx / mu_x, 2 Lyy / mu_y) + 2 Lxy / sqrt(mu_x mu_y).

    Those three constants differ if `zo.plan` has a Lipschitz constant for each player.
    """

    mu_x: float = UNSET
    mu_y: float = UNSET
    condition: float = UNSET
    needs = (Need.SADDLE, Need.EUCLIDEAN, Need.MODULI)

    def planned(self, problem: Constants) -> Recipe:
        mu_x, mu_y, whole = problem.mu_x, problem.mu_y, problem.smoothness
        xx, xy, yy, share = problem.blocks or PerPlayer(whole, whole, whole, float(mu_x < mu_y))
        condition = 1 + 2 * (max(xx / mu_x, 2 * yy / mu_y) + xy / math.sqrt(mu_x * mu_y))
        noise = 8 * min(mu_x, mu_y) * (share / mu_x + (1 - share) / mu_y)
        return problem.contracting(SAPD(mu_x, mu_y, condition), condition, noise, gradients=2)

    def start(self, x0: Array) -> SAPDState:
        return SAPDState(x=x0)

    def step(self, state: SAPDState, geometry: Geometry) -> Step[SAPDState]:
        z, is_y, theta = state.x, maximised(geometry), 1 - 1 / self.condition
        g = yield z
        h = self.mu_y * z - g
        if state.last is not None:
            g = g - theta * (h - state.last)
        z = geometry.mirror(z, np.where(is_y, g, 0.0), 1 / (self.condition * self.mu_y))
        g = yield z
        z = geometry.mirror(z, np.where(is_y, 0.0, g), 1 / (self.condition * self.mu_x))
        return SAPDState(x=z, last=h)
