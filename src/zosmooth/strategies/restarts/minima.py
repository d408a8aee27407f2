"""The distinct minima that descents have come to."""

import numpy as np

from zosmooth._types import Array
from zosmooth.calls.point import Point
from zosmooth.rounds import Round
from zosmooth.schemes.base import Rounds
from zosmooth.steps.neighbours import legal
from zosmooth.strategies.restarts.region import Region

SAME = 0.02
"""Points are at one minimum if no variable differs by more than this share of its width."""

NEAREST, ON_THE_WAY = 3, np.array([[0.03], [0.2], [0.5]])
"""A new minimum is tested against so many others, at these shares of the way from the worse one."""

MOST = 100
"""Only the best so many are kept, since each new one is compared with them all."""


Minima = tuple[Point, ...]
"""From best to worst."""


def is_known(point: Point, minima: Minima, region: Region) -> bool:
    """Whether a minimum that is no worse lies beside it."""
    meaning, near = region.task.meaning, np.flatnonzero(_distances(point, minima, region) <= SAME)
    return any(minima[place].score(meaning) <= point.score(meaning) for place in near)


def including(end: Point, minima: Minima, region: Region) -> Rounds[Minima]:
    """Two ends are distinct if a hill lies between them: Ursem's hill-valley test (1999).

    So a descent that stalls on a slope does not count as a minimum of its own.
    """
    meaning, distances = region.task.meaning, _distances(end, minima, region)
    if is_known(end, minima, region):
        return minima
    end, alike = Point(x=end.x, row=end.row), distances <= SAME
    tested = [place for place in np.argsort(distances) if not alike[place]][:NEAREST]
    pairs = [sorted([end, minima[place]], key=lambda each: each.score(meaning)) for place in tested]
    if pairs:
        ways = np.concatenate([high.x + ON_THE_WAY * (low.x - high.x) for low, high in pairs])
        scores = meaning.scores((yield Round.of(legal(ways, region.task)))).reshape(len(pairs), -1)
        alike[tested] = (scores <= [[high.score(meaning)] for _, high in pairs]).all(axis=1)
    if any(minima[place].score(meaning) <= end.score(meaning) for place in np.flatnonzero(alike)):
        return minima
    kept = [minima[place] for place in np.flatnonzero(~alike)]
    return tuple(sorted([*kept, end], key=lambda each: each.score(meaning))[:MOST])


def _distances(point: Point, minima: Minima, region: Region) -> Array:
    return region.distances(np.reshape([each.x for each in minima], (-1, point.x.size)), point.x)
