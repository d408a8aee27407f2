"""Calling the user's function on rows of numbers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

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

    def part(self, rows: slice) -> "Batch":
        seeds = None if self.seeds is None else self.seeds[rows]
        return Batch(self.places[rows], self.points[rows], seeds)


def unpack(points: Array, shapes: Sequence[Shape]) -> list[Array]:
    """f's arguments, (x,) or (x, y), from a flat point or from each row of flat points."""
    blocks = split(points, [math.prod(shape) for shape in shapes])
    return [x.reshape(points.shape[:-1] + shape) for x, shape in zip(blocks, shapes, strict=True)]


@dataclass(frozen=True)
class BlackBox:
    """The objective with its calling convention: all that a worker needs."""

    objective: Objective
    shapes: tuple[Shape, ...]
    vectorized: bool = False
    on_error: str = "raise"

    def calls(self, batch: Batch) -> Iterator[slice]:
        """The rows of each call of f: one row, or if vectorised all neighbours with one seed."""
        size = len(batch.places)
        edges: Sequence[int] = range(size + 1)
        if self.vectorized:
            edges = [0, size]
            if batch.seeds is not None:
                edges = [0, *(np.flatnonzero(np.diff(batch.seeds)) + 1), size]
        return (slice(*edge) for edge in pairwise(edges))

    def call(self, batch: Batch, rows: slice) -> Array | float:
        """Make one of those calls. f gets a copy of its points, which it may keep or change."""
        points = batch.points[rows if self.vectorized else rows.start]
        variables = unpack(points.copy(), self.shapes)
        extra = () if batch.seeds is None else self.objective.arguments(int(batch.seeds[rows][0]))
        try:
            returned = self.objective.f(*variables, *extra)
        except Exception:
            if self.on_error == "raise":
                raise
            return math.nan
        return as_values(returned, variables[0].shape) if self.vectorized else as_value(returned)
