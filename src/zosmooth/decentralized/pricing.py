"""The price of a method on a network."""

from dataclasses import dataclass, field, replace
from typing import Any

from zosmooth._types import Array
from zosmooth.decentralized.rehearsal import check_linear
from zosmooth.decentralized.topology import Topology
from zosmooth.domains import Ball, Geometry, Product
from zosmooth.methods.base import Step
from zosmooth.methods.needs import Need
from zosmooth.methods.pricing import Constants, Recipe, priced
from zosmooth.state import State


@dataclass(frozen=True)
class Networked:
    """A plan's method, with the `tolerance` of the consensus that follows each gradient.

    The nodes draw independent directions, so each needs only its share of the batch. The
    tolerance, one over the square of the number of gradients, is empirical.
    """

    method: Any
    topology: Topology = field(repr=False)
    tolerance: float = 0.01
    needs = (Need.EUCLIDEAN,)

    def planned(self, problem: Constants) -> Recipe:
        share = replace(problem, variance=problem.variance / self.topology.size)
        recipe = priced(self.method).planned(share)
        check_linear(recipe.method, Product((Ball(), Ball()), (2, 2)), 4)
        tolerance = max(min(recipe.rounds**-2, self.tolerance), 1e-15)
        return replace(
            recipe,
            method=Networked(recipe.method, self.topology, tolerance),
            communications=recipe.rounds * self.topology.rounds(tolerance),
            proved=False,
        )

    def start(self, x0: Array) -> State:
        return self.method.start(x0)

    def step(self, state: State, geometry: Geometry) -> Step[State]:
        return self.method.step(state, geometry)
