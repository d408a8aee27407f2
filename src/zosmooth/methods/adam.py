"""Adam, the method of the paper's experiments."""

from dataclasses import dataclass

import numpy as np

from zosmooth._checks import positive
from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.methods.base import Step
from zosmooth.methods.needs import Need
from zosmooth.state import State


@dataclass(frozen=True, kw_only=True)
class AdamState(State):
    m: Array
    v: Array
    t: int = 0


@dataclass(frozen=True)
class Adam:
    """Adam (Kingma and Ba 2015). A heuristic: it carries no guarantee here.

    With g the gradient at x, step t = 1, 2, ... is

        m = beta1 m + (1 - beta1) g
        v = beta2 v + (1 - beta2) g^2
        x = mirror(x, lr (m / (1 - beta1^t)) / (sqrt(v / (1 - beta2^t)) + eps))

    On a set other than a box, the scaling by coordinate and the projection disagree, so a
    minimiser on the boundary is found only roughly.
    """

    lr: float = 1e-3
    beta1: float = 0.9
    beta2: float = 0.999
    eps: float = 1e-8
    needs = (Need.MINIMISATION, Need.OWN_STEP)

    def __post_init__(self) -> None:
        positive("lr", self.lr)
        positive("eps", self.eps)
        if not (0 <= self.beta1 < 1 and 0 <= self.beta2 < 1):
            raise ValueError(f"beta1 and beta2 must lie in [0, 1), not {self.beta1}, {self.beta2}")

    def start(self, x0: Array) -> AdamState:
        return AdamState(x=x0, m=np.zeros_like(x0), v=np.zeros_like(x0))

    def step(self, state: AdamState, geometry: Geometry) -> Step[AdamState]:
        t = state.t + 1
        g = yield state.x
        m = self.beta1 * state.m + (1 - self.beta1) * g
        v = self.beta2 * state.v + (1 - self.beta2) * g * g
        direction = m / (1 - self.beta1**t) / (np.sqrt(v / (1 - self.beta2**t)) + self.eps)
        return AdamState(x=geometry.mirror(state.x, direction, self.lr), m=m, v=v, t=t)
