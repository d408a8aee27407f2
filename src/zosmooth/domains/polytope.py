"""Linear inequalities and equations, together with bounds."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import null_space

from zosmooth._types import Array
from zosmooth.domains.base import Domain
from zosmooth.domains.box import Box

ROUNDING = 4e-15
"""A constraint holds if it is out by no more than this share of the size of its terms."""

PASSES = 5
"""A projection from afar loses digits, and is then made again from its own result."""


class Polytope(Domain):
    """The points of the box with `low <= matrix @ x <= high`, to within rounding."""

    def __init__(self, matrix: Array, low: Array, high: Array, box: Box | None = None) -> None:
        self.matrix, self.low, self.high = matrix, low, high
        self.box = (box or Box()).fitted(matrix.shape[1:])

    def fitted(self, shape: tuple[int, ...]) -> "Polytope":
        if self.matrix.shape[1] != math.prod(shape):
            raise ValueError(
                f"a LinearConstraint has {self.matrix.shape[1]} columns, but x0 has shape {shape}"
            )
        return self

    def project(self, x: Array) -> Array:
        points = np.array(x, dtype=float, ndmin=2)
        for i in np.flatnonzero(~self._holds(points)):
            points[i] = self._nearest(points[i])
        return points.reshape(x.shape)

    def freedom(self, dim: int) -> int:
        return dim if self._plane is None else len(self._plane)

    def tangent(self, directions: Array) -> Array:
        return directions if self._plane is None else directions @ self._plane

    def coordinates(self, move: Array) -> Array:
        return move if self._plane is None else (self._plane @ move.T).T

    def faces(self, x: Array) -> tuple[Array, Array]:
        (normals, room), own, levels = self.box.faces(x), self.low < self.high, self.matrix @ x
        normals = np.concatenate([normals, self.matrix[own], -self.matrix[own]])
        room = np.concatenate([room, (self.high - levels)[own], (levels - self.low)[own]])
        return normals[room < np.inf], room[room < np.inf]

    def enclosure(self, dim: int) -> tuple[Array, Array]:
        return self.box.enclosure(dim)

    def ranges(self, dim: int) -> Array:
        return self.box.ranges(dim)

    def in_units(self, units: Array) -> "Polytope":
        return Polytope(self.matrix * units, self.low, self.high, self.box.in_units(units))

    @cached_property
    def _plane(self) -> Array | None:
        """Orthonormal rows along which no equation changes, if there is any equation."""
        fixed = np.eye(self.matrix.shape[1])[self.box.lo == self.box.hi]
        equations = np.concatenate([_normalised(self.matrix)[0][self.low == self.high], fixed])
        return null_space(equations).T if len(equations) else None

    def _holds(self, points: Array) -> Any:
        levels, slack = points @ self.matrix.T, ROUNDING * np.abs(points) @ np.abs(self.matrix.T)
        within = (self.low - slack <= levels) & (levels <= self.high + slack)
        return within.all(axis=-1) & (self.box.project(points) == points).all(axis=-1)

    def _nearest(self, x: Array) -> Array:
        """Or a point near it, if the variables differ so in size that rounding hides it."""
        for units in np.ones(len(x)), self._balancing_units:
            point, empty = self._nearest_in(units, x)
            if self._holds(point):
                return point
        if empty:
            raise ValueError(
                "the feasible set is empty: no point keeps to all of the bounds, the domain "
                "and the linear constraints"
            )
        return point

    @cached_property
    def _balancing_units(self) -> Array:
        """In these, all the rows of the matrix have much the same norm, as have all the columns."""
        units = np.ones(self.matrix.shape[1])
        for _ in range(PASSES):
            units = units / _normalised(_normalised(self.matrix * units)[0].T)[1]
        return units

    def _nearest_in(self, units: Array, x: Array) -> tuple[Array, bool]:
        """By the dual active-set solver DAQP, and whether the set seems empty beyond rounding."""
        import daqp

        (normals, norms), identity = _normalised(self.matrix * units), np.eye(len(x))
        for _ in range(PASSES):
            levels = self.matrix @ x
            low = np.concatenate([(self.box.lo - x) / units, (self.low - levels) / norms])
            high = np.concatenate([(self.box.hi - x) / units, (self.high - levels) / norms])
            worst = max(low.max(), -high.min(), np.finfo(float).tiny)
            rounding = ROUNDING * np.abs(x / units)[self.matrix.any(axis=0)].max(initial=0) / worst
            sides = (np.clip(side / worst, -1e30, 1e30) for side in (high, low))
            move, _, flag, _ = daqp.solve(
                identity, 0 * x, normals, *sides, primal_tol=max(1e-13, min(rounding / 4, 0.1))
            )
            if flag < 0:
                return self.box.project(x), rounding < 1e-6
            x = self.box.project(x + worst * units * move)
            if self._holds(x):
                break
        return x, False


def _normalised(matrix: Array) -> tuple[Array, Array]:
    norms = np.linalg.norm(matrix, axis=1)
    norms[norms == 0] = 1.0
    return np.ascontiguousarray(matrix / norms[:, None]), norms
