"""f as the deterministic defaults see it: defined everywhere, and searched along rays."""

from dataclasses import dataclass

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.extension import extended
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds, Task

SEARCH_POINTS = 4


@dataclass(frozen=True)
class Surface:
    """`f(nearest point of the domain) + weight * distance to it`; infinite where f fails."""

    task: Task
    weight: float = 0.0

    def values(self, points: Round | Array) -> Rounds[Array]:
        round = points if isinstance(points, Round) else Round.of(points)
        values, distances = yield from extended(round, self.task.domain)
        return np.fmin(values + self.weight * distances, np.inf)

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
            if best[0] == lengths[-1] and 0 <= powers[-1] < 100:
                powers, shorter = powers + len(powers), 0
            elif shorter and best[0] in (0, lengths[0]):
                powers, shorter = powers - len(powers), shorter - 1
            else:
                break
        return best


def first_reach(x0: Array, task: Task) -> float:
    """A guess at the length of the first step, which a search then corrects."""
    return min(max(1.0, float(np.linalg.norm(x0)) * 0.3), task.domain.diameter(task.dim) / 4)
