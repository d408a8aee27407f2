"""f as the deterministic defaults see it: defined everywhere, by projection on the domain."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.domains import Domain, Everywhere
from zosmooth.estimators.stencil import Axes, coordinate_axes, stencil
from zosmooth.rounds import Round, Slice
from zosmooth.schemes.base import Rounds, Task

BLOCKED = 1e-3
"""A probe that the domain cuts to this share of its length shows nothing but rounding."""


@dataclass(frozen=True)
class Surface:
    """`f(nearest point of the domain) + weight * distance to it`; infinite where f fails."""

    task: Task
    weight: float = 0.0

    @property
    def axes(self) -> Axes:
        """One for each variable, or in a flat domain for each direction within it."""
        return coordinate_axes(self.task.freedom, self.task.domain.tangent)

    def values(self, points: Round | Array) -> Rounds[Array]:
        round = points if isinstance(points, Round) else Round.of(points)
        values, distances = yield from _extended(round, self.task.domain)
        return np.fmin(values + self.weight * distances, np.inf)

    def along_axes(
        self, x: Array, numbers: IntArray, lengths: Array
    ) -> Rounds[tuple[Array, Array]]:
        """f itself at these lengths along these axes, and the share of each within the domain.

        Both have the shape of `lengths`, whose last axis runs over `numbers`.
        """
        every = np.broadcast_to(numbers, lengths.shape).ravel()
        round = stencil(x, self.axes, every, lengths.ravel())
        values, distances = yield from _extended(round, self.task.domain)
        shares = 1 - distances.reshape(lengths.shape) / np.abs(lengths)
        return np.fmin(values, np.inf).reshape(lengths.shape), np.where(shares > BLOCKED, shares, 0)


def _extended(points: Round, domain: Domain) -> Rounds[tuple[Array, Array]]:
    """Evaluate f at the projections of the points; return its values and the distances moved.

    For any weight > 0, `values + weight * distances` is a function on the whole space with the
    minimisers that f has on the domain. It need not be convex, so this carries no guarantee.
    """
    if isinstance(domain, Everywhere):
        return (yield points), np.zeros(points.size)
    distances: dict[int, Array] = {}

    @lru_cache(maxsize=1)
    def projected(number: int) -> Array:
        rows = points.slices[number].points()
        inside = domain.project(rows)
        moves = rows - inside
        distances[number] = np.sqrt(np.einsum("ij,ij->i", moves, moves))
        return inside

    slices = [Slice(each.size, partial(projected, i)) for i, each in enumerate(points.slices)]
    values = yield replace(points, slices=slices)
    for number in range(len(slices)):
        if number not in distances:  # its values came from a checkpoint
            projected(number)
    return values, np.concatenate([distances[number] for number in range(len(slices))])
