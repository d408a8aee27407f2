"""The calls of one round, from the moment that it is asked for until its step has ended."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zosmooth._types import Array, BoolArray, IntArray
from zosmooth.evaluation.black_box import Batch
from zosmooth.rounds import SLICE_NUMBERS, Round
from zosmooth.variables.flat import Variables

PENDING, HANDED, PAID, FREE = range(4)
"""A call is yet to be made, is out with the user of an `Optimizer`, has been made, or is not
needed because the table has its row."""

CLOSING = -1
"""The number of a round that comes after the last step."""

CLOSE = 1e-13
"""Points that differ by this share are the same but for rounding, by another processor or by a
spreadsheet's 15 digits. Little more may be lost, since probes can differ in the 9th."""


class Saved(NamedTuple):
    """A round as a checkpoint holds it. `sums` is empty if the round was too large for them."""

    rows: Array
    states: NDArray[np.int8]
    sums: Array


@dataclass
class Entry:
    """A round, its number in the step, and its rows: NaN if the call failed or is yet to come."""

    round: Round
    number: int
    rows: Array
    states: NDArray[np.int8]
    keeps_points: bool = True
    """Whether the points that go out are held until their calls end, to be recorded with them."""
    twins: IntArray | None = None
    """For each place the first one with the same call, if any call is there twice."""
    points: Array | None = None
    keys: list[int] = field(default_factory=list)
    """Of a round that was looked up: its points as f gets them, and their keys in the index."""
    free_columns: Array = field(default_factory=lambda: np.empty((0, 0)))
    missing: int = 0
    _out: list[Batch] = field(default_factory=list)

    @property
    def waiting(self) -> BoolArray:
        return self.states < PAID

    def needed(self) -> BoolArray:
        """The calls that the round still waits for, and cannot do without."""
        waiting = self.waiting if self.twins is None else self.waiting[self.twins]
        needed = waiting.copy()
        for places, count in self.round.spares:
            needed[places] &= np.count_nonzero(waiting[places]) > count
        return needed if self.twins is None else np.isin(np.arange(len(needed)), self.twins[needed])

    def answers(self, width: int) -> Array:
        """The rows, once none is missing."""
        self.widen(width)
        return self.rows if self.twins is None else self.rows[self.twins]

    def wanted(self, variables: Variables) -> Iterator[Batch]:
        """The calls that are yet to come, a slice at a time."""
        first, labels, self._out = 0, self.round.labels, []
        blocks = map(variables.to_user, _gathered(self.round))
        for block in blocks if self.points is None else [self.points]:
            (rows,) = (self.states[first : first + len(block)] < PAID).nonzero()
            if len(rows):
                points = block if len(rows) == len(block) else block[rows]
                own = {kind: each[first + rows] for kind, each in labels.items()}
                batch = Batch(first + rows, points, own)
                self._out += [batch] * self.keeps_points
                yield batch
            if not self.missing:
                return
            first += len(block)

    def fill(self, places: IntArray, returned: Array) -> Batch:
        """Take what f returned, and tell which calls those were. One NaN fails its whole row."""
        self.stand_in(places, returned)
        self.states[places] = PAID
        self.points = self.points if self.missing else None
        points = np.empty((len(places), self._out[0].points.shape[1] if self._out else 0))
        for batch in self._out:
            if np.array_equal(places, batch.places):  # the usual case needs no copy
                points = batch.points
                break
            (own,) = ((places >= batch.places[0]) & (places <= batch.places[-1])).nonzero()
            points[own] = batch.points[batch.places.searchsorted(places[own])]
        self._out = [batch for batch in self._out if (self.states[batch.places] < PAID).any()]
        labels = {kind: each[places] for kind, each in self.round.labels.items()}
        return Batch(places, points, labels)

    def stand_in(self, places: IntArray, returned: Array) -> None:
        """Take these rows for calls that will not be made."""
        rows = np.hstack([returned, self.free_columns[places]])
        self.widen(rows.shape[1])
        self.rows[places] = np.where(np.isfinite(rows).all(axis=1, keepdims=True), rows, np.nan)
        self.states[places] = FREE
        self.missing -= len(places)

    def widen(self, width: int) -> None:
        """Rows are narrow until some call has shown their width. Until then, all have failed."""
        if self.rows.shape[1] != width:
            self.rows = np.full((len(self.rows), width), np.nan)

    def saved(self) -> Saved:
        return Saved(self.rows, self.states, _sums(self.round)[0])

    def adopt(self, saved: Saved) -> None:
        """Take the rows of another round's calls, where only rounding tells them from its own."""
        sums, sizes = _sums(self.round)
        if len(sums) == len(saved.sums) == len(self.states):
            same = (np.abs(sums - saved.sums) <= CLOSE * sizes) & (saved.states == PAID)
            self.widen(saved.rows.shape[1])
            self.rows[same], self.states[same] = saved.rows[same], FREE


def is_small(round: Round, dim: int) -> bool:
    """Whether all its points may be held at once."""
    return round.size * dim <= SLICE_NUMBERS


def fingerprint(round: Round, number: int) -> str:
    """Tells a round from any other, so that saved rows never meet the wrong points."""
    digest = hashlib.sha256(round.slices[0].points().tobytes())
    digest.update(round.slices[-1].points().tobytes())
    for labels in round.labels.values():
        digest.update(labels.tobytes())
    return f"{number}-{round.size}-{digest.hexdigest()[:16]}"


def _sums(round: Round) -> tuple[Array, Array]:
    """A weighted sum of each call's numbers, which rounding changes little, and its size."""
    if not is_small(round, round.row(0).size):
        return np.empty(0), np.empty(0)
    points = round.values_of(np.asarray)
    weights = np.random.default_rng(0).uniform(1, 2, points.shape[1])
    sizes = np.abs(points) @ weights
    return points @ weights + sizes * sum(map(np.cos, round.labels.values())), sizes


def _gathered(round: Round) -> Iterator[Array]:
    """The round's slices, with small neighbours joined: a vectorised f then sees them at once."""
    small: list[Array] = []
    for piece in round.slices:
        points = piece.points()
        if small and sum(each.size for each in small) + points.size > SLICE_NUMBERS:
            yield _joined(small)
        small.append(points)
        if 2 * points.size > SLICE_NUMBERS:
            yield _joined(small)
    if small:
        yield _joined(small)


def _joined(blocks: list[Array]) -> Array:
    """Empty the list into one array."""
    joined = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
    blocks.clear()
    return joined
