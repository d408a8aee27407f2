"""The ellipsoid over which f is smoothed. It is both the smoothing radius and the metric."""

from dataclasses import dataclass

import numpy as np

from zosmooth._types import Array
from zosmooth.estimators.directions import Directions, Frames, Sphere

DENSE_LIMIT = 200
"""Above this dimension the axes stay parallel to the coordinates, and no matrix is kept."""


@dataclass(frozen=True)
class Ellipsoid:
    """`axes` holds an axis in each row, or if it is a vector the length along each coordinate."""

    axes: Array

    @staticmethod
    def ball(radius: float, dim: int) -> "Ellipsoid":
        return Ellipsoid(radius * (np.eye(dim) if dim <= DENSE_LIMIT else np.ones(dim)))

    @property
    def dense(self) -> bool:
        return self.axes.ndim == 2

    @property
    def radius(self) -> float:
        """The root mean square of the axes' lengths."""
        return float(np.linalg.norm(self.axes) / np.sqrt(len(self.axes)))

    @property
    def directions(self) -> Directions:
        return Frames() if self.dense else Sphere()

    @property
    def agility(self) -> float:
        """The share of a direction's weight that `strain` brings to bear on any one axis."""
        dim = len(self.axes)
        return 2 / (dim * (dim + 2)) if self.dense else 1 / dim

    def carry(self, directions: Array) -> Array:
        """The offsets to which vectors in the unit ball correspond."""
        return directions @ self.axes if self.dense else directions * self.axes

    def strain(self, directions: Array, weights: Array) -> Array:
        """The logarithm of a map that stretches each unit direction by about its weight."""
        return (directions.T * weights) @ directions if self.dense else weights @ directions**2 / 2

    def strained(self, strain: Array) -> "Ellipsoid":
        """The ellipsoid after a sum of strains."""
        if not self.dense:
            return Ellipsoid(self.axes * np.exp(strain))
        # Three terms of the exponential, which like the whole can never flatten an axis.
        return Ellipsoid(self.axes + strain @ (self.axes + strain @ self.axes / 2))

    def within(self, reach: float) -> "Ellipsoid":
        """With the longest axes cut, if the radius exceeds `reach`."""
        if not self.dense:
            return Ellipsoid(np.minimum(self.axes, reach))
        if self.radius <= reach:
            return self
        left, lengths, right = np.linalg.svd(self.axes)
        return Ellipsoid(left * np.minimum(lengths, reach) @ right)
