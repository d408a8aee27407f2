"""A round: points that can be evaluated independently, and so in parallel."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from zosmooth._types import Array, IntArray

SLICE_NUMBERS = 2**20
"""The most numbers in one slice of directions (8 MB), unless a single direction has more."""


NARROW = 8
"""Up to this many workers, a seed gives one and the same run."""


class Slice(NamedTuple):
    """Consecutive rows of a round. `points()` makes the same rows each time; do not change them."""

    size: int
    points: Callable[[], Array]


@dataclass(frozen=True)
class Round:
    """Points made on demand, a slice at a time, so that a round need not fit in memory.

    `seeds` has an entry a row and matters only to objectives that take a seed or a minibatch:
    rows with equal seeds see the same randomness. Without it, every row gets a fresh seed.
    `turns` makes a finite sum take its minibatches in order instead, and `nodes` says whose f to
    call in a network. `inside` is false if rows may lie outside the domain, and so are no answers.
    Each of `spares` has the places of some rows, and how many of those may be left out if they are
    slow. These come back as failures.

    With `tries`, a call that the run's table has is not made again, unless it has only failed, and
    fewer times than that. So 0 makes every call. It is 1 in a default's steps on a deterministic f.
    """

    slices: Sequence[Slice]
    seeds: IntArray | None = None
    inside: bool = True
    turns: IntArray | None = None
    nodes: IntArray | None = None
    spares: tuple[tuple[IntArray, int], ...] = ()
    tries: int | None = None

    @staticmethod
    def of(points: Array, seeds: IntArray | None = None) -> "Round":
        """The round made of the rows of one array."""
        return Round([Slice(len(points), lambda: points)], seeds)

    @staticmethod
    def joined(rounds: Sequence["Round"]) -> "Round":
        """One round with the rows of several, which must all have the same kinds of label."""
        labels = {
            kind: np.concatenate([part.labels[kind] for part in rounds])
            for kind in rounds[0].labels
        }
        slices = [piece for part in rounds for piece in part.slices]
        inside, tries = all(part.inside for part in rounds), [p.tries for p in rounds if p.tries]
        firsts = np.cumsum([0, *(part.size for part in rounds)])
        spares = tuple(
            (first + places, count)
            for first, part in zip(firsts, rounds, strict=False)
            for places, count in part.spares
        )
        return Round(slices, inside=inside, spares=spares, tries=max(tries, default=None), **labels)

    def sparing(self, count: int) -> "Round":
        """The same round, which can do without any so many of its rows."""
        return replace(self, spares=((np.arange(self.size), count),)) if count else self

    @property
    def labels(self) -> dict[str, IntArray]:
        """What the objective is told of each row besides its point."""
        kinds = {"seeds": self.seeds, "turns": self.turns, "nodes": self.nodes}
        return {kind: labels for kind, labels in kinds.items() if labels is not None}

    @property
    def size(self) -> int:
        return sum(piece.size for piece in self.slices)

    def row(self, index: int) -> Array:
        """A copy of one point."""
        for piece in self.slices:
            if index < piece.size:
                return piece.points()[index].copy()
            index -= piece.size
        raise IndexError("the round has no such row")

    def values_of(self, known: Callable[[Array], Array]) -> Array:
        """The values at every row of a function that costs no calls."""
        return np.concatenate([known(piece.points()) for piece in self.slices])

    def mapped(self, change: Callable[[Array], Array]) -> "Round":
        """The same round with `change` applied to its points."""

        def points(piece: Slice) -> Array:
            return change(piece.points())

        slices = [Slice(piece.size, partial(points, piece)) for piece in self.slices]
        return replace(self, slices=slices)


class OverBudget(Exception):
    """Thrown into a step whose round does not fit in the calls that are `left`."""

    def __init__(self, left: int, spent: int) -> None:
        self.left, self.spent = left, spent


T = TypeVar("T")

Rounds = Generator[Round, Array, T]
"""Yields rounds, is sent their values or rows (NaN where a call failed), and returns a T."""


def rows_per_slice(numbers: int, group: int = 1) -> int:
    """How many rows of so many numbers fit in a slice: whole groups of them, if one fits."""
    rows = max(1, SLICE_NUMBERS // max(numbers, 1))
    return rows - rows % group if rows >= group else rows


def draw_seeds(rng: np.random.Generator, count: int) -> IntArray:
    """Fresh seeds, small enough for any program that reads them as a signed 32-bit integer."""
    return rng.integers(2**31, size=count)
