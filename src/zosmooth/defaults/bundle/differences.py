"""Gradients by forward differences along a frame, at a radius that f's precision can resolve."""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.surface import Surface
from zosmooth.rounds import Round, Slice, rows_per_slice
from zosmooth.schemes.base import Rounds

FINEST, COARSEST = 1e-6, 0.1
"""The range of the radius, in steps. A fine one rarely spans a kink; a rounded f needs more."""

RETRIES = 3

CHECK = 1 / 30
"""A difference this much shorter must give the same slope, or rounding has begun to show."""


class Differences(NamedTuple):
    """What a round found. A centre's slopes are not all finite if its probes kept failing."""

    values: Array  # f at the centres, then at the other points
    slopes: Array  # a row for each centre, in the frame's coordinates
    error: float = math.nan  # in a slope, if it was checked

    def blurred(self, needed: float = math.inf) -> bool:
        """Whether the check's error hides a typical slope, or one of size `needed`."""
        return self.error >= 0 and self.error >= min(np.abs(self.slopes[0]).mean(), needed) / 2


def read(
    surface: Surface, points: Array, centres: int, frame: Array, radii: Array, *, check: bool
) -> Rounds[Differences]:
    """Evaluate the points, and probe the first `centres` of them along `radii * frame`."""
    offsets = radii[:, None] * frame
    head = np.vstack([points, points[0] + CHECK * offsets[0]]) if check else points

    @lru_cache(maxsize=1)
    def rows(first: int) -> Array:
        group = points[first : min(first + together, centres), None]
        out = np.empty((slices[first // together].size, frame.shape[1]))
        start = len(out) - len(group) * len(frame)
        out[:start] = head[:start]
        np.add(group, offsets, out=out[start:].reshape(len(group), *frame.shape))
        return out

    together = rows_per_slice(frame.size)
    slices = [
        Slice(min(together, centres - at) * len(frame) + len(head) * (at == 0), partial(rows, at))
        for at in range(0, centres, together)
    ]
    found = yield from surface.values(Round(slices))
    values, probes = found[: len(points)], found[len(head) :].reshape(centres, -1)
    steps = radii
    if found.max() == np.inf:
        table = np.column_stack([probes, values[:centres]])
        steps = radii * (yield from _retry(surface, table, points, offsets))
        probes, values[:centres] = np.where(table < np.inf, table, np.nan)[:, :-1], table[:, -1]
    slopes = (probes - values[:centres, None]) / steps
    if not check or max(found[len(points)], values[0]) == np.inf:
        return Differences(values, slopes)
    short = (found[len(points)] - values[0]) / (CHECK * radii[0])
    return Differences(values, slopes, float(abs(short - slopes[0, 0])))


def _retry(surface: Surface, table: Array, centres: Array, offsets: Array) -> Rounds[Array]:
    """Fill in failed probes from the opposite side, and return the side that each is on.

    `table` has a row for each centre: its probes, then its own value.
    """
    offsets, sides = np.vstack([offsets, 0 * offsets[0]]), np.ones(table.shape)
    for _ in range(RETRIES):
        failed = np.isinf(table)
        i, j = np.nonzero(failed & ~failed.all(axis=1, keepdims=True))
        if not len(i):
            break
        sides[i, j] *= -1
        table[i, j] = yield from surface.values(centres[i] + sides[i, j, None] * offsets[j])
    return sides[:, :-1]
