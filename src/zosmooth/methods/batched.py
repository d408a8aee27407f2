"""The generic batching technique, which prices a deterministic method on estimated gradients."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from zosmooth._checks import positive
from zosmooth.methods.base import Method
from zosmooth.methods.needs import Need
from zosmooth.methods.pricing import Constants, Recipe


@dataclass(frozen=True)
class Batched:
    """Lets `zo.plan` run any method whose rate under an inexact gradient is known.

    `tuned(L)` is the method for an L-smooth function, with one gradient a step. Suppose that when
    its quadratic upper model may be off by delta, its error after N steps is at most

        c1 L R^2 / N^a + c2 N^b delta.

    A mean of B estimates gives such a model for 2 L, with E delta = sigma^2 / (2 L B). So
    `tuned(2 L)` has expected error eps with

        N = (4 c1 L R^2 / eps)^(1/a),    B = c2 sigma^2 N^b / (L eps).

    This is section 4.2 of the paper. The plan is as well proved as the rate that you state.
    """

    tuned: Callable[[float], Method]
    c1: float
    a: float
    c2: float
    b: float

    def __post_init__(self) -> None:
        if not callable(self.tuned):
            raise TypeError(f"tuned must make a method from a number, not be {self.tuned!r}")
        for name in ("c1", "a", "c2", "b"):
            positive(name, getattr(self, name), or_zero=name == "b")

    def planned(self, problem: Constants) -> Recipe:
        smoothness, eps = problem.smoothness, problem.eps
        method = self.tuned(2 * smoothness)
        if problem.saddle:
            Need.MINIMISATION.refuse(method)
        steps = math.ceil((4 * self.c1 * smoothness * problem.radius**2 / eps) ** (1 / self.a))
        batch = self.c2 * problem.variance * steps**self.b / (smoothness * eps)
        return problem.recipe(method, steps, batch, proved=True)
