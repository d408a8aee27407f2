"""Balls of the Euclidean and l1 norms."""

import math
from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from zosmooth._checks import positive
from zosmooth._types import Array
from zosmooth.domains.base import Domain, flattened
from zosmooth.domains.simplex import falling_root, shrink_to_sum


class _NormBall(Domain):
    _order: int

    def __init__(self, radius: float = 1.0, center: ArrayLike | None = None) -> None:
        self.radius = positive("radius", radius, or_zero=True)
        self.center = np.array(0.0 if center is None else center, dtype=float)
        if not np.isfinite(self.center).all():
            raise ValueError(f"center must be finite, not {center!r}")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.radius}, {self.center})"

    def _pull_in(self, offset: Array) -> Array:
        """Points in the directions of the boundary points nearest to `offset`."""
        return offset

    def _norm(self, x: Array) -> Array:
        return np.linalg.norm(x, self._order, axis=-1, keepdims=True)

    def project(self, x: Array) -> Array:
        offset = x - self.center
        powers = (np.abs(offset) ** self._order).sum(axis=-1, keepdims=True)
        # Rounding can make these two tests differ, and the user's f may apply either.
        outside = (powers > self.radius**self._order) | (powers ** (1 / self._order) > self.radius)
        if not outside.any():
            return x
        # Aim a few rounding errors short, so that the user's own test finds the point inside.
        slack = 2e-15 * (self.radius + self._norm(np.broadcast_to(self.center, x.shape[-1])))
        offset = self._pull_in(offset)
        length = self._norm(offset)
        ratio = np.maximum(self.radius - slack, 0.0) / np.where(outside & (length > 0), length, 1.0)
        return np.where(outside, self.center + ratio * offset, x)

    def fitted(self, shape: tuple[int, ...]) -> Self:
        return type(self)(self.radius, flattened("center", self.center, shape))

    def freedom(self, dim: int) -> int:
        return dim if self.radius else 0

    def diameter(self, dim: int) -> float:
        return 2 * self.radius

    def _reach(self, dim: int) -> float:
        """The largest norm of a vector of Euclidean length 1."""
        return math.pow(dim, 1 / self._order - 1 / 2)

    def inradius(self, dim: int) -> float:
        return self.radius / self._reach(dim)

    def inset(self, gamma: float, dim: int) -> Self:
        return type(self)(max(self.radius - gamma * self._reach(dim), 0.0), self.center)

    def inset_shift(self, dim: int, p: float) -> float:
        return self._reach(dim) * math.pow(dim, max(1 / p - 1 / self._order, 0))


class Ball(_NormBall):
    """The points within Euclidean distance `radius` of `center`, which is 0 unless given."""

    _order = 2


class L1Ball(_NormBall):
    """The points with `sum(abs(x - center)) <= radius`; `center` is 0 unless given."""

    _order = 1

    def _pull_in(self, offset: Array) -> Array:
        return np.copysign(shrink_to_sum(np.abs(offset), self.radius), offset)

    def separable_minimum(self, response: Callable[[float], Array]) -> Array:
        def offset(multiplier: float) -> Array:
            above = np.maximum(response(multiplier) - self.center, 0.0)
            return above + np.minimum(response(-multiplier) - self.center, 0.0)

        def excess(multiplier: float) -> float:
            return float(np.abs(offset(multiplier)).sum()) - self.radius

        return self.project(self.center + offset(falling_root(excess) if excess(0) > 0 else 0.0))
