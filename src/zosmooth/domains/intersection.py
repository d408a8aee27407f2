"""The points that several sets have in common."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zosmooth._types import Array
from zosmooth.domains.base import Domain, Everywhere
from zosmooth.domains.box import Box
from zosmooth.domains.polytope import Polytope
from zosmooth.domains.simplex import Simplex

CLOSE = 1e-14
"""Two projections agree if they differ by this share of their size."""

NEAREST_SWEEPS, SWEEPS = 500, 5000
"""After the first number of sweeps any common point will do, and after the second there is none."""


@dataclass(frozen=True)
class Intersection(Domain):
    """The points of a box or polytope that lie, to within rounding, in another set too."""

    flat: Box | Polytope
    other: Domain

    def project(self, x: Array) -> Array:
        """Dykstra's algorithm: alternate projections, each less its own last correction."""
        own_correction = other_correction = np.zeros_like(x)
        floor = CLOSE * np.abs(x).max(axis=-1)
        for sweep in range(SWEEPS):
            there = self.other.project(x + other_correction)
            here = self.flat.project(there + own_correction)
            apart = np.abs(here - there).max(axis=-1)
            if (apart <= CLOSE * (np.abs(here).max(axis=-1) + floor)).all():
                return here
            exact = sweep < NEAREST_SWEEPS
            other_correction = exact * (x + other_correction - there)
            own_correction, x = exact * (there + own_correction - here), here
        if (apart > math.sqrt(CLOSE) * np.abs(x).max(axis=-1)).any():
            raise ValueError(
                "the feasible set is empty: no point of the domain was found that keeps to the "
                "bounds and any linear constraints"
            )
        return x

    def freedom(self, dim: int) -> int:
        return self.flat.freedom(dim) if self.other.freedom(dim) else 0

    def tangent(self, directions: Array) -> Array:
        return self.flat.tangent(directions)

    def coordinates(self, move: Array) -> Array:
        return self.flat.coordinates(move)

    def faces(self, x: Array) -> tuple[Array, Array]:
        return self.flat.faces(x)

    def enclosure(self, dim: int) -> tuple[Array, Array]:
        return self.flat.enclosure(dim)

    def diameter(self, dim: int) -> float:
        return min(self.flat.diameter(dim), self.other.diameter(dim))


def intersection(sets: Sequence[Domain], shape: tuple[int, ...]) -> Domain:
    """The simplest form of the common part of these sets, for flattened points of this shape.

    All but one of them must be boxes or polytopes.
    """
    sets = [each.fitted(shape) for each in sets if not isinstance(each, Everywhere)]
    if len(sets) < 2:
        return sets[0] if sets else Everywhere()
    ones, total = np.ones((1, math.prod(shape))), np.ones(1)
    sets = [
        Polytope(ones, total, total, Box(each.floor)) if isinstance(each, Simplex) else each
        for each in sets
    ]
    polytopes = [each for each in sets if isinstance(each, Polytope)]
    boxes = [*(each for each in sets if isinstance(each, Box)), *(each.box for each in polytopes)]
    box = Box(np.max([each.lo for each in boxes], 0), np.min([each.hi for each in boxes], 0))
    flat: Box | Polytope = box
    if polytopes:
        parts = zip(*((each.matrix, each.low, each.high) for each in polytopes), strict=True)
        matrix, low, high = map(np.concatenate, parts)
        flat = Polytope(matrix, low, high, box)
    others = [each for each in sets if not isinstance(each, Box | Polytope)]
    return Intersection(flat, *others) if others else flat
