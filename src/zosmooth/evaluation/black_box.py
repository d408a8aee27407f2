"""Turning rows of numbers into calls of the user's function."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from zosmooth._types import Array, BoolArray, IntArray, Shape
from zosmooth.objectives import Objective
from zosmooth.objectives.base import Labels
from zosmooth.objectives.reader import Reader
from zosmooth.variables.flat import unpack
from zosmooth.variables.space import Space


class Batch(NamedTuple):
    """Rows of a round that still need values: their places in it, the points, and any labels."""

    places: IntArray
    points: Array
    labels: dict[str, IntArray]

    @staticmethod
    def joined(batches: Sequence["Batch"]) -> "Batch":
        places, points, labels = zip(*batches, strict=True)
        joined = {kind: np.concatenate([each[kind] for each in labels]) for kind in labels[0]}
        return Batch(np.concatenate(places), np.concatenate(points), joined)

    def part(self, rows: IntArray) -> "Batch":
        labels = {kind: each[rows] for kind, each in self.labels.items()}
        return Batch(self.places[rows], self.points[rows], labels)

    def labels_of(self, row: int) -> Labels:
        return {kind: int(labels[row]) for kind, labels in self.labels.items()}


class Call(NamedTuple):
    """f's arguments, and the place of its value in the round: several, if f is vectorised."""

    places: IntArray
    arguments: tuple[Any, ...]


class Delivery(NamedTuple):
    """What f gave at some places of a round, how long each call took, and why any raised."""

    places: IntArray
    rows: Array
    seconds: Array | float = math.nan
    causes: Mapping[int, str] = MappingProxyType({})

    def part(self, chosen: BoolArray, places: IntArray | None = None) -> "Delivery":
        """Some of the calls, perhaps at new `places`."""
        old = self.places[chosen]
        new = old if places is None else places
        moves = zip(old.tolist(), new.tolist(), strict=True)
        causes = {to: self.causes[place] for place, to in moves if place in self.causes}
        seconds = np.broadcast_to(self.seconds, len(chosen))[chosen]
        return Delivery(new, self.rows[chosen], seconds, causes)


@dataclass(frozen=True)
class BlackBox:
    """The objective with its calling convention.

    A vectorised f gets neighbouring rows with the same labels: a batch is cut into at least
    `pieces` calls, of at most `block` rows.
    """

    objective: Objective
    shapes: tuple[Shape, ...]
    vectorized: bool = False
    on_error: str = "raise"
    pieces: int = 1
    block: int | None = None
    reader: Reader = field(default_factory=Reader)
    space: Space | None = None

    def calls(self, batch: Batch) -> Iterator[Call]:
        """The calls for a batch. f gets a copy of its points, which it may keep or change."""
        for first, end in self._blocks(batch):
            rows = slice(first, end) if self.vectorized else first
            extra = self.objective.arguments(batch.labels_of(first)) if batch.labels else ()
            variables = unpack(batch.points[rows], self.shapes, self.space)
            yield Call(batch.places[first:end], (*variables, *extra))

    def rows(self, call: Call, returned: Any) -> Array:
        """What f returned, checked."""
        if self.vectorized:
            return self.reader.many(returned, (len(call.places), *self.shapes[0]))
        return self.reader.one(returned)

    def _blocks(self, batch: Batch) -> Iterator[tuple[int, int]]:
        size = len(batch.places)
        most = (self.block or math.ceil(size / self.pieces)) if self.vectorized else 1
        changed = np.any([np.diff(labels) for labels in batch.labels.values()], axis=0)
        for first, end in pairwise([0, *(np.flatnonzero(changed) + 1).tolist(), size]):
            for start in range(first, end, most):
                yield start, min(start + most, end)
