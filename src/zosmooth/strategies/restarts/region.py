"""Where new searches begin, in the coordinates of the domain's own axes."""

from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Task
from zosmooth.steps.neighbours import legal

REACH = 2.0
"""A variable with no useful bounds is explored to this many times its size from where it began,
or the distance to the best point if that is more."""

RETREATS = 6
"""A sample that fails everywhere is drawn halfway to the best point, up to so many times."""


class Region(NamedTuple):
    """A box of these `widths` round `centre`, in coordinates that are 0 at `origin`."""

    origin: Array
    best: Array
    centre: Array
    widths: Array
    task: Task

    @staticmethod
    def of(origin: Array, best: Array, task: Task) -> "Region":
        domain = task.domain
        travel = np.abs(domain.coordinates(best - origin))
        reach = REACH * np.maximum(np.where(task.sizes > 0, task.sizes, 1.0), travel)
        if task.freedom < task.dim or not (bounds := domain.bounds()):
            widths = np.minimum(2 * reach, domain.diameter(task.dim))
            return Region(origin, best, 0 * widths, widths, task)
        low, high = np.maximum(bounds[0] - origin, -reach), np.minimum(bounds[1] - origin, reach)
        return Region(origin, best, (low + high) / 2, high - low, task)

    def draw(self, count: int, share: float = 1.0) -> Array:
        """Coordinates, from this share of each width."""
        offsets = self.task.rng.uniform(-share / 2, share / 2, (count, len(self.widths)))
        return self.centre + self.widths * offsets

    def coordinates(self, points: Array) -> Array:
        return self.task.domain.coordinates(points - self.origin)

    def distances(self, points: Array, x: Array) -> Array:
        """In the axis in which each differs most from x, as a share of its width."""
        return np.abs(self.task.domain.coordinates(points - x) / self.widths).max(axis=-1)

    def evaluated(self, coordinates: Array) -> Rounds[tuple[Array, Array, Array]]:
        """These coordinates moved into the domain, the legal points nearest them, and their rows.

        A discrete variable may stay half a cell outside, so that each value has a whole cell.
        """
        domain, lattice = self.task.domain, self.task.lattice
        wanted = self.origin + domain.tangent(coordinates)
        points = domain.project(wanted)
        if lattice:
            points = points + (wanted - points).clip(-lattice.cells / 2, lattice.cells / 2)
        for retreats in range(RETREATS, -1, -1):
            rows = yield Round.of(called := legal(points, self.task))
            if not (retreats and np.isnan(rows[:, 0]).all()):
                break
            points = (points + self.best) / 2
        return self.coordinates(points), called, rows
