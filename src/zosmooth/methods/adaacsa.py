"""AdaACSA, an accelerated method that learns a step for each variable."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.methods.acsa import ACSA, ACSAState
from zosmooth.methods.base import Step
from zosmooth.methods.needs import Need
from zosmooth.methods.pricing import Constants, Recipe


@dataclass(frozen=True, kw_only=True)
class AdaACSAState(ACSAState):
    stiffness: Array


@dataclass(frozen=True)
class AdaACSA:
    """AdaACSA (Ene, Nguyen and Vladu 2021), on a box whose longest side is S.

    It needs neither L nor the variance. Step t = 0, 1, ... is, entry by entry,

        a = 1 + t / 3
        g = gradient(x + (z - x) / a)
        z+ = clamp(z - a g / P)
        x = x + (z+ - x) / a,    P = P sqrt(1 + (z+ - z)^2 / (2 S^2))

    P starts at the first max|g| / S, where the article has 1, so that f's scale does not matter.
    The plan borrows the steps and batch of `ACSA`: it is empirical.
    """

    needs = (Need.MINIMISATION, Need.BOX, Need.EUCLIDEAN)

    def planned(self, problem: Constants) -> Recipe:
        like = ACSA().planned(replace(problem, radius=problem.diameter))
        return replace(like, method=self, proved=False)

    def start(self, x0: Array) -> AdaACSAState:
        return AdaACSAState(x=x0, z=x0, stiffness=np.zeros_like(x0))

    def step(self, state: AdaACSAState, geometry: Geometry) -> Step[AdaACSAState]:
        a, z, stiffness = 1 + state.t / 3, state.z, state.stiffness
        g = yield state.x + (z - state.x) / a
        corners = geometry.domain.project(np.array([[-np.inf], [np.inf]]))
        side = float(np.ptp(corners, axis=0).max()) or 1.0
        if not stiffness.any():
            stiffness = np.full_like(z, np.abs(g).max() / side)
        steps: Any = a / stiffness if stiffness.any() else 0.0  # on a box, a step can be an array
        z = geometry.mirror(z, g, steps)
        stiffness = stiffness * np.sqrt(1 + ((z - state.z) / side) ** 2 / 2)
        return AdaACSAState(x=state.x + (z - state.x) / a, z=z, t=state.t + 1, stiffness=stiffness)
