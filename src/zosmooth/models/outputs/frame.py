"""The axes in which the trust region is a ball."""

from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.schemes.base import Task

LEAST_SIZE = 0.3
"""A variable's size follows its magnitude, but stays above this share of the size that it began
with: one that passes through 0 must be able to leave it."""


class Frame(NamedTuple):
    """`step @ axes` is a move within the domain's plane, and `move @ inverse` is its step."""

    axes: Array
    inverse: Array

    @staticmethod
    def at(x: Array, sizes: Array, task: Task) -> "Frame":
        flat, ranges = task.freedom < task.dim, task.domain.ranges(task.dim)
        first = np.full(task.dim, sizes.max()) if flat else sizes
        own = np.maximum(np.abs(x), np.where(flat or task.sizes > 0, LEAST_SIZE, 1) * first)
        if not flat and (untold := task.sizes == 0).any():  # they were guessed alike, and grow so
            growth = np.sqrt(np.mean((x / first)[untold] ** 2))
            own = np.maximum(own, untold * LEAST_SIZE * growth * first)
        own = np.where(ranges <= first, first, np.minimum(own, ranges))
        if not flat:
            return Frame(np.diag(own), np.diag(1 / own))
        axes = np.linalg.qr((task.domain.tangent(np.eye(task.freedom)) / own).T)[0].T
        return Frame(axes * own, (axes / own).T)

    def length(self, move: Array) -> float:
        return float(np.linalg.norm(move @ self.inverse))
