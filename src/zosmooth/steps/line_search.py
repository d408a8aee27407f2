"""Searches along a ray, which try several lengths in each round."""

import numpy as np

from zosmooth._types import Array
from zosmooth.estimators.stencil import stencil
from zosmooth.models.constants import WIDENING
from zosmooth.models.surface import Surface
from zosmooth.schemes.base import Rounds
from zosmooth.state import HUGE_POINT

SEARCH_POINTS = 4
"""The points in one round of a search."""


def along_ray(surface: Surface, x: Array, step: Array, multiples: Array) -> Rounds[Array]:
    """f at these multiples of the step, in one round."""
    every = np.zeros(len(multiples), dtype=int)
    return (yield from surface.values(stencil(x, step[None].__getitem__, every, multiples)))


def line_search(
    surface: Surface, x: Array, value: float, step: Array, calls: int, ratio: float = WIDENING
) -> Rounds[tuple[float, float]]:
    """The best t >= 0 found for `x + t * step`, and its value. `value` is that of x.

    A round tries a few t around 1, `ratio` apart. More rounds go further out while the furthest
    is best, or up to three further in while the nearest is, within `calls` calls in all.
    """
    best, shorter = (0.0, value), 3
    powers = np.arange(min(SEARCH_POINTS, calls)) - min(SEARCH_POINTS, calls) // 2
    while 0 < len(powers) <= calls:
        lengths = ratio ** powers.astype(float)
        values = yield from along_ray(surface, x, step, lengths)
        calls -= len(powers)
        if values.min() < best[1]:
            best = float(lengths[values.argmin()]), float(values.min())
        if best[0] == lengths[-1] and 1 <= lengths[-1] < HUGE_POINT:
            powers, shorter = powers + len(powers), 0
        elif shorter and best[0] in (0, lengths[0]):
            powers, shorter = powers - len(powers), shorter - 1
        else:
            break
    return best
