"""One round of mirrored pairs x + v, x - v, and what their values say about f."""

import math
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from zosmooth._types import Array
from zosmooth.defaults.extension import extended
from zosmooth.defaults.noisy.ellipsoid import Ellipsoid
from zosmooth.rounds import Round, Slice, draw_seeds, rows_per_slice
from zosmooth.schemes.base import Rounds, Task

INNER = 1e-3
"""The inner pair's length, in radii. Were it 0, a seed would hide noise that any move renews."""

WALL = 1e5
"""A value this many times further up than all the lower ones is a penalty, not a measurement."""


class Parts(NamedTuple):
    """A function's values on the pairs, split into the parts that are odd and even in v."""

    slopes: Array
    """Half the difference across each outer pair."""
    rises: Array
    """The mean of each outer pair, less that of the inner pair of its sample."""
    noise: Array
    """Half the difference across each inner pair."""
    centres: Array
    """The mean of each inner pair, or its one value if the other call failed."""
    ahead: float
    """Half the difference across the pair that lies along the heading."""


class PairValues(NamedTuple):
    """The parts of three functions; that of failure is 1 where a call failed, and elsewhere 0."""

    value: Parts
    distance: Parts
    failure: Parts


class Pairs:
    """A round of `size` pairs around x, at least three.

    The first lies along `heading`. The rest come in groups that share a sample: an inner pair,
    which stands for x itself, then up to `share` outer pairs, which end on the ellipsoid in random
    directions. The same `key` gives the same directions and samples.
    """

    def __init__(
        self, x: Array, shape: Ellipsoid, heading: Array, *, size: int, share: int, key: int
    ) -> None:
        heading = heading if np.linalg.norm(heading) else np.ones_like(heading)
        self._x, self._shape, self._key = x, shape, key
        self._heading = heading / np.linalg.norm(heading)
        group, place = np.divmod(np.arange(-1, size - 1), share + 1)
        self._group, self._inner = group.clip(0), place == 0
        self._outer = (place > 0) & (group >= 0)
        self.calls, self.count = 2 * size, int(self._outer.sum())
        self.cover = min(self.count / len(heading), 1.0)  # the share of the dimensions probed
        self.repeats = max(self.count / len(heading), 1.0)  # how many times each one is

        rows = rows_per_slice(x.size, share + 1)  # groups and their frames stay whole
        self._cuts = [slice(*edge) for edge in pairwise([0, *range(1 + rows, size, rows), size])]
        self._drawn = lru_cache(maxsize=1)(partial(_draw, shape, key))

    def read(self, task: Task) -> Rounds[PairValues]:
        """Evaluate the round. f is called at the projections of points outside the domain."""
        seeds = None
        if task.feedback == "stochastic":
            samples = draw_seeds(np.random.default_rng(self._key), self._group[-1] + 1)
            seeds = samples[self._group].repeat(2)
        slices = [
            Slice(2 * (cut.stop - cut.start), partial(self._points, cut, task))
            for cut in self._cuts
        ]
        values, distances = yield from extended(Round(slices, seeds), task.domain)
        values = _without_walls(values)
        return PairValues(*map(self._parts, (values, distances, np.isnan(values).astype(float))))

    def directions(self) -> Iterator[tuple[slice, Array]]:
        """The outer pairs' unit directions a slice at a time, with their places among them."""
        end = self.count
        for cut in reversed(self._cuts):  # the last slice is the one still held
            if count := int(self._outer[cut].sum()):
                yield slice(end - count, end), self._drawn(cut.start, count)
                end -= count

    def _points(self, cut: slice, task: Task) -> Array:
        outer = self._outer[cut]
        units = np.empty((len(outer), len(self._heading)))
        units[~outer] = np.outer(np.where(self._inner[cut][~outer], INNER, 1.0), self._heading)
        if outer.any():
            units[outer] = self._drawn(cut.start, int(outer.sum()))
        offsets = task.domain.tangent(self._shape.carry(units))
        points = np.empty((2 * len(offsets), self._x.size))
        np.add(self._x, offsets, out=points[0::2])
        np.subtract(self._x, offsets, out=points[1::2])
        return points

    def _parts(self, values: Array) -> Parts:
        plus, minus = values[0::2], values[1::2]
        odd, even = (plus - minus) / 2, (plus + minus) / 2
        centres = np.where(np.isnan(even), np.fmin(plus, minus), even)[self._inner]
        rises = even[self._outer] - centres[self._group[self._outer]]
        return Parts(odd[self._outer], rises, odd[self._inner], centres, float(odd[0]))


def size_for(count: int, share: int, task: Task) -> int:
    """The pairs that hold about `count` outer ones, keep every worker busy and fit the budget."""
    size = 1 + count + math.ceil(count / share)
    if wave := task.fill // 2:
        size = wave * max(1, round(size / wave))
    return max(3, min(size, task.calls_left // 2))


def rms(values: Array) -> float:
    """The root mean square of the values that are not NaN; 0 if there are none."""
    known = values[~np.isnan(values)]
    return math.sqrt(known @ known / max(len(known), 1))


def median(values: Array) -> float:
    """The lower median of the values that are not NaN; 0 if there are none."""
    known = np.sort(values[~np.isnan(values)])
    return float(known[(len(known) - 1) // 2]) if len(known) else 0.0


def _without_walls(values: Array) -> Array:
    """The values, with NaN for those that a huge constant stands in for."""
    ordered = np.sort(values)
    heights = (ordered - ordered[0])[max(3, len(values) // 4) :]
    (jumps,) = np.nonzero((heights[1:] > WALL * heights[:-1]) & (heights[:-1] > 0))
    return (
        np.where(values - ordered[0] > heights[jumps[0]], np.nan, values) if len(jumps) else values
    )


def _draw(shape: Ellipsoid, key: int, first: int, count: int) -> Array:
    return shape.directions.draw(np.random.default_rng([key, first, 1]), count, len(shape.axes))
