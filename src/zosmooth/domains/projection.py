"""A set that the user describes by its projection."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zosmooth._types import Array
from zosmooth.domains.base import Domain


@dataclass(frozen=True)
class Projection(Domain):
    """`nearest` maps one point of shape `shape` to the nearest point of a closed convex set."""

    nearest: Callable[[Array], ArrayLike]
    shape: tuple[int, ...] = (-1,)

    def project(self, x: Array) -> Array:
        return np.apply_along_axis(self._one, -1, x)

    def fitted(self, shape: tuple[int, ...]) -> "Projection":
        return Projection(self.nearest, shape)

    def _one(self, x: Array) -> Array:
        point = np.asarray(self.nearest(x.reshape(self.shape).copy()), dtype=float)
        if point.size != x.size or not np.isfinite(point).all():
            raise ValueError(
                f"the domain's projection must return {x.size} finite numbers, not {point!r}"
            )
        return point.reshape(-1)
