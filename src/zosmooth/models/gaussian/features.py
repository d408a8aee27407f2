"""The numbers by which a Gaussian process knows a point, whatever its kinds of variable."""

import numpy as np

from zosmooth._types import Array
from zosmooth.domains.lattice import Lattice
from zosmooth.schemes.base import Task

LABEL = 0.2
"""Each label has a feature that is this or 0. Another label is then as far as a first probe."""

MOST_SPAN = 20.0
"""A logarithmic range that is wider than this is no range, and a factor e^2 stands in for it."""


class Features:
    """Changes from x: first one for each axis that has an order, and then one for each label.

    A change is in units of the axis's size, or for a logarithmic integer of its range of ratios.
    `bounded` tells which of the former are ranges.
    """

    def __init__(self, x: Array, task: Task) -> None:
        self.x, self._domain, axes = x, task.domain, task.freedom
        self._sizes, ranges = (
            np.where(task.sizes > 0, task.sizes, 1.0),
            task.domain.ranges(task.dim),
        )
        plain = Lattice(np.zeros(axes), np.zeros(axes, bool), np.full(axes, np.nan))
        cells, self.unordered, zeros = task.lattice or plain
        bounded = ranges <= self._sizes if axes == task.dim else np.isfinite([ranges.max()] * axes)

        (self._logs,) = np.nonzero(~np.isnan(zeros))
        self._zeros = zeros[self._logs]
        low, high = (side[self._logs] - self._zeros for side in task.domain.enclosure(task.dim))
        spans = np.log(high / low)
        self._spans, bounded[self._logs] = (
            np.where(spans < MOST_SPAN, spans, 2.0),
            spans < MOST_SPAN,
        )
        self.bounded = bounded[~self.unordered]

        (places,) = np.nonzero(self.unordered)
        counts = np.round(ranges[places] / cells[places]).astype(int) + 1
        self._owners = np.repeat(places, counts)
        numbers = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        self._labels = numbers * cells[self._owners]
        self.ordered, self.count = len(self.bounded), len(self.bounded) + len(self._owners)

    def of(self, points: Array) -> Array:
        """A row for each point."""
        x, logs, owners = self.x, self._logs, self._owners
        changes = self._domain.coordinates(points - x) / self._sizes
        if len(logs):
            ratios = (points[:, logs] - self._zeros) / (x[logs] - self._zeros)
            changes[:, logs] = np.log(ratios) / self._spans
        if not len(owners):
            return changes
        labels = 1.0 * (points[:, owners] == self._labels) - (x[owners] == self._labels)
        return np.hstack([changes[:, ~self.unordered], LABEL * labels])

    def points(self, ordered: Array) -> Array:
        """The points with these first features and the labels of x. They need not be legal."""
        changes, logs = np.zeros((len(ordered), len(self._sizes))), self._logs
        changes[:, ~self.unordered] = ordered
        points = self.x + self._domain.tangent(changes * self._sizes)
        if len(logs):
            ratios = np.exp((changes[:, logs] * self._spans).clip(None, MOST_SPAN))
            points[:, logs] = self._zeros + (self.x[logs] - self._zeros) * ratios
        return points

    def tangents(self, x: Array) -> Array:
        """The matrix that turns a small move from this point into its change of features."""
        sizes = self._sizes.copy()
        sizes[self._logs] = (x[self._logs] - self._zeros) * self._spans
        ordered = (self._domain.coordinates(np.eye(len(x))) / sizes)[:, ~self.unordered]
        return np.pad(ordered, [(0, 0), (0, len(self._owners))])
