"""The ellipsoid over which f is smoothed."""

from dataclasses import dataclass

import numpy as np

from zosmooth._types import Array
from zosmooth.estimators.directions import Directions, Frames, Sphere
from zosmooth.models.constants import BOLD_MOVE, MOST_FOR_FIT, ROUNDING
from zosmooth.schemes.base import Task


@dataclass(frozen=True)
class Ellipsoid:
    """`axes` holds an axis in each row, or if it is a vector the length along each coordinate."""

    axes: Array

    @staticmethod
    def first(sizes: Array, task: Task) -> "Ellipsoid":
        dense = len(sizes) <= MOST_FOR_FIT or task.structured
        return Ellipsoid(BOLD_MOVE * (np.diag(sizes) if dense else sizes))

    @property
    def dense(self) -> bool:
        return self.axes.ndim == 2

    @property
    def extents(self) -> Array:
        """How far it reaches along each coordinate."""
        return np.linalg.norm(self.axes, axis=0) if self.dense else self.axes

    @property
    def directions(self) -> Directions:
        return Frames() if self.dense else Sphere()

    def carry(self, directions: Array) -> Array:
        """The offsets to which vectors in the unit ball correspond."""
        return directions @ self.axes if self.dense else directions * self.axes

    def radii(self, offset: Array) -> Array:
        """The vector to which this offset corresponds."""
        if not self.dense:
            return offset / self.axes
        return np.linalg.solve(self.axes.T, offset).astype(float)

    def within(self, reach: Array) -> "Ellipsoid":
        """Squeezed along the coordinates in which it reaches further than this, but not flat."""
        axes = self.axes * np.minimum(1.0, reach / self.extents)
        if not self.dense:
            return Ellipsoid(axes)
        left, lengths, right = np.linalg.svd(axes / reach)
        return Ellipsoid(left * np.maximum(lengths, ROUNDING**0.5 * lengths[0]) @ right * reach)


def first_sizes(task: Task) -> Array:
    """The variables' own, or 1. A start that is small beside the others is so by chance."""
    own = np.where(task.sizes > 0, task.sizes, 1.0)
    return np.maximum(own, min(1.0, float(np.sqrt(np.mean(own**2)))))
