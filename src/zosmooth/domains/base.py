"""What every feasible set offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zosmooth._types import Array


class Domain(ABC):
    """A closed convex set. Only `project` is required; the rest lets a scheme do better."""

    @abstractmethod
    def project(self, x: Array) -> Array:
        """The nearest point of the set to x, or to each row of x. Leaves x as it is."""

    def fitted(self, shape: tuple[int, ...]) -> "Domain":
        """The set for flattened points of this shape; raises if the shape does not suit it."""
        return self

    def freedom(self, dim: int) -> int:
        """The dimension of the set, which is less than `dim` if it is flat."""
        return dim

    def tangent(self, directions: Array) -> Array:
        """Carry directions in `freedom` dimensions into the set's plane, keeping their lengths."""
        return directions

    def coordinates(self, move: Array) -> Array:
        """The direction that `tangent` carries to this move in the set's plane, or to each row."""
        return move

    def bounds(self) -> tuple[Array | float, Array | float] | None:
        """The least and greatest value of each variable, if those define the set in its plane."""
        return None

    def enclosure(self, dim: int) -> tuple[Array, Array]:
        """Bounds within which the set lies, as far as they are known."""
        low, high = self.bounds() or (-math.inf, math.inf)
        return np.broadcast_to(low, dim), np.broadcast_to(high, dim)

    def within_bounds(self, margins: Array) -> "Domain":
        """The set with each bound moved in by its variable's margin, as far as there is room."""
        return self

    def faces(self, x: Array) -> tuple[Array, Array]:
        """Outward normals of flat faces that are known, and each one's room: `normal @ move`."""
        low, high = self.bounds() or (-math.inf, math.inf)
        room = np.concatenate([high - x, x - low])
        (near,) = np.nonzero(room < math.inf)
        normals = np.zeros((len(near), len(x)))
        normals[np.arange(len(near)), near % len(x)] = np.where(near < len(x), 1.0, -1.0)
        return normals, room[near]

    def ranges(self, dim: int) -> Array:
        """How far each variable can move if they all move at once."""
        return np.full(dim, self.diameter(dim) / math.sqrt(max(dim, 1)))

    def in_units(self, units: Array) -> "Domain":
        """The set of the points `x / units`, if that is a set of the same kind."""
        raise NotImplementedError

    def diameter(self, dim: int) -> float:
        """The Euclidean diameter; infinite if the set is unbounded or it is not known."""
        return math.inf

    def inradius(self, dim: int) -> float:
        """The largest gamma that `inset` accepts; 0 if the set has no inset."""
        return 0.0

    def inset(self, gamma: float, dim: int) -> "Domain":
        """The points from which no tangent step of length gamma leaves the set."""
        raise NotImplementedError

    def inset_shift(self, dim: int, p: float) -> float:
        """No point of the set is further from the inset, in the p-norm, than gamma times this."""
        raise NotImplementedError

    def separable_minimum(self, response: Callable[[float], Array]) -> Array:
        """Minimise over the set a sum of strictly convex functions of one coordinate each.

        `response(t)` is the free minimiser of that sum plus `t * sum(x)`.
        """
        raise NotImplementedError


@dataclass(frozen=True)
class Everywhere(Domain):
    """No constraint."""

    def project(self, x: Array) -> Array:
        return x

    def in_units(self, units: Array) -> Domain:
        return self

    def inradius(self, dim: int) -> float:
        return math.inf

    def inset(self, gamma: float, dim: int) -> Domain:
        return self

    def inset_shift(self, dim: int, p: float) -> float:
        return 0.0

    def separable_minimum(self, response: Callable[[float], Array]) -> Array:
        return response(0.0)


def flattened(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """One number for each variable, from a scalar, a flat list or an array of x0's shape."""
    array = np.asarray(values, dtype=float)
    if array.shape == (math.prod(shape),):
        return array
    try:
        return np.broadcast_to(array, shape).reshape(-1)
    except ValueError:
        raise ValueError(f"{name} has shape {array.shape}, but x0 has shape {shape}") from None
