"""Non-negative weights with a fixed sum."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from zosmooth._checks import positive
from zosmooth._types import Array
from zosmooth.domains.base import Domain

_ROUNDING = 1e-15
"""Of a sum of weights."""


@dataclass(frozen=True)
class Simplex(Domain):
    """The points whose entries sum to 1 and are at least `floor`."""

    floor: float = 0.0

    def __post_init__(self) -> None:
        positive("floor", self.floor, or_zero=True)

    def project(self, x: Array) -> Array:
        inside = (x.min(axis=-1) >= self.floor) & (np.abs(x.sum(axis=-1) - 1) <= _ROUNDING)
        if inside.all():
            return x
        nearest = self.floor + shrink_to_sum(x, max(1 - self.floor * x.shape[-1], 0.0))
        return np.where(inside[..., None], x, nearest)

    def fitted(self, shape: tuple[int, ...]) -> "Simplex":
        if self.floor * math.prod(shape) > 1 + _ROUNDING:
            raise ValueError(
                f"the domain is empty: {math.prod(shape)} entries of at least {self.floor} "
                "cannot sum to 1"
            )
        return self

    def freedom(self, dim: int) -> int:
        return 0 if abs(self.floor * dim - 1) <= _ROUNDING else dim - 1

    def tangent(self, directions: Array) -> Array:
        # Pad with a zero, then apply the reflection that swaps the last axis with the normal.
        root = math.sqrt(directions.shape[-1] + 1)
        last = directions.sum(axis=-1, keepdims=True) / root
        return np.concatenate([directions - last / (root - 1), last], axis=-1)

    def coordinates(self, move: Array) -> Array:
        return move[..., :-1] + move[..., -1:] / (math.sqrt(move.shape[-1]) - 1)

    def bounds(self) -> tuple[float, float]:
        return self.floor, math.inf

    def within_bounds(self, margins: Array) -> "Simplex":
        return Simplex(self.floor + min(float(margins.max()), self.inradius(len(margins)) / 2))

    def diameter(self, dim: int) -> float:
        return math.sqrt(2)

    def inradius(self, dim: int) -> float:
        return 1 / dim - self.floor

    def inset(self, gamma: float, dim: int) -> "Simplex":
        return Simplex(self.floor + gamma)

    def inset_shift(self, dim: int, p: float) -> float:
        return ((dim - 1) ** p + dim - 1) ** (1 / p)  # a vertex moves furthest

    def separable_minimum(self, response: Callable[[float], Array]) -> Array:
        def at(multiplier: float) -> Array:
            return np.maximum(response(multiplier), self.floor)

        return self.project(at(falling_root(lambda multiplier: at(multiplier).sum() - 1)))


def shrink_to_sum(x: Array, total: float) -> Array:
    """`max(x - t, 0)` for the t, one for each row, that makes the row sum to `total`."""
    x = x - x.max(axis=-1, keepdims=True)  # keeps the sum accurate for far points
    sums = np.cumsum(np.sort(x, axis=-1)[..., ::-1], axis=-1)
    level = ((sums - total) / np.arange(1, x.shape[-1] + 1)).max(axis=-1, keepdims=True)
    return np.maximum(x - level, 0.0)


def falling_root(function: Callable[[float], float]) -> float:
    """Where a continuous function that never rises crosses zero."""
    side = math.copysign(1.0, function(0.0))
    near, far = 0.0, side
    while side * function(far) > 0 and abs(far) < 1e300:
        near, far = far, 4 * far
    return float(brentq(function, near, far, xtol=1e-15, maxiter=500, disp=False))
