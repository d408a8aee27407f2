"""A line for each call that has ended, and an index that finds the calls at a point."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from zosmooth._types import Array, BoolArray
from zosmooth.calls.evaluations import CAUSE, NODE, PLACE, POINT, ROUND, SEED, VALUE, Evaluations
from zosmooth.calls.goal import Goal
from zosmooth.evaluation.black_box import Batch

MOST_NUMBERS = 2**21
"""The latest lines that fit in so many numbers (16 MB) are kept. Each save holds them."""

LONGEST_POINT = 1000
"""With more variables, one gradient's calls would not fit. A hash then stands for each point."""


class Records:
    """The lines have the columns of `Evaluations`. A call's id is its round and its place there.

    Known calls, which were made before the run, come first and have round 0.
    """

    def __init__(self, goal: Goal, lines: Array | None = None) -> None:
        self._goal, dim = goal, len(goal.variables.template)
        self.has_points = dim <= LONGEST_POINT
        self._end = POINT + (dim if self.has_points else 1)  # of the point's columns
        self._reset(np.empty((0, self._end)) if lines is None else lines)

    @property
    def lines(self) -> Array:
        """In the order in which the calls ended. Later calls leave this array as it is."""
        self._make_room(0)
        return self._lines[self._first : self._count]

    @property
    def unlisted(self) -> int:
        """How many of the first lines are left out of the evaluations."""
        return max(self._known - self._first, 0) if self.has_points else len(self.lines)

    @property
    def flaky(self) -> bool:
        """Whether f has both failed and worked at some point, so that failures may be chance."""
        self._update_index()
        return self._flaky

    def evaluations(self, causes: tuple[str, ...]) -> Evaluations | None:
        if not self.has_points:
            return None
        variables, reader = self._goal.variables, self._goal.reader
        limits, layout = reader.limits, reader.layout
        sides = np.array(limits.on(layout.outputs)) if limits and layout else np.empty((2, 0))
        lines, sizes = self.lines[self.unlisted :], variables.typical_changes
        return Evaluations(lines, causes, variables.described, sizes, layout, sides)

    def add(
        self,
        calls: Batch,
        returned: Array,
        round: int,
        causes: Array | float = 0,
        keys: list[int] | None = None,
    ) -> None:
        """`causes` number the failures from 1. `keys` spare hashing the points again.

        The calls may come without their points, if those are neither kept nor looked up.
        """
        count, reader = len(returned), self._goal.reader
        self._make_room(count)
        lines = self._lines[self._count : self._count + count]
        lines[:, ROUND], lines[:, PLACE], lines[:, CAUSE] = round, calls.places, causes
        for kind, column in ("seeds", SEED), ("nodes", NODE):
            lines[:, column] = calls.labels.get(kind, math.nan)
        lines[:, VALUE] = np.where(causes, math.nan, reader.values(returned))
        lines[:, self._end :] = reader.others(returned)
        lines[:, POINT : self._end] = self._as_stored(calls.points) if calls.points.size else np.nan
        if not round:
            self._reset(np.concatenate([lines, self.lines]))
            return
        if keys and self._indexed == self._count + self._dropped:
            self._index(keys, lines, self._indexed)
        self._count += count

    def keys(self, points: Array, seeds: NDArray[np.generic] | None) -> list[int]:
        """Equal for calls with the same point and seed."""
        return _keys(self._as_stored(points), seeds)

    def look_up(self, keys: list[int], tries: int, since: int) -> tuple[BoolArray, Array]:
        """Which of these calls have been made, and what f returned for each of those.

        A failure counts once the call has failed so many times, after the round `since`.
        """
        self._update_index()
        places = np.array([self._worked.get(key, -1) for key in keys], int) - self._dropped
        found = places >= self._first
        returned = self._goal.reader.failed(len(keys))
        returned[found] = self.returned(self._lines[places[found]])
        for place in np.flatnonzero(~found).tolist() if self._failed else ():
            own = (each - self._dropped for each in self._failed.get(keys[place], ()))
            count = sum(each >= self._first and self._lines[each, ROUND] > since for each in own)
            found[place] = count >= tries
        return found, returned

    def at(self, point: Array) -> Array:
        """The lines of this run's calls at the point that did not fail."""
        lines = self.lines
        lines = lines[(lines[:, POINT : self._end] == self._as_stored(point[None])).all(axis=1)]
        return lines[(lines[:, CAUSE] == 0) & (lines[:, ROUND] > 0)]

    def returned(self, lines: Array) -> Array:
        """What f returned in these calls, as rows; NaN for those that failed."""
        return np.where(lines[:, CAUSE, None] > 0, math.nan, self.numbers(lines))

    def numbers(self, lines: Array) -> Array:
        """The same, but a call that failed keeps any numbers that it did give."""
        layout = self._goal.reader.layout
        columns = np.r_[[VALUE] * (not (layout and layout.terms)), self._end : lines.shape[1]]
        numbers = lines[:, columns.astype(int)]
        numbers[:, 0] *= self._goal.reader.sign
        return numbers

    def _as_stored(self, points: Array) -> Array:
        return points if self.has_points else (_hashes(points) >> 11).astype(float)[:, None]

    def _reset(self, lines: Array) -> None:
        self._lines, self._count, self._dropped = lines, len(lines), 0
        self._known = int(np.count_nonzero(lines[:, ROUND] == 0))
        # The index has the number of each line, counting those that have been dropped.
        self._worked: dict[int, int] = {}
        self._failed: dict[int, list[int]] = {}
        self._indexed, self._flaky = 0, False

    def _update_index(self) -> None:
        """It is made when it is first used, so that a method with no use for it pays nothing."""
        self._make_room(0)
        first = max(self._indexed - self._dropped, self._first)
        if len(lines := self._lines[first : self._count]):
            seeds = None if math.isnan(lines[-1, SEED]) else np.nan_to_num(lines[:, SEED])
            self._index(_keys(lines[:, POINT : self._end], seeds), lines, first + self._dropped)

    def _index(self, keys: list[int], lines: Array, first: int) -> None:
        numbers = range(first, first + len(keys))
        for number, key, cause in zip(numbers, keys, lines[:, CAUSE].tolist(), strict=True):
            if cause:
                self._failed.setdefault(key, []).append(number)
            else:
                self._worked[key] = number
        self._indexed = numbers.stop
        if self._failed and not self._flaky:
            self._flaky = any(key in self._failed and key in self._worked for key in keys)

    @property
    def _width(self) -> int:
        layout = self._goal.reader.layout
        return self._end + (layout.width - (not layout.terms) if layout else 0)

    @property
    def _capacity(self) -> int:
        return max(2, MOST_NUMBERS // self._lines.shape[1])

    @property
    def _first(self) -> int:
        return max(0, self._count - self._capacity)

    def _make_room(self, more: int) -> None:
        """In a new array, since results hold views of the old. It widens with the first outputs."""
        width, first = self._width, self._first
        if self._count + more <= len(self._lines) and self._lines.shape[1] == width:
            return
        kept = self._lines[first : self._count, :width]
        self._lines = np.empty((2 * len(kept) + more + 2, width))
        self._lines[: len(kept), : kept.shape[1]] = kept
        self._lines[: len(kept), kept.shape[1] :] = math.nan
        self._count, self._known = len(kept), self._known - first
        self._dropped += first
        if first:
            self._worked = {key: n for key, n in self._worked.items() if n >= self._dropped}
            self._failed = {key: n for key, n in self._failed.items() if n[-1] >= self._dropped}


def _keys(points: Array, seeds: NDArray[np.generic] | None) -> list[int]:
    return _hashes(points if seeds is None else np.column_stack([points, seeds])).tolist()


def _hashes(points: Array) -> NDArray[np.uint64]:
    """Multilinear hashing of the floats' halves: two rows collide once in 2^32 at worst."""
    halves = np.add(points, 0.0, order="C").view(np.uint32)  # the sum turns -0 into 0
    return np.einsum("ij,j->i", halves, _multipliers(halves.shape[1]))


@cache
def _multipliers(count: int) -> NDArray[np.uint64]:
    return np.random.Philox(0).random_raw(count)
