"""f as the deterministic defaults see it: defined everywhere, and probed along axes and rays."""

from dataclasses import dataclass

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.defaults.exact.extension import extended
from zosmooth.estimators.stencil import Axes, coordinate_axes, stencil
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Task

SEARCH_POINTS = 4
"""The points in one round of a search along a ray."""

LONGEST_SEARCH = 100
"""A search goes at most this many powers of its ratio out, so that x stays finite."""

BLOCKED = 1e-3
"""A probe that the domain cuts to this share of its length shows nothing but rounding."""


@dataclass(frozen=True)
class Surface:
    """`f(nearest point of the domain) + weight * distance to it`; infinite where f fails."""

    task: Task
    weight: float = 0.0

    @property
    def axes(self) -> Axes:
        """One for each variable, or in a flat domain for each direction within it."""
        return coordinate_axes(self.task.freedom, self.task.domain.tangent)

    def values(self, points: Round | Array) -> Rounds[Array]:
        round = points if isinstance(points, Round) else Round.of(points)
        values, distances = yield from extended(round, self.task.domain)
        return np.fmin(values + self.weight * distances, np.inf)

    def along_axes(
        self, x: Array, numbers: IntArray, lengths: Array
    ) -> Rounds[tuple[Array, Array]]:
        """f itself at these lengths along these axes, and the share of each within the domain.

        Both have the shape of `lengths`, whose last axis runs over `numbers`.
        """
        every = np.broadcast_to(numbers, lengths.shape).ravel()
        round = stencil(x, self.axes, every, lengths.ravel())
        values, distances = yield from extended(round, self.task.domain)
        shares = 1 - distances.reshape(lengths.shape) / np.abs(lengths)
        return np.fmin(values, np.inf).reshape(lengths.shape), np.where(shares > BLOCKED, shares, 0)

    def search(
        self, x: Array, value: float, step: Array, calls: int, *, ratio: float = 4, shorter: int = 0
    ) -> Rounds[tuple[float, float]]:
        """The best t >= 0 found for `x + t * step`, and its value; `value` is that of x.

        A round tries a few t around 1, `ratio` apart. More rounds go further out while the
        furthest is best, or up to `shorter` of them further in, within `calls` calls in all.
        """
        best = 0.0, value
        powers = np.arange(min(SEARCH_POINTS, calls)) - min(SEARCH_POINTS, calls) // 2
        while 0 < len(powers) <= calls:
            lengths = ratio ** powers.astype(float)
            values = yield from self.values(x + lengths[:, None] * step)
            calls -= len(powers)
            if values.min() < best[1]:
                best = float(lengths[values.argmin()]), float(values.min())
            if best[0] == lengths[-1] and 0 <= powers[-1] < LONGEST_SEARCH:
                powers, shorter = powers + len(powers), 0
            elif shorter and best[0] in (0, lengths[0]):
                powers, shorter = powers - len(powers), shorter - 1
            else:
                break
        return best
