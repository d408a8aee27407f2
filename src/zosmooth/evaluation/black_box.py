"""Turning rows of numbers into calls of the user's function."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from zosmooth._types import Array, IntArray
from zosmooth.domains.product import split
from zosmooth.objectives import Objective
from zosmooth.objectives.values import as_value, as_values

Shape = tuple[int, ...]


class Batch(NamedTuple):
    """Rows of a round that still need values: their places in it, the points, and any seeds."""

    places: IntArray
    points: Array
    seeds: IntArray | None


class Call(NamedTuple):
    """f's arguments, and the place of its value in the round: several, if f is vectorised."""

    places: IntArray | int
    arguments: tuple[Any, ...]


def unpack(points: Array, shapes: Sequence[Shape]) -> list[Array]:
    """f's arguments, (x,) or (x, y), from a flat point or from each row of flat points."""
    blocks = split(points, [math.prod(shape) for shape in shapes])
    return [x.reshape(points.shape[:-1] + shape) for x, shape in zip(blocks, shapes, strict=True)]


@dataclass(frozen=True)
class BlackBox:
    """The objective with its calling convention.

    A vectorised f gets neighbouring rows with one seed: a batch is cut into at least `pieces`
    calls, of at most `block` rows.
    """

    objective: Objective
    shapes: tuple[Shape, ...]
    vectorized: bool = False
    on_error: str = "raise"
    pieces: int = 1
    block: int | None = None

    def calls(self, batch: Batch) -> Iterator[Call]:
        """The calls for a batch. f gets a copy of its points, which it may keep or change."""
        variables, seeds = unpack(batch.points, self.shapes), batch.seeds
        for rows in self._blocks(batch) if self.vectorized else range(len(batch.places)):
            extra = () if seeds is None else self.objective.arguments(int(seeds[rows].flat[0]))
            yield Call(batch.places[rows], (*[x[rows].copy() for x in variables], *extra))

    def values(self, call: Call, returned: Any) -> Array | float:
        """What f returned, checked."""
        if self.vectorized:
            return as_values(returned, (np.size(call.places), *self.shapes[0]))
        return as_value(returned)

    def _blocks(self, batch: Batch) -> Iterator[slice]:
        size = len(batch.places)
        most = self.block or math.ceil(size / self.pieces)
        changes: Any = [] if batch.seeds is None else np.flatnonzero(np.diff(batch.seeds)) + 1
        for first, end in pairwise([0, *changes, size]):
            for start in range(first, end, most):
                yield slice(start, min(start + most, end))
