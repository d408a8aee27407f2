"""Clipping, which keeps a rare huge estimate from throwing a method far away."""

import math
from dataclasses import dataclass, replace

from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.methods.base import Method, Step
from zosmooth.methods.pricing import Constants, Recipe, priced
from zosmooth.methods.settings import UNSET, Settings
from zosmooth.state import State

RISK = 0.05
"""The probability of failure at which a plan aims."""


@dataclass(frozen=True)
class Clipped(Settings):
    """Any method, with no step longer than `length`: for noise with heavy tails.

    Where the method would take `mirror(z, alpha g)`, with g a batch mean, alpha is first scaled by

        min(1, length / (alpha |g|)).

    This is the rule of Gorbunov et al. (2020). A plan keeps the wrapped method's steps and batch
    and takes `length = R / ln(4 N / 0.05)` for N rounds. That is empirical: the theorem's own
    constants are too large to use.
    """

    method: Method
    length: float = UNSET

    def planned(self, problem: Constants) -> Recipe:
        recipe = priced(self.method).planned(problem)
        length = problem.radius / math.log(4 * recipe.rounds / RISK)
        return replace(recipe, method=Clipped(recipe.method, length), proved=False)

    def start(self, x0: Array) -> State:
        return self.method.start(x0)

    def step(self, state: State, geometry: Geometry) -> Step[State]:
        return self.method.step(state, _ShortSteps(geometry.domain, geometry, self.length))


@dataclass(frozen=True)
class _ShortSteps(Geometry):
    inner: Geometry
    length: float

    def mirror(self, z: Array, gradient: Array, step: float) -> Array:
        excess = max(self.dual_norm(step * gradient) / self.length, 1.0)
        return self.inner.mirror(z, gradient, step / excess)  # a prox must shrink with the gradient

    def dual_norm(self, gradient: Array) -> float:
        return self.inner.dual_norm(gradient)
