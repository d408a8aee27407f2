"""The points at which f may be called, when formulas in x rule some out."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from zosmooth._types import Array, BoolArray
from zosmooth.domains.base import Domain
from zosmooth.domains.box import Box
from zosmooth.domains.intersection import intersection
from zosmooth.domains.polytope import Polytope

MARGIN = 1e-13
"""A projection first aims this share of a formula's terms inside it, just past rounding."""

SPACING = 1e-6
"""Of the differences that give a formula's slopes, as a share of each variable's unit."""

LINEARISATIONS, BISECTIONS = 20, 30
"""A projection takes at most so many of the first. If they fail, it falls back on the second."""


@dataclass(frozen=True)
class Kept(Domain):
    """The points of `base` with `low <= formulas(x) <= high`. The set need not be convex.

    So a projection finds a point of it that is near, and perhaps not the nearest. Discrete
    variables, which have `cells`, stay whole. A point between their values is no call, and is only
    brought into `base`.
    """

    base: Domain
    formulas: Callable[[Array], Array]
    """Gives a row for each row of points."""
    low: Array
    high: Array
    linear: BoolArray
    """Which of the numbers are linear in the real variables, as a search moves them."""
    slack: Array
    """By how much each may be out."""
    cells: Array
    anchor: Array | None = None
    """A point of the set."""

    def anchored(self, x: Array) -> "Kept":
        return replace(self, anchor=self.project(x))

    def project(self, x: Array) -> Array:
        points = np.array(self.base.project(x), dtype=float, ndmin=2)
        discrete = self.cells > 0
        (places,) = np.nonzero(~(points[:, discrete] % self.cells[discrete]).any(axis=1))
        for place in places[~self._holds(points[places])] if len(places) else ():
            points[place] = self._near(points[place])
        return points.reshape(np.shape(x))

    def held(self, x: Array, box: Domain) -> Domain:
        """The set of the real variables, in this box, while the discrete ones stay as in x."""
        reals = self.cells == 0

        def formulas(own: Array) -> Array:
            points = np.tile(x, (len(own), 1))
            points[:, reals] = own
            return self.formulas(points)[:, curved]

        flat = self._linearised(x, 1.0)
        moves = flat.matrix[:, reals].any(axis=1)
        linear, curved = self.linear & moves, ~self.linear
        if linear.any():
            rest, matrix = (
                flat.matrix[linear] @ np.where(reals, 0, x),
                flat.matrix[linear][:, reals],
            )
            own = Polytope(matrix, flat.low[linear] - rest, flat.high[linear] - rest)
            box = intersection([box, own], (int(reals.sum()),))
        if not curved.any():
            return box
        low, high, slack = self.low[curved], self.high[curved], self.slack[curved]
        return Kept(box, formulas, low, high, linear[curved], slack, self.cells[reals], x[reals])

    def freedom(self, dim: int) -> int:
        return self.base.freedom(dim)

    def tangent(self, directions: Array) -> Array:
        return self.base.tangent(directions)

    def coordinates(self, move: Array) -> Array:
        return self.base.coordinates(move)

    def enclosure(self, dim: int) -> tuple[Array, Array]:
        return self.base.enclosure(dim)

    def faces(self, x: Array) -> tuple[Array, Array]:
        return self.base.faces(x)

    def ranges(self, dim: int) -> Array:
        return self.base.ranges(dim)

    def diameter(self, dim: int) -> float:
        return self.base.diameter(dim)

    def _holds(self, points: Array) -> BoolArray:
        values = self.formulas(points)
        return np.all((self.low - self.slack <= values) & (values <= self.high + self.slack), 1)

    def _near(self, wanted: Array) -> Array:
        """By Newton's method: the nearest point under the linearised formulas, again and again.

        Each pass aims a little further inside the inequalities, so that it ends in the set.
        """
        x = wanted
        for attempt in range(LINEARISATIONS):
            flat = self._linearised(x, SPACING)
            reach = np.abs(flat.matrix) @ np.maximum(np.abs(x), 1) * ~self.linear
            margins = np.minimum(MARGIN * 4.0**attempt * reach, (self.high - self.low) / 4)
            try:
                x = self._nearest(x, Polytope(flat.matrix, flat.low + margins, flat.high - margins))
            except ValueError:
                break
            if self._holds(x[None])[0]:
                return x
        return self._on_the_way(wanted)

    def _linearised(self, x: Array, spacing: float) -> Polytope:
        """A discrete variable is moved by a cell. Each goes to the side that has more room."""
        low, high = self.enclosure(len(x))
        lengths = np.where(self.cells > 0, self.cells, spacing * np.maximum(np.abs(x), 1))
        ends = np.where(high - x >= x - low, x + lengths, x - lengths).clip(low, high)
        values = self.formulas(np.vstack([x, np.where(np.eye(len(x), dtype=bool), ends, x)]))
        changes = values[1:] - values[0]
        matrix = np.divide(changes.T, ends - x, out=np.zeros_like(changes.T), where=ends != x)
        offsets = matrix @ x - values[0]
        return Polytope(matrix, self.low + offsets, self.high + offsets)

    def _nearest(self, x: Array, flat: Polytope) -> Array:
        """Discrete variables move only if the real ones cannot do it alone."""
        if not np.isfinite(flat.matrix).all():
            raise ValueError("a formula is undefined here")
        discrete, (low, high) = self.cells > 0, self.enclosure(len(x))
        held = Box(np.where(discrete, x, low), np.where(discrete, x, high))
        if not discrete.all():
            try:
                return intersection([self.base, held, flat], x.shape).project(x)
            except ValueError:
                if not discrete.any():
                    raise
        # The move is `units * (up - down)`. A shortest one is sought, by the sum of its parts.
        units, levels = np.where(discrete, self.cells, 1.0), flat.matrix @ x
        sizes = np.maximum(np.abs(flat.matrix * units).max(axis=1), np.finfo(float).tiny ** 0.25)
        slopes = flat.matrix * units / sizes[:, None]
        sides = ((side - levels) / sizes for side in (flat.low, flat.high))
        found = milp(
            np.tile(units, 2),
            integrality=np.tile(discrete, 2),
            bounds=Bounds(0, np.r_[(high - x) / units, (x - low) / units]),
            constraints=LinearConstraint(np.hstack([slopes, -slopes]), *sides),
        )
        if found.x is None:
            raise ValueError("no setting of the discrete variables will do")
        move = np.subtract(*found.x.reshape(2, -1))
        return self.base.project(x + units * np.where(discrete, np.round(move), move))

    def _on_the_way(self, wanted: Array) -> Array:
        """A point of the set between the anchor and this one."""
        if self.anchor is None:
            raise ValueError(
                "no point was found near x0 that keeps to the bounds, the linear constraints and "
                "those with keep_feasible. Give an x0 that does, if there is one"
            )
        best, low, high, cells = self.anchor, 0.0, 1.0, np.where(self.cells > 0, self.cells, 1.0)
        for _ in range(BISECTIONS):
            x = self.anchor + (share := (low + high) / 2) * (wanted - self.anchor)
            x = np.where(self.cells > 0, np.round(x / cells) * cells, x)
            best, low, high = (x, share, high) if self._holds(x[None])[0] else (best, low, share)
        return best
