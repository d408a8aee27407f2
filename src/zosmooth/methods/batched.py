"""The generic batching technique, which prices a deterministic method on estimated gradients."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from zosmooth._checks import positive
from zosmooth.domains import Ball, Product
from zosmooth.domains.geometry import Euclidean
from zosmooth.methods.base import Method
from zosmooth.methods.needs import Need, layers, needs_of
from zosmooth.methods.pricing import Constants, Recipe


@dataclass(frozen=True)
class Batched:
    """Lets `zo.plan` run any method whose rate under an inexact gradient is known.

    `tuned(L)` is the method for an L-smooth function. Suppose that when its quadratic upper model
    may be off by delta, its error after N steps is at most

        c1 L R^2 / N^a + c2 N^b delta.

    A mean of B estimates gives such a model for 2 L, with E delta = sigma^2 / (2 L B). So
    `tuned(2 L)` has expected error eps with

        N = (4 c1 L R^2 / eps)^(1/a),    B = c2 sigma^2 N^b / (L eps).

    For a saddle problem, the answer must be the mean of N points w at which it took gradients G.
    The rate then bounds the mean of <G(w), w - u> for every u, given that

        <G(w) - G(z), w - v> <= L (|w - z|^2 + |w - v|^2) / 2 + delta.

    B is four times as large, and at least 16 sigma^2 R^2 / (N eps^2). The extragradient method is
    `Batched(lambda L: MirrorProx(1 / L), c1=0.5, a=1, c2=1, b=0)`.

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
        smoothness, eps, radius = problem.smoothness, problem.eps, problem.radius
        method = self.tuned(2 * smoothness)
        steps = math.ceil((4 * self.c1 * smoothness * radius**2 / eps) ** (1 / self.a))
        batch = self.c2 * problem.variance * steps**self.b / (smoothness * eps)
        if problem.saddle:
            for part in layers(method):
                if Need.MINIMISATION in needs_of(part):
                    Need.MINIMISATION.refuse(part)
            batch = max(4 * batch, 16 * problem.variance * (radius / eps) ** 2 / steps)
        gradients = _gradients_per_step(self.tuned(2 * smoothness))
        return problem.recipe(method, steps, batch, proved=True, gradients=gradients)


def _gradients_per_step(method: Method) -> int:
    """Counted in one step on made-up gradients. One, if the method only suits its own problem."""
    count, x0 = 0, np.zeros(4)
    with suppress(Exception):  # the end of the step too
        step = method.step(method.start(x0), Euclidean(Product((Ball(), Ball()), (2, 2))))
        next(step)
        while True:
            count += 1
            step.send(np.ones_like(x0))
    return max(count, 1)
