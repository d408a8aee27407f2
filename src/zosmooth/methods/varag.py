"""Accelerated variance reduction for finite sums."""

import math
from dataclasses import dataclass, replace

import numpy as np

from zosmooth._types import Array
from zosmooth.domains import Geometry
from zosmooth.methods.acsa import ACSAState
from zosmooth.methods.base import Query, Step
from zosmooth.methods.needs import Need
from zosmooth.methods.pricing import Constants, Recipe
from zosmooth.methods.settings import UNSET, Settings


@dataclass(frozen=True)
class Varag(Settings):
    """Varag (Lan, Li and Zhou 2019), for a `zo.FiniteSum` that `minibatches` calls pass over once.

    A step is an epoch. It estimates the whole gradient G at the answer w, and then from y = w
    repeats n times, with weights alpha and h = lr / alpha:

        u = (1/2 - alpha) y + alpha z + w / 2
        z = mirror(z, h (G + gradient(u) - gradient(w)))
        y = (1/2 - alpha) y + alpha z + w / 2

    The next w is a weighted mean of the y. n doubles while it can stay within `minibatches`, with
    alpha = 1/2; after that alpha falls as 2 / epochs. `lr` is about 1 / (3 L).

    Estimated gradients need two more rules. The two gradients of a difference share their terms
    and their directions, or its variance would not shrink as u nears w. And the error of G stays
    for a whole epoch, so G takes `growth * (n h)^2` directions, in whole passes over the terms.
    The plan is empirical. Its calls have the order of `ACSA`'s, so expect no saving.
    """

    minibatches: int
    lr: float = UNSET
    growth: float = UNSET
    needs = (Need.MINIMISATION, Need.FINITE_SUM, Need.EUCLIDEAN)

    def planned(self, problem: Constants) -> Recipe:
        smoothness, doublings = 2 * problem.smoothness, self.minibatches.bit_length()
        later = math.ceil(
            problem.radius * math.sqrt(24 * smoothness / (self.minibatches * problem.eps))
        )
        epochs, batch = doublings + later, 2 * problem.dim
        growth = epochs * problem.variance / problem.radius**2
        method = replace(self, lr=1 / (3 * smoothness), growth=growth)

        def sweep(epoch: int) -> int:
            return method._sweep(*method._epoch(epoch))

        # The later sweeps grow as a square, so they average a third of the last one or less.
        swept = sum(map(sweep, range(1, doublings + 1)))
        swept += (later + 4) * sweep(epochs + 1) // 3 + later * self.minibatches
        inner = 2**doublings - 1 + later * 2 ** (doublings - 1)
        widest, directions = max(sweep(epochs), 2 * batch), swept + 2 * batch * inner
        return Recipe(method, epochs, batch, epochs + inner, widest, directions, proved=False)

    def start(self, x0: Array) -> ACSAState:
        return ACSAState(x=x0, z=x0)

    def step(self, state: ACSAState, geometry: Geometry) -> Step[ACSAState]:
        n, alpha = self._epoch(state.t + 1)
        w, y, z, total = state.x, state.x, state.z, np.zeros_like(state.x)
        whole = yield Query(w, self._sweep(n, alpha), every_term=True)
        for _ in range(n):
            rest = (0.5 - alpha) * y + 0.5 * w
            change = yield Query(rest + alpha * z, minus=w)
            z = geometry.mirror(z, whole + change, self.lr / alpha)
            y = rest + alpha * z
            total += y
        mean = ((alpha + 0.5) * (total - y) + y) / ((alpha + 0.5) * (n - 1) + 1)
        return ACSAState(x=mean, z=z, t=state.t + 1)

    def _epoch(self, number: int) -> tuple[int, float]:
        """Its n and alpha."""
        doublings = self.minibatches.bit_length()
        return 2 ** (min(number, doublings) - 1), 2 / (max(number - doublings, 0) + 4)

    def _sweep(self, n: int, alpha: float) -> int:
        """The directions for the whole gradient."""
        wanted = self.growth * (n * self.lr / alpha) ** 2
        return self.minibatches * max(math.ceil(wanted / self.minibatches), 1)
