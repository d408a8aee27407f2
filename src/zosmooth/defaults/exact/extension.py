"""Lets an unconstrained scheme run on a domain without a call outside it."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from zosmooth._types import Array
from zosmooth.domains import Domain, Everywhere
from zosmooth.rounds import Round, Slice
from zosmooth.schemes.base import Rounds


def extended(points: Round, domain: Domain) -> Rounds[tuple[Array, Array]]:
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
